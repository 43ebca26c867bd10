// Huge pages for large buffers. Faulting in small ones can take longer than filling them.
#pragma once

#include <cstddef>
#include <string>

namespace texsynth {

inline constexpr size_t kHugePageBytes = 2 << 20;

// Asks for huge pages wherever whole ones fit in a block. It is only a hint, and may do nothing.
void AdviseHugePages(void* block, size_t bytes);

// Has the kernel provide the pages of a block now, if it starts on a page. It changes no byte, so
// another thread may be writing there. It too may do nothing.
void FaultIn(void* block, size_t bytes);

// An empty string that can grow to `bytes` in place, on huge pages where they fit.
std::string StringWithRoom(size_t bytes);

}  // namespace texsynth
