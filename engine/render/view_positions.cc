#include "engine/render/view_positions.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace texsynth {
namespace {

// One axis of a sample's deformation.
struct GridAxis {
  GridAxis(int length, int margin, int nodes)
      : period(margin > 0 ? length : INFINITY),
        per_pixel((nodes - 1.0) / std::max(length - 1, 1)),
        last(nodes - 1) {}

  // The node before `at`, and the share of the way to the next.
  std::pair<int, double> Locate(double at) const {
    const double on_grid =
        std::clamp<double>((at >= period ? at - period : at) * per_pixel, 0, last);
    const int node = std::min(static_cast<int>(on_grid), last - 1);
    return {node, on_grid - node};
  }

  double period;
  double per_pixel;
  int last;
};

void Deform(const Original& sample, std::span<cv::Vec2d> positions) {
  const cv::Mat2f& grid = sample.deformation;
  const GridAxis across(sample.extent().width, sample.wrap_margin.width, grid.cols);
  const GridAxis down(sample.extent().height, sample.wrap_margin.height, grid.rows);
  for (cv::Vec2d& position : positions) {
    const auto [left, x] = across.Locate(position[0]);
    const auto [top, y] = down.Locate(position[1]);
    const float* upper = grid(top, left).val;
    const float* lower = grid(top + 1, left).val;
    for (int axis = 0; axis < 2; ++axis) {
      position[axis] += (upper[axis] * (1 - x) + upper[axis + 2] * x) * (1 - y) +
                        (lower[axis] * (1 - x) + lower[axis + 2] * x) * y;
    }
  }
}

}  // namespace

void Project(const cv::Matx33d& homography, std::span<cv::Vec2d> positions) {
  const cv::Matx33d m = homography;
  const bool is_affine = m(2, 0) == 0 && m(2, 1) == 0 && m(2, 2) == 1;
  for (cv::Vec2d& position : positions) {
    const double x = position[0];
    const double y = position[1];
    const double scale = is_affine ? 1 : 1 / std::max(m(2, 0) * x + m(2, 1) * y + m(2, 2), 1e-6);
    position[0] = (m(0, 0) * x + m(0, 1) * y + m(0, 2)) * scale;
    position[1] = (m(1, 0) * x + m(1, 1) * y + m(1, 2)) * scale;
  }
}

void MoveToSample(const Original& sample, const View& view, std::span<cv::Vec2d> positions) {
  Project(view.to_sample, positions);
  if (!sample.deformation.empty()) Deform(sample, positions);
  if (sample.straightening) Project(sample.straightening->to_picture, positions);
}

}  // namespace texsynth
