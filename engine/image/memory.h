// Process-wide memory settings for programs whose main work is synthesis.
#pragma once

namespace texsynth {

// Asks for huge pages for large images, and has malloc keep some freed memory for the next patch.
// Faulting in fresh 4 KiB pages otherwise takes longer than encoding them. Safe to call again.
void TuneProcessMemory();

}  // namespace texsynth
