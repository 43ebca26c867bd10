#include "engine/render/view_positions.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "engine/render/grid_axis.h"
#include "engine/runtime/fixed_size_vectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/render/view_positions.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
//
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr int kMostLanes = 8;
using Floats = hn::CappedTag<float, kMostLanes>;
using Integers = hn::RebindToSigned<Floats>;

// GridAxis::Locate for a vector. Returns the shares.
HWY_INLINE hn::Vec<Floats> Locate(const GridAxis& axis, hn::Vec<Floats> at,
                                  hn::Vec<Integers>& nodes) {
  const Floats d;
  const auto period = hn::Set(d, static_cast<float>(axis.period));
  at = hn::Mul(hn::Sub(at, hn::IfThenElseZero(hn::Ge(at, period), period)),
               hn::Set(d, static_cast<float>(axis.per_pixel)));
  // What is not a number becomes 0.
  at = hn::Min(hn::IfThenElseZero(hn::Gt(at, hn::Zero(d)), at),
               hn::Set(d, static_cast<float>(axis.last)));
  nodes = hn::Min(hn::ConvertTo(Integers(), at), hn::Set(Integers(), axis.last - 1));
  return hn::Sub(at, hn::ConvertTo(d, nodes));
}

void DeformFloats(const Original& sample, std::span<cv::Vec2f> positions) {
  const Floats d;
  const Integers integers;
  const std::array<GridAxis, 2> axes = AxesOf(sample);
  const float* const grid = sample.deformation[0]->val;
  const auto stride = static_cast<int>(sample.deformation.step1());
  const auto deform = [&](float* pairs) HWY_ATTR {
    hn::Vec<Floats> xs;
    hn::Vec<Floats> ys;
    hn::LoadInterleaved2(d, pairs, xs, ys);
    hn::Vec<Integers> lefts;
    hn::Vec<Integers> tops;
    const auto across = Locate(axes[0], xs, lefts);
    const auto down = Locate(axes[1], ys, tops);
    const auto nodes = hn::Add(hn::Mul(tops, hn::Set(integers, stride)), hn::Add(lefts, lefts));
    // Neighbours mostly lie in one cell of the grid, and a gather is slow.
    const int first = hn::GetLane(nodes);
    const bool is_one_cell = hn::AllTrue(integers, hn::Eq(nodes, hn::Set(integers, first)));
    const auto offset = [&](int axis) HWY_ATTR {
      const auto side = [&](int column) HWY_ATTR {
        const float* values = grid + 2 * column + axis;
        const auto upper =
            is_one_cell ? hn::Set(d, values[first]) : hn::GatherIndex(d, values, nodes);
        const auto lower = is_one_cell ? hn::Set(d, values[first + stride])
                                       : hn::GatherIndex(d, values + stride, nodes);
        return hn::Add(upper, hn::Mul(hn::Sub(lower, upper), down));
      };
      const auto left = side(0);
      return hn::Add(left, hn::Mul(hn::Sub(side(1), left), across));
    };
    hn::StoreInterleaved2(hn::Add(xs, offset(0)), hn::Add(ys, offset(1)), d, pairs);
  };
  for (; positions.size() >= hn::Lanes(d); positions = positions.subspan(hn::Lanes(d)))
    deform(positions.data()->val);
  if (positions.empty()) return;
  std::array<cv::Vec2f, kMostLanes> rest;
  rest.fill(positions[0]);
  std::ranges::copy(positions, rest.begin());
  deform(rest.data()->val);
  std::copy_n(rest.begin(), positions.size(), positions.begin());
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {

HWY_EXPORT(DeformFloats);

namespace {

void Deform(const Original& sample, std::span<cv::Vec2d> positions) {
  const cv::Mat2f& grid = sample.deformation;
  const auto [across, down] = AxesOf(sample);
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

void Deform(const Original& sample, std::span<cv::Vec2f> positions) {
  HWY_DYNAMIC_DISPATCH(DeformFloats)(sample, positions);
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
#endif  // HWY_ONCE
