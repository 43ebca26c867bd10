#include "engine/render/view_positions.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace texsynth {
namespace {

// One axis of a sample's deformation.
template <typename T>
struct GridAxis {
  GridAxis(int length, int margin, int nodes)
      : period(margin > 0 ? static_cast<T>(length) : INFINITY),
        per_pixel(static_cast<T>((nodes - 1.0) / std::max(length - 1, 1))),
        last(nodes - 1) {}

  // The node before `at`, and the share of the way to the next.
  std::pair<int, T> Locate(T at) const {
    // In this order, a position that is not a number becomes 0.
    const T on_grid = std::min(std::max(T{0}, (at >= period ? at - period : at) * per_pixel),
                               static_cast<T>(last));
    const int node = std::min(static_cast<int>(on_grid), last - 1);
    return {node, on_grid - static_cast<T>(node)};
  }

  T period;
  T per_pixel;
  int last;
};

template <typename T>
void Deform(const Original& sample, std::span<cv::Vec<T, 2>> positions) {
  const cv::Mat2f& grid = sample.deformation;
  const GridAxis<T> across(sample.extent().width, sample.wrap_margin.width, grid.cols);
  const GridAxis<T> down(sample.extent().height, sample.wrap_margin.height, grid.rows);
  const float* const nodes = grid[0]->val;
  const size_t stride = grid.step1();
  for (cv::Vec<T, 2>& position : positions) {
    const auto [left, x] = across.Locate(position[0]);
    const auto [top, y] = down.Locate(position[1]);
    const float* upper = nodes + top * stride + 2 * left;
    // The offsets at the node's column and the next.
    std::array<T, 4> sides;
    for (int i = 0; i < 4; ++i) sides[i] = upper[i] + (upper[stride + i] - upper[i]) * y;
    for (int axis = 0; axis < 2; ++axis)
      position[axis] += sides[axis] + (sides[axis + 2] - sides[axis]) * x;
  }
}

template <typename T>
void ProjectAs(const cv::Matx33d& homography, std::span<cv::Vec<T, 2>> positions) {
  if (positions.empty() || homography == cv::Matx33d::eye()) return;
  const cv::Matx<T, 3, 3> m = homography;
  T* __restrict at = positions.data()->val;
  const auto move = [&](auto scale_at) {
    for (size_t i = 0, end = 2 * positions.size(); i < end; i += 2) {
      const T x = at[i];
      const T y = at[i + 1];
      const T scale = scale_at(x, y);
      at[i] = (m(0, 0) * x + m(0, 1) * y + m(0, 2)) * scale;
      at[i + 1] = (m(1, 0) * x + m(1, 1) * y + m(1, 2)) * scale;
    }
  };
  if (m(2, 0) == 0 && m(2, 1) == 0 && m(2, 2) == 1) return move([](T, T) { return T{1}; });
  move([&](T x, T y) {
    // The larger of the depth and a little, in a form that compiles to vector code.
    const T depth = m(2, 0) * x + m(2, 1) * y + m(2, 2);
    return 2 / (depth + std::abs(depth) + static_cast<T>(1e-20));
  });
}

template <typename T>
void Move(const Original& sample, const View& view, const cv::Matx33d& then,
          std::span<cv::Vec<T, 2>> positions) {
  const cv::Matx33d last = sample.straightening ? then * sample.straightening->to_picture : then;
  if (sample.deformation.empty()) return ProjectAs(last * view.to_sample, positions);
  ProjectAs(view.to_sample, positions);
  Deform(sample, positions);
  ProjectAs(last, positions);
}

}  // namespace

void Project(const cv::Matx33d& homography, std::span<cv::Vec2d> positions) {
  ProjectAs(homography, positions);
}

void MoveToSample(const Original& sample, const View& view, std::span<cv::Vec2d> positions,
                  const cv::Matx33d& then) {
  Move(sample, view, then, positions);
}

void MoveToSample(const Original& sample, const View& view, std::span<cv::Vec2f> positions,
                  const cv::Matx33d& then) {
  Move(sample, view, then, positions);
}

}  // namespace texsynth
