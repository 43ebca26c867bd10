// Memory settings for programs whose main work is synthesis.
#pragma once

#include "engine/runtime/huge_pages.h"

namespace texsynth {

// Asks for huge pages for large images, and keeps up to 96 MiB of freed memory for the next ones.
// Faulting in fresh pages otherwise takes longer than encoding them. Safe to call again.
void TuneProcessMemory();

}  // namespace texsynth
