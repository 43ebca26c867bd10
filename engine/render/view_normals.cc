#include "engine/render/view_normals.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <opencv2/core.hpp>
#include <vector>

#include "engine/image/depth.h"
#include "engine/render/view_positions.h"
#include "engine/surface/normal_row.h"

namespace texsynth {
namespace {

// A deformation or a perspective changes little over this many pixels.
constexpr int kSpan = 8;

template <typename T>
void TurnNormals(Turn turn, const ChannelLayout& layout, float zero, cv::Mat& pixels) {
  if (layout.green_up) turn = {turn(0, 0), -turn(0, 1), -turn(1, 0), turn(1, 1)};
  const bool swaps = turn(0, 0) == 0;
  const std::array<bool, 2> negates = {turn(0, swaps) < 0, turn(1, !swaps) < 0};
  for (int y = 0; y < pixels.rows; ++y) {
    for (int x = 0; x < pixels.cols; ++x) {
      T* pixel = pixels.ptr<T>(y, x);
      if (swaps) std::swap(pixel[0], pixel[1]);
      for (int c = 0; c < 2; ++c) {
        if (negates[c]) pixel[c] = static_cast<T>(2 * zero - pixel[c]);
      }
    }
  }
}

template <typename T>
void NearestLengths(const cv::Mat& source, const cv::Vec2f* positions, int count,
                    NormalEncoding encoding, float* squared_lengths) {
  const cv::Size size = source.size();
  const T* const first = source.ptr<T>();
  const auto stride = static_cast<ptrdiff_t>(source.step1());
  const int channels = source.channels();
  for (int i = 0; i < count; ++i) {
    const int x = std::clamp(cvRound(positions[i][0]), 0, size.width - 1);
    const int y = std::clamp(cvRound(positions[i][1]), 0, size.height - 1);
    const cv::Vec3f normal = CentredNormal(first + y * stride + x * channels, encoding);
    squared_lengths[i] = normal.dot(normal);
  }
}

// How the view turns and stretches slopes around each of the `places` in it. It keeps areas, since
// a surface that only grows keeps its slopes.
std::vector<SlopeChange> ChangesAt(const ViewNormals& normals,
                                   const std::vector<cv::Vec2d>& places) {
  std::vector<cv::Vec2d> at(3 * places.size());
  for (size_t i = 0; i < places.size(); ++i) {
    at[3 * i] = places[i];
    at[3 * i + 1] = places[i] + cv::Vec2d(1, 0);
    at[3 * i + 2] = places[i] + cv::Vec2d(0, 1);
  }
  MoveToSample(normals.sample, normals.view, at);
  const cv::Vec2f tilt = normals.tilt;
  const cv::Vec2f kept = normals.sample.is_levelled ? cv::Vec2f() : tilt;
  std::vector<SlopeChange> changes(places.size());
  for (size_t i = 0; i < places.size(); ++i) {
    const cv::Vec2d across = at[3 * i + 1] - at[3 * i];
    const cv::Vec2d down = at[3 * i + 2] - at[3 * i];
    const cv::Matx22d jacobian(across[0], down[0], across[1], down[1]);
    SlopeChange& change = changes[i] = SlopeChangeOf(
        jacobian * (1 / std::sqrt(std::max(std::abs(cv::determinant(jacobian)), 1e-12))));
    const cv::Vec2f offset = kept - change * cv::Vec3f(tilt[0], tilt[1], 0);
    change(0, 2) = offset[0];
    change(1, 2) = offset[1];
  }
  return changes;
}

}  // namespace

void ViewNormals::Follow(absl::FunctionRef<cv::Vec2d(int, int)> in_view, const cv::Mat2f& positions,
                         cv::Mat& pixels) const {
  const bool is_affine = sample.deformation.empty() && !sample.straightening;
  const bool restores_lengths = layout.unit_normals && !positions.empty();
  const int width = pixels.cols;
  const int span = is_affine ? width : kSpan;
  std::vector<cv::Vec2d> places((width + span - 1) / span);
  const auto changes_in_row = [&](int y) {
    for (int i = 0; i < std::ssize(places); ++i) places[i] = in_view(i * span, y);
    return ChangesAt(*this, places);
  };
  std::vector<SlopeChange> changes = changes_in_row(0);
  if (is_affine && !restores_lengths &&
      cv::norm(changes[0] - SlopeChangeOf(view.turn.t())) < kNoSlopeChange) {
    if (view.turn == Turn::eye()) return;
    return WithDepthOf(pixels, [&]<typename T>(T) {
      TurnNormals<T>(view.turn, layout, layout.normals->zero, pixels);
    });
  }
  NormalRow row(layout);
  for (int y = 0; y < pixels.rows; ++y) {
    if (!is_affine && y > 0 && y % kSpan == 0) changes = changes_in_row(y);
    row.Load(pixels, {0, y}, width);
    if (restores_lengths) {
      WithDepthOf(source, [&]<typename T>(T) {
        NearestLengths<T>(source, positions[y], width, *layout.normals, row.squared_lengths());
      });
    }
    for (int x = 0; x < width; x += span)
      row.Change(changes[x / span], {x, std::min(x + span, width)});
    row.Store({0, y}, pixels);
  }
}

}  // namespace texsynth
