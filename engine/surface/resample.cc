#include "engine/surface/resample.h"

#include <algorithm>
#include <climits>  // softfloat.hpp lacks it.
#include <cstring>
#include <numbers>
#include <opencv2/core.hpp>
#include <opencv2/core/softfloat.hpp>
#include <span>

#include "engine/codec/srgb.h"
#include "engine/image/depth.h"
#include "engine/image/float4.h"
#include "engine/runtime/status.h"
#include "engine/surface/normals.h"

namespace texsynth {
namespace {

// Lanczos with three lobes lets little alias. std::sin rounds differently between processors.
double Lanczos(double x) {
  const auto sinc = [](double t) {
    const double angle = std::numbers::pi * t;
    return t == 0 ? 1 : static_cast<double>(cv::sin(cv::softdouble(angle))) / angle;
  };
  return sinc(x) * sinc(x / 3);
}

// Catmull-Rom keeps a ramp straight. Lanczos would leave ripples in it, which show under light.
double CatmullRom(double x) {
  x = std::abs(x);
  return x < 1 ? (1.5 * x - 2.5) * x * x + 1 : ((2.5 - 0.5 * x) * x - 4) * x + 2;
}

// The filter along one axis.
class Taps {
 public:
  Taps(int from, int to, bool wraps) : from_(from), wraps_(wraps) {
    const double ratio = 1.0 * from / to;
    const double stretch = std::max(ratio, 1.0);
    const double radius = from > to ? 3 * ratio : from < to ? 2 : 0.5;
    for (int i = 0; i < to; ++i) {
      const double centre = (i + 0.5) * ratio - 0.5;
      const int first = cvFloor(centre - radius) + 1;
      std::vector<double> values;
      double sum = 0;
      for (int tap = first; tap < centre + radius; ++tap) {
        const double x = (tap - centre) / stretch;
        sum += values.emplace_back(from > to ? Lanczos(x) : CatmullRom(x));
      }
      firsts_.push_back(first);
      for (const double value : values) weights_.push_back(static_cast<float>(value / sum));
      ends_.push_back(weights_.size());
    }
  }

  // The first tap of result `i`. Taps may lie outside the picture; see PixelOf.
  int first(int i) const { return firsts_[i]; }
  int end(int i) const { return firsts_[i] + static_cast<int>(weights(i).size()); }
  std::span<const float> weights(int i) const {
    return {weights_.data() + ends_[i], weights_.data() + ends_[i + 1]};
  }

  int PixelOf(int tap) const {
    if (wraps_) return Wrap(tap, from_);
    const int mirrored = Wrap(tap, 2 * from_);
    return std::min(mirrored, 2 * from_ - 1 - mirrored);
  }

