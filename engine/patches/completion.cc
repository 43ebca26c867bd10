#include "engine/patches/completion.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <utility>

#include "engine/runtime/assert.h"

namespace texsynth {
namespace {

// The strips within `depth` of the edges that tile.
std::vector<cv::Rect> Strips(const Canvas& canvas, cv::Size depth) {
  const auto [width, height] = canvas.size;
  depth = {std::min(depth.width, width), std::min(depth.height, height)};
  std::vector<cv::Rect> strips;
  if (canvas.wrap_x && depth.width > 0) {
    for (const int x : {0, width - depth.width}) strips.emplace_back(x, 0, depth.width, height);
  }
  if (canvas.wrap_y && depth.height > 0) {
    for (const int y : {0, height - depth.height}) strips.emplace_back(0, y, width, depth.height);
  }
  return strips;
}

}  // namespace

Partial AllLocked(SourceMap sources) {
  cv::Mat1b locked(sources.size(), 255);
  return {std::move(sources), std::move(locked)};
}

void OpenHole(Partial& partial, const cv::Mat1b& hole) {
  partial.start.setTo(kNoSource, hole);
  partial.locked.setTo(0, hole);
}

void OpenEdges(Partial& partial, const Canvas& canvas) {
  for (const cv::Rect strip : Strips(canvas, canvas.size / 6)) partial.locked(strip) = 0;
  for (const cv::Rect strip : Strips(canvas, {1, 1})) {
    partial.start(strip) = kNoSource;
    partial.locked(strip) = 0;
  }
}

void BlendEdges(Partial& partial, cv::Rect intact, cv::Size depth) {
  SourceMap& start = partial.start;
  TEXSYNTH_ASSERT(2 * depth.width < start.cols && 2 * depth.height < start.rows);
  for (const cv::Rect strip : Strips({start.size(), true, true}, depth)) partial.locked(strip) = 0;
  // Blending measures a step by the pixel that each side would have had across the cut. So even the
  // outermost intact line is covered, by an inner one whose next pixels the sample does have.
  const auto cover = [&](cv::Rect strip, cv::Point shift) {
    start(strip + shift).copyTo(start(strip));
  };
  const auto [width, height] = start.size();
  const cv::Point before = intact.tl() + cv::Point(1, 1);
  const cv::Point after = cv::Point(width + 1, height + 1) - intact.br();
  if (depth.width > 0) {
    cover({0, 0, before.x, height}, {before.x, 0});
    cover({width - after.x, 0, after.x, height}, {-after.x, 0});
  }
  if (depth.height > 0) {
    cover({0, 0, width, before.y}, {0, before.y});
    cover({0, height - after.y, width, after.y}, {0, -after.y});
  }
}

}  // namespace texsynth
