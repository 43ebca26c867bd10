#include "engine/image/memory.h"

#include <malloc.h>
#include <sys/mman.h>

#include <array>
#include <cstdint>
#include <cstdlib>
#include <mutex>
#include <opencv2/core.hpp>

#include "engine/runtime/resources.h"

namespace texsynth {
namespace {

// Fresh memory, in place of what is `at` that address if one is given.
uint8_t* Map(size_t bytes, void* at = nullptr) {
  const int flags = MAP_PRIVATE | MAP_ANONYMOUS | (at != nullptr ? MAP_FIXED : 0);
  void* const mapping = mmap(at, bytes, PROT_READ | PROT_WRITE, flags, -1, 0);
  if (mapping == MAP_FAILED) throw std::bad_alloc();
  return static_cast<uint8_t*>(mapping);
}

// The huge pages of freed images. The kernel clears every fresh page, and on a virtual machine may
// first have to get it from the host, so moving a used one is many times quicker.
class SparePages {
 public:
  // Takes some of the `count` pages at `pages`, and unmaps the rest.
  void Keep(uint8_t* pages, size_t count) {
    {
      const std::lock_guard lock(mutex_);
      for (; count > 0 && count_ < pages_.size(); --count, pages += kHugePageBytes)
        pages_[count_++] = pages;
    }
    if (count > 0) munmap(pages, count * kHugePageBytes);
  }

  // Puts spare pages in place of as many as it can of the `count` at `pages`.
  void MoveTo(uint8_t* pages, size_t count) {
    for (uint8_t* spare = nullptr; count > 0 && (spare = Take()) != nullptr;
         --count, pages += kHugePageBytes) {
      if (mremap(spare, kHugePageBytes, kHugePageBytes, MREMAP_MAYMOVE | MREMAP_FIXED, pages) !=
          MAP_FAILED)
        continue;
      // The kernel may already have unmapped the page that was to be replaced.
      munmap(spare, kHugePageBytes);
      Map(kHugePageBytes, pages);
    }
  }

  // Null if there is none.
  uint8_t* Take() {
    const std::lock_guard lock(mutex_);
    return count_ > 0 ? pages_[--count_] : nullptr;
  }

 private:
  std::mutex mutex_;
  // Bounds what an idle process keeps.
  std::array<uint8_t*, 32> pages_ = {};
  size_t count_ = 0;
};

constinit SparePages spare_pages;

size_t PagesFor(size_t bytes) { return (bytes + kHugePageBytes - 1) / kHugePageBytes; }

uint8_t* MapPages(size_t count) {
  if (uint8_t* spare = count == 1 ? spare_pages.Take() : nullptr) return spare;
  // One more page leaves room to align both ends.
  const size_t bytes = count * kHugePageBytes;
  uint8_t* const mapping = Map(bytes + kHugePageBytes);
  uint8_t* const pages = cv::alignPtr(mapping, kHugePageBytes);
  if (pages > mapping) munmap(mapping, pages - mapping);
  munmap(pages + bytes, mapping + kHugePageBytes - pages);
  AdviseHugePages(pages, bytes);
  spare_pages.MoveTo(pages, count);
  return pages;
}

// Gives large images mappings of their own, aligned to huge pages.
class HugePageAllocator : public cv::MatAllocator {
 public:
  cv::UMatData* allocate(int dims, const int* sizes, int type, void* data, size_t* step,
                         cv::AccessFlag flags, cv::UMatUsageFlags usage) const override {
    size_t bytes = CV_ELEM_SIZE(type);
    for (int i = 0; i < dims; ++i) bytes *= sizes[i];
    const cv::MatAllocator* standard = cv::Mat::getStdAllocator();
    if (data != nullptr || bytes < kHugePageBytes * 3 / 4) {
      return standard->allocate(dims, sizes, type, data, step, flags, usage);
    }
    uint8_t* const pages = MapPages(PagesFor(bytes));
    auto* image = new cv::UMatData(this);
    image->data = image->origdata = pages;
    image->size = bytes;
    for (int i = 0; i < dims && step != nullptr; ++i) step[i] = bytes /= sizes[i];
    return image;
  }

  bool allocate(cv::UMatData* image, cv::AccessFlag, cv::UMatUsageFlags) const override {
    return image != nullptr;
  }

  void deallocate(cv::UMatData* image) const override {
    spare_pages.Keep(image->origdata, PagesFor(image->size));
    delete image;
  }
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

}  // namespace texsynth