 private:
  int from_;
  bool wraps_;
  std::vector<int> firsts_;
  std::vector<size_t> ends_ = {0};
  std::vector<float> weights_;
};

// The weighted sum of values that lie `stride` apart, held within the range of those values.
void Filter(std::span<const float> weights, const cv::Vec4f* values, size_t stride,
            cv::Vec4f& out) {
  cv::v_float32x4 low = cv::v_load(values->val);
  cv::v_float32x4 high = low;
  cv::v_float32x4 sum = cv::v_setzero_f32();
  for (size_t k = 0; k < weights.size(); ++k) {
    const cv::v_float32x4 value = cv::v_load(values[k * stride].val);
    sum = sum + value * cv::v_setall_f32(weights[k]);
    low = cv::v_min(low, value);
    high = cv::v_max(high, value);
  }
  cv::v_store(out.val, cv::v_min(cv::v_max(sum, low), high));
}

// Converts between stored pixels and the four lanes that are filtered. The first three hold colour
// or a normal's slope and length, times the opacity. The last holds alpha or opacity.
template <typename T>
class Lanes {
 public:
  Lanes(const Map& map, bool is_srgb, const cv::Mat& opacity, cv::Size size)
      : pixels_(map.image.pixels),
        colors_(ColorChannels(pixels_)),
        has_alpha_(map.image.has_alpha()),
        full_(static_cast<float>(FullScale(pixels_.depth()))) {
    const ChannelLayout layout = LayoutOf(map);
    if (!has_alpha_ && !opacity.empty()) opacity_ = Convert(opacity, CV_8U, 1);
    weighs_ = has_alpha_
                  ? layout.meanings[colors_] == Channel::kOpacity && !map.image.tags.premultiplied
                  : !opacity_.empty();
    if (layout.unit_normals) {
      normals_.emplace(layout);
      const cv::Vec2d scale = ScaleBetween(pixels_.size(), size);
      steepening_ = static_cast<float>(std::sqrt(scale[1] / scale[0]));
    }
    if (!is_srgb || std::is_floating_point_v<T>) return;
    for (int v = 0; v <= static_cast<int>(full_); ++v) {
      to_linear_.push_back(static_cast<float>(SrgbToLinear(1.0 * v / full_)));
    }
    for (int i = 0; i <= kLinearSteps && sizeof(T) == 1; ++i) {
      to_srgb_.push_back(cv::saturate_cast<T>(full_ * LinearToSrgb(1.0 * i / kLinearSteps)));
    }
  }

  void Read(int y, cv::Vec4f* lanes) const {
    const T* pixel = pixels_.ptr<T>(y);
    for (int x = 0, step = pixels_.channels(); x < pixels_.cols; ++x, pixel += step) {
      cv::Vec4f value;
      if (normals_) {
        const cv::Vec2f slope = normals_->Slope(pixel);
        value = {slope[0] * steepening_, slope[1] / steepening_, normals_->Length(pixel), 0};
      } else {
        for (int c = 0; c < colors_; ++c) {
          value[c] = to_linear_.empty() ? pixel[c] : to_linear_[static_cast<size_t>(pixel[c])];
        }
      }
      const float alpha = has_alpha_ ? pixel[colors_] : weighs_ ? opacity_(y, x) * full_ / 255 : 0;
      if (weighs_) value *= WeightOf(alpha);
      value[3] = alpha;
      lanes[x] = value;
    }
  }

  void Write(cv::Vec4f value, T* pixel) const {
    if (has_alpha_) pixel[colors_] = cv::saturate_cast<T>(value[3]);
    if (weighs_) value *= 1 / WeightOf(value[3]);
    if (normals_) return normals_->SetSlope({value[0], value[1]}, value[2], pixel);
    for (int c = 0; c < colors_; ++c) {
      pixel[c] = !to_srgb_.empty()
                     ? to_srgb_[cvRound(std::clamp(value[c], 0.F, 1.F) * kLinearSteps)]
                 : to_linear_.empty() ? cv::saturate_cast<T>(value[c])
                                      : cv::saturate_cast<T>(full_ * LinearToSrgb(value[c]));
    }
  }

 private:
  // A step is a fifth of the darkest 8-bit one.
  static constexpr int kLinearSteps = 1 << 14;

  // Transparent pixels count a little, so that they keep their colour among themselves.
  float WeightOf(float alpha) const { return std::max(alpha, 0.F) / full_ + 1e-5F; }

