// Memory settings for programs whose main work is synthesis.
#pragma once

#include <cstddef>
#include <string>

namespace texsynth {

// Asks for huge pages for large images, and keeps up to 96 MiB of freed memory for the next ones.
// Faulting in fresh pages otherwise takes longer than encoding them. Safe to call again.
void TuneProcessMemory();

// Asks for huge pages wherever whole ones fit in a block. It is only a hint, and may do nothing.
void AdviseHugePages(void* block, size_t bytes);

// An empty string that can grow to `bytes` in place, on huge pages where they fit.
std::string StringWithRoom(size_t bytes);

}  // namespace texsynth
