#include "engine/render/equalize.h"

#include <algorithm>

#include "engine/image/depth.h"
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

cv::Vec3f Interpolate(const cv::Mat_<cv::Vec3f>& cells, int cell, int x, int y) {
  const float u = std::clamp((x + 0.5F) / cell - 0.5F, 0.F, cells.cols - 1.F);
  const float v = std::clamp((y + 0.5F) / cell - 0.5F, 0.F, cells.rows - 1.F);
  const int left = static_cast<int>(u);
  const int top = static_cast<int>(v);
  const int right = std::min(left + 1, cells.cols - 1);
  const auto row = [&](int r) {
    return cells(r, left) * (left + 1 - u) + cells(r, right) * (u - left);
  };
  return row(top) * (top + 1 - v) + row(std::min(top + 1, cells.rows - 1)) * (v - top);
}

}  // namespace

absl::StatusOr<cv::Mat> Equalize(const cv::Mat& pixels, const cv::Mat1b& usable, int radius,
                                 const Context& context) {
  const int cell = std::max(2, radius / 2);
  const int colors = ColorChannels(pixels);
  cv::Mat result = pixels.clone();
  TEXSYNTH_RETURN_IF_ERROR(WithDepthOf(pixels, [&]<typename T>(T) {
    const bool alpha = pixels.channels() > colors;
    const auto visible = [&](const T* pixel) { return !alpha || pixel[colors] > 0; };
    Sums sums((pixels.rows + cell - 1) / cell, (pixels.cols + cell - 1) / cell, cv::Vec4d());
    for (int y = 0; y < pixels.rows && !context.stopped(); ++y) {
      for (int x = 0; x < pixels.cols; ++x) {
        const T* pixel = pixels.ptr<T>(y, x);
        if (usable(y, x) == 0 || !visible(pixel)) continue;
        cv::Vec4d& sum = sums(y / cell, x / cell);
        for (int c = 0; c < colors; ++c) sum[c] += pixel[c];
        sum[3] += 1;
      }
    }
    const cv::Mat_<cv::Vec3f> gains = Gains(sums);
    return context.ParallelRows(pixels.cols, pixels.rows, [&](int begin, int end) {
      for (int y = begin; y < end; ++y) {
        for (int x = 0; x < pixels.cols; ++x) {
          T* pixel = result.ptr<T>(y, x);
          if (!visible(pixel)) continue;
          const cv::Vec3f gain = Interpolate(gains, cell, x, y);
          for (int c = 0; c < colors; ++c) pixel[c] = cv::saturate_cast<T>(pixel[c] * gain[c]);
        }
      }
    });
  }));
  return result;
}

}  // namespace texsynth