  const cv::Mat& pixels_;
  int colors_;
  bool has_alpha_;
  float full_;
  cv::Mat1b opacity_;
  bool weighs_ = false;
  std::optional<NormalPixels> normals_;
  // The factor on slopes along x. Those along y are divided by it.
  float steepening_ = 1;
  // Empty unless the pixels are sRGB. The second is only for 8 bits.
  std::vector<float> to_linear_;
  std::vector<T> to_srgb_;
};

template <typename T>
absl::StatusOr<cv::Mat> ResampleAs(const Lanes<T>& lanes, const cv::Mat& from, const Canvas& to,
                                   const Context& context) {
  // Each band filters the rows around it again, so tall ones save work.
  constexpr int kBandRows = 64;
  const int width = to.size.width;
  const Taps columns(from.cols, width, to.wrap_x);
  const Taps rows(from.rows, to.size.height, to.wrap_y);
  const int left = std::max(0, -columns.first(0));
  const int right = std::max(from.cols, columns.end(width - 1));
  cv::Mat result(to.size, from.type());
  TEXSYNTH_RETURN_IF_ERROR(
      context.ParallelFor((result.rows + kBandRows - 1) / kBandRows, [&](int band) {
        const int begin = band * kBandRows;
        const int end = std::min(result.rows, begin + kBandRows);
        const int top = rows.first(begin);
        std::vector<cv::Vec4f> padded(left + right);
        cv::Vec4f* const row = padded.data() + left;
        cv::Mat4f narrowed(rows.end(end - 1) - top, width);
        for (int y = 0; y < narrowed.rows; ++y) {
          if (context.stopped()) return;
          lanes.Read(rows.PixelOf(top + y), row);
          for (int x = -left; x < 0; ++x) row[x] = row[columns.PixelOf(x)];
          for (int x = from.cols; x < right; ++x) row[x] = row[columns.PixelOf(x)];
          for (int x = 0; x < width; ++x)
            Filter(columns.weights(x), row + columns.first(x), 1, narrowed(y, x));
        }
        for (int y = begin; y < end; ++y) {
          const std::span<const float> weights = rows.weights(y);
          const cv::Vec4f* first = narrowed[rows.first(y) - top];
          T* pixel = result.ptr<T>(y);
          for (int x = 0, step = result.channels(); x < width; ++x, pixel += step) {
            cv::Vec4f value;
            Filter(weights, first + x, width, value);
            lanes.Write(value, pixel);
          }
        }
      }));
  return result;
}

// ResampleMask along y alone.
cv::Mat1b ResampleMaskRows(const cv::Mat1b& mask, int height, bool wraps) {
  const Taps taps(mask.rows, height, wraps);
  cv::Mat1b result(height, mask.cols, 255);
  for (int y = 0; y < height; ++y) {
    for (int tap = taps.first(y); tap < taps.end(y); ++tap)
      result.row(y) &= mask.row(taps.PixelOf(tap));
  }
  return result;
}

}  // namespace

absl::StatusOr<cv::Mat> Resample(const Map& map, bool is_srgb, const cv::Mat& opacity,
                                 const Canvas& to, const Context& context) {
  const cv::Mat& pixels = map.image.pixels;
  if (pixels.size() == to.size) return pixels;
  return WithDepthOf(pixels, [&]<typename T>(T) {
    return ResampleAs(Lanes<T>(map, is_srgb, opacity, to.size), pixels, to, context);
  });
}

cv::Mat ResampleNearest(const cv::Mat& pixels, cv::Size size) {
  const auto nearest = [](int i, int from, int to) {
    return static_cast<int>((2 * int64_t{i} + 1) * from / (2 * int64_t{to}));
  };
  const size_t bytes = pixels.elemSize();
  std::vector<size_t> offsets(size.width);
  for (int x = 0; x < size.width; ++x) offsets[x] = nearest(x, pixels.cols, size.width) * bytes;
  cv::Mat result(size, pixels.type());
  for (int y = 0; y < size.height; ++y) {
    const uint8_t* from = pixels.ptr(nearest(y, pixels.rows, size.height));
    for (int x = 0; x < size.width; ++x) std::memcpy(result.ptr(y, x), from + offsets[x], bytes);
  }
  return result;
}

cv::Mat1b ResampleMask(const cv::Mat1b& mask, const Canvas& to) {
  const cv::Mat1b turned = ResampleMaskRows(mask != 0, to.size.height, to.wrap_y).t();
  return ResampleMaskRows(turned, to.size.width, to.wrap_x).t();
}

}  // namespace texsynth
