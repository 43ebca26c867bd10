#include "engine/methods/cooccurrence/torus.h"

#include <algorithm>
#include <array>
#include <opencv2/core.hpp>
#include <utility>

#include "engine/runtime/status.h"

namespace texsynth {

absl::StatusOr<Torus> Torus::Create(Features features, int level_count, const Context& context) {
  cv::Mat1b levels(features.size());
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(levels.cols, levels.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      std::transform(features[y], features[y] + levels.cols, levels[y], [](const cv::Vec4b& pixel) {
        return (pixel[0] + 2 * pixel[1] + pixel[2] + 2) / 4;
      });
    }
  }));
  double darkest = 0;
  double brightest = 0;
  cv::minMaxIdx(levels, &darkest, &brightest);
  const int range = static_cast<int>(brightest - darkest) + 1;
  level_count = std::min(level_count, range);
  std::array<uint8_t, 256> level_of = {};
  for (int i = 0; i < range; ++i) level_of[static_cast<int>(darkest) + i] = i * level_count / range;

  Torus torus{std::move(features), levels, level_count, std::vector<int64_t>(level_count),
              std::vector<Source>(level_count, kNoSource)};
  for (int y = 0; y < levels.rows; ++y) {
    if (y % 64 == 0) TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(1.0 * y / levels.rows));
    uint8_t* row = levels[y];
    for (int x = 0, width = levels.cols; x < width; ++x) {
      const int level = level_of[row[x]];
      row[x] = level;
      if (torus.histogram[level]++ == 0) torus.examples[level] = SourceAt({x, y});
    }
  }
  return torus;
}

}  // namespace texsynth
