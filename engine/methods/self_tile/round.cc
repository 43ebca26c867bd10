#include "engine/methods/self_tile/round.h"

#include <algorithm>
#include <cmath>

#include "engine/image/features.h"
#include "engine/methods/self_tile/outline_seams.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// `copies` are sorted by their left edges.
bool Covers(const std::vector<cv::Rect>& copies, cv::Rect rect) {
  const auto covers_row = [&](int y) {
    int reached = rect.x;
    for (const cv::Rect& copy : copies) {
      if (copy.contains(cv::Point(reached, y))) reached = copy.br().x;
    }
    return reached >= rect.br().x;
  };
  // A gap starts at the top or just below a copy.
  return covers_row(rect.y) && std::all_of(copies.begin(), copies.end(), [&](const cv::Rect& copy) {
           return !rect.contains(cv::Point(rect.x, copy.br().y)) || covers_row(copy.br().y);
         });
}

// The rounded Euclidean distance.
uint16_t Difference(const cv::Vec4b& a, const cv::Vec4b& b) {
  return static_cast<uint16_t>(std::lrint(std::sqrt(SquaredDifference(a, b))));
}

// `placed` holds the rectangles of `canvas` that have sources; the rest of it is not set.
absl::Status PasteCopy(const Features& sample, const SourceMap& tile, cv::Rect copy,
                       const std::vector<cv::Rect>& placed, PathKind seam, SourceMap& canvas,
                       const Context& context) {
  // One pixel more than the overlap on each side shows whose outline its edge is.
  cv::Rect area;
  for (const cv::Rect& rect : placed) area |= rect & copy;
  if (!area.empty()) area = area - cv::Point(1, 1) + cv::Size(2, 2);
  area &= cv::Rect({}, canvas.size());

  cv::Mat1b owners(area.size());
  Differences differences(area.size());
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(area.width, area.height, [&](int begin, int end) {
    const cv::Rect band(0, begin, area.width, end - begin);
    owners(band) = kNeither;
    differences(band) = kBlocked;
    owners((copy - area.tl()) & band) = kCopy;
    for (const cv::Rect& rect : placed) owners((rect - area.tl()) & band) = kPlaced;
    for (const cv::Rect& rect : placed) {
      const cv::Rect shared = ((rect & copy) - area.tl()) & band;
      for (int y = shared.y; y < shared.br().y; ++y) {
        const cv::Point first = area.tl() + cv::Point(shared.x, y);
        const Source* have = &canvas(first);
        const Source* offered = &tile(first - copy.tl());
        std::fill_n(&owners(y, shared.x), shared.width, kBoth);
        std::transform(have, have + shared.width, offered, &differences(y, shared.x),
                       [&](Source a, Source b) {
                         return Difference(sample(PositionOf(a)), sample(PositionOf(b)));
                       });
      }
    }
  }));
  TEXSYNTH_RETURN_IF_ERROR(DivideOverlap(owners, differences, seam, context).status());

  const cv::Rect shown = copy & cv::Rect({}, canvas.size());
  return context.ParallelRows(shown.width, shown.height, [&](int begin, int end) {
    for (int y = shown.y + begin; y < shown.y + end; ++y) {
      for (cv::Point pixel(shown.x, y); pixel.x < shown.br().x; ++pixel.x) {
        if (area.contains(pixel) && owners(pixel - area.tl()) == kPlaced) continue;
        canvas(pixel) = tile(pixel - copy.tl());
      }
    }
  });
}

}  // namespace

cv::Rect LargestCoveredSquare(cv::Size tile, const Offsets& offsets, cv::Size limit) {
  std::vector<cv::Rect> copies;
  for (const cv::Point offset : offsets) copies.emplace_back(offset, tile);
  std::sort(copies.begin(), copies.end(),
            [](const cv::Rect& a, const cv::Rect& b) { return a.x < b.x; });
  cv::Rect best;
  int side = 0;
  // Any square can slide left and up until it meets the edges of copies.
  for (const cv::Point top : offsets) {
    for (const cv::Point left : offsets) {
      while (best.size() != limit) {
        const cv::Rect larger(left.x, top.y, std::min(side + 1, limit.width),
                              std::min(side + 1, limit.height));
        if (!Covers(copies, larger)) break;
        best = larger;
        ++side;
      }
    }
  }
  return best;
}

absl::StatusOr<SourceMap> PasteCopies(const Features& sample, const SourceMap& tile,
                                      const Offsets& offsets, cv::Rect window, PathKind seam,
                                      const Context& context) {
  SourceMap canvas(window.size());
  std::vector<cv::Rect> placed;
  for (const cv::Point offset : offsets) {
    const cv::Rect copy(offset - window.tl(), tile.size());
    TEXSYNTH_RETURN_IF_ERROR(PasteCopy(sample, tile, copy, placed, seam, canvas, context));
    placed.push_back(copy & cv::Rect({}, window.size()));
  }
  return canvas;
}

}  // namespace texsynth
