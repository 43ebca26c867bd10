#include "engine/codec/rescale.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "engine/codec/srgb.h"
#include "engine/image/depth.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

constexpr int kAlpha = 3;

// Row `y` with 1 as white.
std::vector<double> UnitRow(const cv::Mat& pixels, int y, bool divide_by_alpha) {
  const int channels = pixels.channels();
  std::vector<double> row(pixels.cols * channels);
  pixels.row(y).convertTo(cv::Mat(1, pixels.cols, CV_64FC(channels), row.data()), CV_64F);
  const double white = FullScale(pixels.depth());
  for (double& value : row) value /= white;
  if (!divide_by_alpha || channels % 2 != 0) return row;
  // Whole numbers above their alpha are rounding errors; floats may really be brighter than white.
  const double ceiling = pixels.depth() == CV_32F ? HUGE_VAL : 1;
  for (size_t i = 0; i < row.size(); i += channels) {
    const double alpha = row[i + channels - 1];
    if (alpha <= 0) continue;
    for (int c = 0; c < channels - 1; ++c) row[i + c] = std::min(row[i + c] / alpha, ceiling);
  }
  return row;
}

// Takes a row from UnitRow, and leaves it with `white` as white.
void RescaleRow(const Rescaling& steps, int channels, double white, std::vector<double>& row) {
  const int colors = channels >= 3 ? 3 : 1;
  const auto curve = steps.transfer == Transfer::kToLinear ? SrgbToLinear : LinearToSrgb;
  // Alpha comes first, since the colours may need its new value.
  for (int c = channels - 1; c >= 0; --c) {
    const bool is_color = c < colors;
    const BlackAndWhite& range = steps.ranges[is_color ? c : kAlpha];
    const double width = range.white - range.black;
    const double scale = white / width;
    for (size_t i = c; i < row.size(); i += channels) {
      const double value = row[i] - range.black;
      row[i] = is_color && steps.transfer != Transfer::kNone ? curve(value / width) * white
                                                             : value * scale;
      if (!is_color || !steps.multiply_by_alpha) continue;
      // Colour under zero alpha was not divided either.
      if (const double alpha = row[i - c + colors]; alpha > 0) row[i] *= alpha / white;
    }
  }
}

}  // namespace

absl::Status WidenRanges(const cv::Mat& pixels, const cv::Mat1b& mask, bool divide_by_alpha,
                         const Context& context, ChannelRanges& ranges) {
  const int channels = pixels.channels();
  const int colors = ColorChannels(pixels);
  std::vector<ChannelRanges> by_row(pixels.rows);
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(pixels.cols, pixels.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      const std::vector<double> row = UnitRow(pixels, y, divide_by_alpha);
      ChannelRanges found;
      for (int x = 0; x < pixels.cols; ++x) {
        if (!mask.empty() && mask(y, x) == 0) continue;
        for (int c = 0; c < channels; ++c) {
          const double value = row[x * channels + c];
          found[c < colors ? c : kAlpha].Include({value, value});
        }
      }
      by_row[y] = found;
    }
  }));
  for (const ChannelRanges& found : by_row) {
    for (size_t c = 0; c < ranges.size(); ++c) ranges[c].Include(found[c]);
  }
  return absl::OkStatus();
}

absl::StatusOr<cv::Mat> Rescale(const cv::Mat& pixels, const Rescaling& steps, int type,
                                const Context& context) {
  cv::Mat out(pixels.size(), type);
  const int channels = pixels.channels();
  const double white = FullScale(out.depth());
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(out.cols, out.rows, [&](int begin, int end) {
    cv::Mat scaled;
    for (int y = begin; y < end; ++y) {
      std::vector<double> row = UnitRow(pixels, y, steps.divide_by_alpha);
      RescaleRow(steps, channels, white, row);
      // OpenCV would turn a value beyond the range of an int into black.
      if (out.depth() != CV_32F) {
        for (double& value : row) value = std::clamp(value, 0.0, white);
      }
      cv::Mat(1, out.cols, CV_64FC(channels), row.data()).convertTo(scaled, out.depth());
      Convert(scaled, out.depth(), out.channels()).copyTo(out.row(y));
    }
  }));
  return out;
}

}  // namespace texsynth
