#include "engine/patches/patchwork.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "engine/image/features.h"
#include "engine/image/prefetch.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Splits `length` pixels from `start` where they wrap around a row of `width`.
template <typename Visit>
void ForEachStretch(int start, int length, int width, Visit visit) {
  for (int done = 0; done < length;) {
    const int column = Wrap(start + done, width);
    const int count = std::min(length - done, width - column);
    visit(done, column, count);
    done += count;
  }
}

}  // namespace

absl::StatusOr<Patchwork> Patchwork::Create(Features sample, const Canvas& canvas,
                                            const Context& context) {
  Patchwork work(std::move(sample), canvas.size);
  const int width = canvas.size.width;
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(width, canvas.size.height, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) std::fill_n(work.sources_[y], width, kNoSource);
  }));
  return work;
}

Patchwork::Window Patchwork::Read(cv::Rect rect) const {
  Window window{Features(rect.size()), cv::Mat1b(rect.size())};
  for (int y = 0; y < rect.height; ++y) {
    const Source* row = sources_[Wrap(rect.y + y, sources_.rows)];
    const Source* ahead = sources_[Wrap(rect.y + y + kRowsAhead, sources_.rows)];
    uint8_t* known = window.known[y];
    cv::Vec4b* features = window.features[y];
    ForEachStretch(rect.x, rect.width, sources_.cols, [&](int done, int column, int count) {
      Prefetch(ahead + column, count);
      // Most of a row is long runs of consecutive sources, or of none.
      for (int x = 0, length = 0; x < count; x += length) {
        const Source first = row[column + x];
        length = RunLength(row + column + x, count - x, first == kNoSource ? 0 : 1);
        std::memset(known + done + x, first == kNoSource ? 0 : 255, length);
        if (first == kNoSource) {
          std::memset(features[done + x].val, 0, length * sizeof(cv::Vec4b));
        } else {
          const cv::Point at = PositionOf(first);
          Prefetch(&sample_(std::min(at.y + kRowsAhead, sample_.rows - 1), at.x), length);
          std::memcpy(features[done + x].val, sample_(at).val, length * sizeof(cv::Vec4b));
        }
      }
    });
  }
  return window;
}

void Patchwork::Paste(cv::Point corner, cv::Point source, const cv::Mat1b& mask) {
  for (int y = 0; y < mask.rows; ++y) {
    Source* row = sources_[Wrap(corner.y + y, sources_.rows)];
    const Source* ahead = sources_[Wrap(corner.y + y + kRowsAhead, sources_.rows)];
    ForEachStretch(corner.x, mask.cols, sources_.cols, [&](int done, int column, int count) {
      if (y + kRowsAhead < mask.rows) Prefetch(ahead + column, count);
      const Source first = SourceAt(source + cv::Point(done, y));
      const uint8_t* __restrict flags = mask[y] + done;
      Source* __restrict out = row + column;
      for (int x = 0; x < count; ++x) out[x] = flags[x] != 0 ? first + x : out[x];
    });
  }
}

cv::Mat1i OverlapError(const Patchwork::Window& window, const Features& patch) {
  cv::Mat1i error(patch.size());
  for (int y = 0; y < patch.rows; ++y) {
    const cv::Vec4b* have = window.features[y];
    const cv::Vec4b* offered = patch[y];
    const uint8_t* known = window.known[y];
    int* out = error[y];
    for (int x = 0, count = patch.cols; x < count; ++x) {
      out[x] = known[x] != 0 ? SquaredDifference(have[x], offered[x]) : 0;
    }
  }
  return error;
}

}  // namespace texsynth
