#include "engine/patches/recut.h"

#include <cmath>
#include <vector>

#include "engine/runtime/status.h"
#include "engine/seam/cheapest_path.h"

namespace texsynth {

absl::Status RecutAround(const Sample& sample, const SourceMap& start, cv::Rect locked, int room,
                         SourceMap& sources, const Context& context) {
  if (room < 2 || locked.empty()) return absl::OkStatus();
  const struct {
    cv::Point first;
    cv::Point along;
    cv::Point outward;
    int length;
  } sides[] = {{{locked.x, locked.y - 1}, {1, 0}, {0, -1}, locked.width},
               {{locked.x, locked.br().y}, {1, 0}, {0, 1}, locked.width},
               {{locked.x - 1, locked.y}, {0, 1}, {-1, 0}, locked.height},
               {{locked.br().x, locked.y}, {0, 1}, {1, 0}, locked.height}};
  const Canvas canvas{sources.size(), true, true};
  for (const auto& side : sides) {
    const auto pixel = [&](int x, int y) {
      cv::Point at = side.first + side.along * x + side.outward * y;
      canvas.Locate(at);
      return at;
    };
    Differences differences(room, side.length);
    std::vector<cv::Point> starts;
    std::vector<cv::Point> ends;
    for (int y = 0; y < room; ++y) {
      starts.emplace_back(0, y);
      ends.emplace_back(side.length - 1, y);
      for (int x = 0; x < side.length; ++x) {
        const Source old = start(pixel(x, y));
        const cv::Vec4b& now = sample.features(PositionOf(sources(pixel(x, y))));
        differences(y, x) =
            old == kNoSource
                ? kMaxDifference
                : cvRound(std::sqrt(SquaredDifference(sample.features(PositionOf(old)), now)));
      }
    }
    TEXSYNTH_ASSIGN_OR_RETURN(
        const Path path, CheapestPath(differences, starts, ends, PathKind::kMonotone, context));
    for (const cv::Point cut : path.pixels) {
      for (int y = 0; y < cut.y; ++y) {
        const cv::Point at = pixel(cut.x, y);
        if (start(at) != kNoSource) sources(at) = start(at);
      }
    }
  }
  return absl::OkStatus();
}

}  // namespace texsynth
