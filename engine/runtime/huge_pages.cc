#include "engine/runtime/huge_pages.h"

#include <sys/mman.h>

#include <memory>

namespace texsynth {

void AdviseHugePages(void* block, size_t bytes) {
  if (std::align(kHugePageBytes, kHugePageBytes, block, bytes) == nullptr) return;
  madvise(block, bytes / kHugePageBytes * kHugePageBytes, MADV_HUGEPAGE);
}

void FaultIn([[maybe_unused]] void* block, [[maybe_unused]] size_t bytes) {
#ifdef MADV_POPULATE_WRITE
  madvise(block, bytes, MADV_POPULATE_WRITE);
#endif
}

std::string StringWithRoom(size_t bytes) {
  std::string text;
  text.reserve(bytes);
  AdviseHugePages(text.data(), bytes);
  return text;
}

}  // namespace texsynth
