#include "engine/surface/enlarge.h"

#include <algorithm>

#include "engine/image/float4.h"
#include "engine/image/points.h"
#include "engine/runtime/status.h"
#include "engine/runtime/wide_vectors.h"

namespace texsynth {
namespace {

// Sets `wide` to the values of the row `narrow` at each of `columns`.
void Widen(const float* narrow, std::span<const CubicTaps> columns, float* wide) {
  const auto is_inside = [](const CubicTaps& taps) { return taps.pixels[3] == taps.pixels[0] + 3; };
  size_t x = 0;
  for (; x < columns.size() && !is_inside(columns[x]); ++x) wide[x] = columns[x].Apply(narrow);
  // Away from the edges, the taps of a column are one vector.
  for (; x + 3 < columns.size() && is_inside(columns[x + 3]); x += 4) {
    const auto products = [&](size_t i) {
      return cv::v_load(narrow + columns[i].pixels[0]) * cv::v_load(columns[i].weights.data());
    };
    std::array<cv::v_float32x4, 4> tap;
    cv::v_transpose4x4(products(x), products(x + 1), products(x + 2), products(x + 3), tap[0],
                       tap[1], tap[2], tap[3]);
    cv::v_store(wide + x, (tap[0] + tap[1]) + (tap[2] + tap[3]));
  }
  for (; x < columns.size(); ++x) wide[x] = columns[x].Apply(narrow);
}

}  // namespace

CubicTaps::CubicTaps(double position, int length, bool wraps) {
  const int before = cvFloor(position);
  const auto t = static_cast<float>(position - before);
  const float s = 1 - t;
  weights = {-t * s * s / 2, s + t * s * (1 - 1.5F * t), t + t * s * (1 - 1.5F * s),
             -t * t * s / 2};
  pixels = {before - 1, before, before + 1, before + 2};
  if (before >= 1 && before + 2 < length) return;
  for (int k = 0; k < 4; ++k)
    pixels[k] = wraps ? Wrap(pixels[k], length) : std::clamp(pixels[k], 0, length - 1);
}

Enlarger::Enlarger(cv::Size from, const Canvas& to) {
  const cv::Vec2d step = ScaleBetween(to.size, from);
  for (int x = 0; x < to.size.width; ++x)
    columns_.emplace_back((x + 0.5) * step[0] - 0.5, from.width, to.wrap_x);
  for (int y = 0; y < to.size.height; ++y)
    rows_.emplace_back((y + 0.5) * step[1] - 0.5, from.height, to.wrap_y);
}

Enlarger::Rows::Rows(const Enlarger& enlarger, cv::Mat1f plane)
    : enlarger_(enlarger), plane_(std::move(plane)), row_(enlarger.columns_.size()) {
  wide_.fill(row_);
}

const float* Enlarger::Rows::At(int y) {
  const CubicTaps taps = enlarger_.rows_[y];
  for (int k = 0; k < 4; ++k) {
    const auto held = std::find(held_.begin() + k, held_.end(), taps.pixels[k]) - held_.begin();
    if (held < 4) {
      std::swap(held_[k], held_[held]);
      wide_[k].swap(wide_[held]);
      continue;
    }
    Widen(plane_[held_[k] = taps.pixels[k]], enlarger_.columns_, wide_[k].data());
  }
  const std::array<const float*, 4> wide = {wide_[0].data(), wide_[1].data(), wide_[2].data(),
                                            wide_[3].data()};
  WithWideVectors([&, wide, weights = taps.weights] {
    float* __restrict row = row_.data();
    for (size_t x = 0, width = row_.size(); x < width; ++x) {
      const auto tap = [&](int k) { return weights[k] * wide[k][x]; };
      row[x] = (tap(0) + tap(1)) + (tap(2) + tap(3));
    }
  });
  return row_.data();
}

cv::Mat1f Enlarger::Whole(const cv::Mat1f& plane) const {
  cv::Mat1f large(static_cast<int>(rows_.size()), static_cast<int>(columns_.size()));
  Rows rows(*this, plane);
  for (int y = 0; y < large.rows; ++y) std::copy_n(rows.At(y), large.cols, large[y]);
  return large;
}

absl::Status InterpolatePlanes(const cv::Mat2f& positions, const Context& context,
                               std::span<cv::Mat1f* const> planes) {
  const cv::Size size = planes[0]->size();
  // Four planes at a time fill the lanes of a vector.
  for (size_t first = 0; first < planes.size(); first += 4) {
    const size_t count = std::min<size_t>(4, planes.size() - first);
    std::array<cv::Mat, 4> inputs;
    for (size_t i = 0; i < inputs.size(); ++i) inputs[i] = *planes[first + i % count];
    cv::Mat4f together;
    cv::merge(inputs.data(), inputs.size(), together);
    for (size_t i = 0; i < count; ++i) *planes[first + i] = cv::Mat1f(positions.size());
    TEXSYNTH_RETURN_IF_ERROR(
        context.ParallelRows(positions.cols, positions.rows, [&](int begin, int end) {
          WithWideVectors([&] {
            ForPoints({0, begin, positions.cols, end - begin}, [&](cv::Point at) {
              const CubicTaps across(positions(at)[0], size.width, false);
              const CubicTaps down(positions(at)[1], size.height, false);
              cv::v_float32x4 sum = cv::v_setzero_f32();
              for (int k = 0; k < 4; ++k) {
                const cv::Vec4f* row = together[down.pixels[k]];
                const auto tap = [&](int i) {
                  return cv::v_load(row[across.pixels[i]].val) *
                         cv::v_setall_f32(across.weights[i]);
                };
                sum = sum +
                      ((tap(0) + tap(1)) + (tap(2) + tap(3))) * cv::v_setall_f32(down.weights[k]);
              }
              std::array<float, 4> values;
              cv::v_store(values.data(), sum);
              for (size_t i = 0; i < count; ++i) (*planes[first + i])(at) = values[i];
            });
          });
        }));
  }
  return absl::OkStatus();
}

}  // namespace texsynth
