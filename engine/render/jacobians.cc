// The loops are plain, and are compiled for each target to use its integer vectors.
#include "engine/render/jacobians.h"

#include <algorithm>
#include <array>
#include <cstdlib>

#include "engine/image/angles.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/render/jacobians.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
//
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {

// Positions in the atlas, or steps between them, in units of a fraction.
struct Points {
  std::array<int, kMostJacobians + 2> x;
  std::array<int, kMostJacobians + 2> y;
};

// Sets `count` of `points` from `first` on, to the positions from `pixel` on. Outside the canvas,
// they lie far from all others.
HWY_INLINE void LoadPart(const Mapping& mapping, cv::Point pixel, int first, int count,
                         Points& points) {
  constexpr int kNowhere = -(1 << 20);
  int* __restrict xs = &points.x[first];
  int* __restrict ys = &points.y[first];
  if (!mapping.canvas.Locate(pixel)) {
    std::fill_n(xs, count, kNowhere);
    std::fill_n(ys, count, kNowhere);
    return;
  }
  const Source* sources = &mapping.sources(pixel);
  const Fraction* fractions = &mapping.fractions(pixel);
  for (int i = 0; i < count; ++i) {
    xs[i] = PositionOf(sources[i]).x * kFractionUnit + fractions[i].val[0];
    ys[i] = PositionOf(sources[i]).y * kFractionUnit + fractions[i].val[1];
  }
}

// `columns` may reach one pixel past each edge.
void Load(const Mapping& mapping, int y, cv::Range columns, Points& points) {
  const cv::Range inner = columns & cv::Range(0, mapping.canvas.size.width);
  LoadPart(mapping, {inner.start, y}, inner.start - columns.start, inner.size(), points);
  if (columns.start < inner.start) LoadPart(mapping, {columns.start, y}, 0, 1, points);
  if (columns.end > inner.end) LoadPart(mapping, {inner.end, y}, columns.size() - 1, 1, points);
}

// Replaces the expected `steps` along one axis by the real ones. The pixels are those of `row` from
// the second on. Of the neighbours `before` and `after`, the one that strays less from the steps
// counts, since the other may lie across a cut.
void Measure(const Points& row, const Points& before, const Points& after, int first_after,
             int count, Points& steps) {
  constexpr int kMostStray = 3 * kFractionUnit / 2;
  int* __restrict xs = steps.x.data();
  int* __restrict ys = steps.y.data();
  for (int i = 0; i < count; ++i) {
    const int back_x = row.x[i + 1] - before.x[i] - xs[i];
    const int back_y = row.y[i + 1] - before.y[i] - ys[i];
    const int on_x = after.x[i + first_after] - row.x[i + 1] - xs[i];
    const int on_y = after.y[i + first_after] - row.y[i + 1] - ys[i];
    const int back = std::abs(back_x) + std::abs(back_y);
    const int on = std::abs(on_x) + std::abs(on_y);
    const int counts = std::min(back, on) < kMostStray ? -1 : 0;
    xs[i] += (back < on ? back_x : on_x) & counts;
    ys[i] += (back < on ? back_y : on_y) & counts;
  }
}

// Positions are rounded, so a step that strays one unit from the `plain` one does not stray.
void ToElements(const int* steps, int count, int plain, float* elements) {
  for (int i = 0; i < count; ++i)
    elements[i] =
        static_cast<float>(std::abs(steps[i] - plain) <= 1 ? plain : steps[i]) / kFractionUnit;
}

void MeasureRun(const Mapping& mapping, const cv::Point* heading_steps, int y, cv::Range columns,
                PlanarRow& jacobians) {
  const int count = columns.size();
  Points across;
  Points down;
  const uint8_t* headings =
      mapping.headings.empty() ? nullptr : &mapping.headings(y, columns.start);
  for (int i = 0; i < count; ++i) {
    const cv::Point right = heading_steps[headings != nullptr ? headings[i] : 0];
    down.y[i] = across.x[i] = right.x;
    down.x[i] = -(across.y[i] = right.y);
  }
  // Without fractions, positions are too coarse to tell a stretch by.
  if (!mapping.fractions.empty()) {
    Points row;
    Points above;
    Points below;
    Load(mapping, y, {columns.start - 1, columns.end + 1}, row);
    Load(mapping, y - 1, columns, above);
    Load(mapping, y + 1, columns, below);
    Measure(row, row, row, 2, count, across);
    Measure(row, above, below, 0, count, down);
  }
  ToElements(across.x.data(), count, kFractionUnit, jacobians[0]);
  ToElements(down.x.data(), count, 0, jacobians[1]);
  ToElements(across.y.data(), count, 0, jacobians[2]);
  ToElements(down.y.data(), count, kFractionUnit, jacobians[3]);
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {

HWY_EXPORT(MeasureRun);

void MeasureJacobians(const Mapping& mapping, int y, cv::Range columns, PlanarRow& jacobians) {
  // The step in the atlas, in units of a fraction, for a step to the right at each heading.
  static const std::array<cv::Point, 256> kHeadingSteps = [] {
    std::array<cv::Point, 256> steps;
    for (int i = 0; i < std::ssize(steps); ++i) {
      const cv::Vec2d step = Rotation(-360.0 * i / 256) * cv::Vec2d(kFractionUnit, 0);
      steps[i] = {cvRound(step[0]), cvRound(step[1])};
    }
    return steps;
  }();
  jacobians.Resize(columns.size(), 4);
  HWY_DYNAMIC_DISPATCH(MeasureRun)(mapping, kHeadingSteps.data(), y, columns, jacobians);
}

}  // namespace texsynth
#endif  // HWY_ONCE
