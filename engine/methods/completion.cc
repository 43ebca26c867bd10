#include "engine/methods/completion.h"

#include <algorithm>
#include <numeric>
#include <opencv2/core.hpp>

namespace texsynth {
namespace {

// 255 within `depth` of the edges that tile.
cv::Mat1b Frame(const Canvas& canvas, cv::Size depth) {
  const cv::Point inset(canvas.wrap_x ? depth.width : 0, canvas.wrap_y ? depth.height : 0);
  const cv::Rect inside(inset, canvas.size - cv::Size(inset * 2));
  cv::Mat1b frame(canvas.size, 255);
  if (!inside.empty()) frame(inside) = 0;
  return frame;
}

}  // namespace

Partial Untouched(cv::Size size) {
  Partial partial{SourceMap(size), cv::Mat1b(size, 255)};
  for (int y = 0; y < size.height; ++y) {
    std::iota(partial.start[y], partial.start[y] + size.width, SourceAt({0, y}));
  }
  return partial;
}

void OpenHole(Partial& partial, const cv::Mat1b& hole) {
  partial.start.setTo(kNoSource, hole);
  partial.locked.setTo(0, hole);
}

void OpenEdges(Partial& partial, const Canvas& canvas) {
  partial.locked.setTo(0, Frame(canvas, canvas.size / 6));
  OpenHole(partial, Frame(canvas, {1, 1}));
}

Partial OpenInterior(const SourceMap& finished, const cv::Mat1b& locked, const Canvas& canvas,
                     int blend_radius) {
  const cv::Size kept(blend_radius + 2, blend_radius + 2);
  const int room = std::min(std::min(canvas.size.width, canvas.size.height) / 12, 64);
  Partial partial{finished.clone(), Frame(canvas, kept)};
  cv::Mat1b stays = Frame(canvas, kept + cv::Size(room, room));
  if (!locked.empty()) {
    partial.locked |= locked;
    stays |= locked;
  }
  partial.start.setTo(kNoSource, stays == 0);
  return partial;
}

}  // namespace texsynth
