#include "engine/render/equalize.h"

#include <algorithm>
#include <utility>

#include "engine/image/depth.h"
#include "engine/image/geometry.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Sums of up to three colour channels, and of their weights.
using Sums = cv::Mat_<cv::Vec4d>;

// OpenCV's float filters round differently on each instruction set, hence this one. It is a
// Gaussian of two cells; what falls off the edge is lost from sums and weights alike.
void Smooth(Sums& sums) {
  for (int pass = 0; pass < 16; ++pass) {
    const cv::Point step = pass % 2 == 0 ? cv::Point(1, 0) : cv::Point(0, 1);
    const Sums before = sums.clone();
    for (int y = 0; y < sums.rows; ++y) {
      for (int x = 0; x < sums.cols; ++x) {
        sums(y, x) *= 0.5;
        for (const cv::Point side : {cv::Point(x, y) - step, cv::Point(x, y) + step}) {
          if (side.inside({{}, sums.size()})) sums(y, x) += before(side) * 0.25;
        }
      }
    }
  }
}

cv::Mat_<cv::Vec3f> Gains(Sums sums) {
  cv::Vec4d total;
  for (const cv::Vec4d& cell : sums) total += cell;
  Smooth(sums);
  cv::Mat_<cv::Vec3f> gains(sums.size());
  std::transform(sums.begin(), sums.end(), gains.begin(), [&](const cv::Vec4d& local) {
    cv::Vec3f gain(1, 1, 1);
    for (int c = 0; c < 3; ++c) {
      if (local[c] <= 0 || total[c] <= 0) continue;
      gain[c] = static_cast<float>(std::clamp(total[c] / total[3] * local[3] / local[c], 0.25, 4.));
    }
    return gain;
  });
  return gains;
}

// The two cells of a grid that a pixel lies between, and its distance from the first.
struct Between {
  Between(int pixel, double cell, int cells) {
    const auto at = static_cast<float>(std::clamp((pixel + 0.5) / cell - 0.5, 0.0, cells - 1.0));
    first = static_cast<int>(at);
    second = std::min(first + 1, cells - 1);
    share = at - static_cast<float>(first);
  }
  cv::Vec3f Of(const cv::Vec3f& a, const cv::Vec3f& b) const { return a * (1 - share) + b * share; }

  int first;
  int second;
  float share;
};

template <typename T>
bool IsVisible(const T* pixel, int colors, int channels) {
  return channels == colors || pixel[colors] > 0;
}

absl::StatusOr<cv::Mat> Scaled(const cv::Mat& pixels, const cv::Mat3f& gains, const cv::Vec2d& cell,
                               const Context& context) {
  const int colors = ColorChannels(pixels);
  const int channels = pixels.channels();
  std::vector<Between> columns;
  columns.reserve(pixels.cols);
  for (int x = 0; x < pixels.cols; ++x) columns.emplace_back(x, cell[0], gains.cols);
  // The gain of each value in a row of pixels, at that row of the grid.
  const auto widened = [&](int row) {
    std::vector<float> values(columns.size() * channels, 1);
    for (size_t x = 0; x < columns.size(); ++x) {
      const cv::Vec3f gain =
          columns[x].Of(gains(row, columns[x].first), gains(row, columns[x].second));
      std::copy_n(gain.val, colors, &values[x * channels]);
    }
    return values;
  };
  cv::Mat result(pixels.size(), pixels.type());
  const auto scale_rows = [&]<typename T>(T, int begin, int end) {
    std::vector<float> upper;
    std::vector<float> lower;
    cv::Mat1f values;
    for (int y = begin, row = -1; y < end; ++y) {
      const Between rows(y, cell[1], gains.rows);
      if (std::exchange(row, rows.first) != rows.first) {
        upper = widened(rows.first);
        lower = widened(rows.second);
      }
      const T* from = pixels.ptr<T>(y);
      values.create(1, static_cast<int>(upper.size()));
      float* value = values[0];
      for (size_t i = 0; i < upper.size(); ++i)
        value[i] = from[i] * (upper[i] + (lower[i] - upper[i]) * rows.share);
      for (size_t i = 0; channels > colors && i < upper.size(); i += channels) {
        if (!IsVisible(from + i, colors, channels)) std::copy_n(from + i, colors, value + i);
      }
      values.convertTo(result.row(y).reshape(1), pixels.depth());
    }
  };
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(pixels.cols, pixels.rows, [&](int begin, int end) {
    WithDepthOf(pixels, [&](auto zero) { scale_rows(zero, begin, end); });
  }));
  return result;
}

}  // namespace

absl::StatusOr<cv::Mat> Equalize(const cv::Mat& pixels, const cv::Mat1b& usable, int radius,
                                 const Context& context) {
  const int cell = std::max(2, radius / 2);
  const int colors = ColorChannels(pixels);
  Sums sums((pixels.rows + cell - 1) / cell, (pixels.cols + cell - 1) / cell, cv::Vec4d());
  WithDepthOf(pixels, [&]<typename T>(T) {
    for (int y = 0; y < pixels.rows && !context.stopped(); ++y) {
      for (int x = 0; x < pixels.cols; ++x) {
        const T* pixel = pixels.ptr<T>(y, x);
        if (usable(y, x) == 0 || !IsVisible(pixel, colors, pixels.channels())) continue;
        cv::Vec4d& sum = sums(y / cell, x / cell);
        for (int c = 0; c < colors; ++c) sum[c] += pixel[c];
        sum[3] += 1;
      }
    }
  });
  return Scaled(pixels, Gains(sums), cv::Vec2d::all(cell), context);
}

absl::StatusOr<cv::Mat> Relight(const cv::Mat& pixels, const cv::Mat3f& gains,
                                const Context& context) {
  return Scaled(pixels, gains, ScaleBetween(gains.size(), pixels.size()), context);
}

}  // namespace texsynth
