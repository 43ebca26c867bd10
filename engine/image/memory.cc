#include "engine/image/memory.h"

#include <malloc.h>
#include <sys/mman.h>

#include <cstdint>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <opencv2/core.hpp>

#include "engine/runtime/resources.h"

namespace texsynth {
namespace {

constexpr size_t kHugePage = 2 << 20;

// Gives large images mappings of their own, aligned to huge pages.
class HugePageAllocator : public cv::MatAllocator {
 public:
  cv::UMatData* allocate(int dims, const int* sizes, int type, void* data, size_t* step,
                         cv::AccessFlag flags, cv::UMatUsageFlags usage) const override {
    size_t bytes = CV_ELEM_SIZE(type);
    for (int i = 0; i < dims; ++i) bytes *= sizes[i];
    const cv::MatAllocator* standard = cv::Mat::getStdAllocator();
    if (data != nullptr || bytes < kHugePage / 2) {
      return standard->allocate(dims, sizes, type, data, step, flags, usage);
    }
    void* mapping = mmap(nullptr, MappedBytes(bytes), PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapping == MAP_FAILED) throw std::bad_alloc();
    madvise(mapping, MappedBytes(bytes), MADV_HUGEPAGE);
    auto* image = new cv::UMatData(this);
    image->origdata = static_cast<uint8_t*>(mapping);
    image->data = cv::alignPtr(image->origdata, kHugePage);
    image->size = bytes;
    for (int i = 0; i < dims && step != nullptr; ++i) step[i] = bytes /= sizes[i];
    return image;
  }

  bool allocate(cv::UMatData* image, cv::AccessFlag, cv::UMatUsageFlags) const override {
    return image != nullptr;
  }

  void deallocate(cv::UMatData* image) const override {
    munmap(image->origdata, MappedBytes(image->size));
    delete image;
  }

 private:
  // Room to align both ends.
  static size_t MappedBytes(size_t bytes) { return cv::alignSize(bytes, kHugePage) + kHugePage; }
};

// Grows the heap by a stretch of huge pages, which it then keeps for small allocations.
void PrepareHeap() {
  constexpr int kKept = 16 << 20;
  // Only the first arena gets that stretch; a few threads can share it without waiting.
  if (UsableCpus() <= 4) mallopt(M_ARENA_MAX, 1);
  mallopt(M_TRIM_THRESHOLD, 2 * kKept);
  mallopt(M_MMAP_THRESHOLD, kKept + kKept / 2);
  if (void* stretch = std::malloc(kKept)) {
    AdviseHugePages(stretch, kKept);
    std::free(stretch);
  }
  mallopt(M_MMAP_THRESHOLD, 4 << 20);
}

}  // namespace

void TuneProcessMemory() {
  static std::once_flag once;
  std::call_once(once, [] {
    static auto* const allocator = new HugePageAllocator();
    cv::Mat::setDefaultAllocator(allocator);
    PrepareHeap();
  });
}

void AdviseHugePages(void* block, size_t bytes) {
  if (std::align(kHugePage, kHugePage, block, bytes) == nullptr) return;
  madvise(block, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
}

}  // namespace texsynth
