// Memory settings for programs whose main work is synthesis.
#pragma once

#include <cstddef>

namespace texsynth {

// Asks for huge pages for large images, and has malloc keep some freed memory for the next patch.
// Faulting in fresh 4 KiB pages otherwise takes longer than encoding them. Safe to call again.
void TuneProcessMemory();

// Asks for huge pages wherever whole ones fit in a block. It is only a hint, and may do nothing.
void AdviseHugePages(void* block, size_t bytes);

}  // namespace texsynth
