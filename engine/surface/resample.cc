#include "engine/surface/resample.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <opencv2/core.hpp>
#include <span>

#include "engine/codec/srgb.h"
#include "engine/image/depth.h"
#include "engine/image/rounding.h"
#include "engine/runtime/status.h"
#include "engine/runtime/wide_vectors.h"
#include "engine/surface/kernels.h"
#include "engine/surface/normals.h"
#include "engine/surface/rows.h"

namespace texsynth {
namespace {

// Lanczos with three lobes lets little alias when it reduces.
constexpr int kLobes = 3;
// Catmull-Rom keeps a ramp straight when it enlarges. Lanczos would leave ripples in it, which show
// under light.
constexpr double kCatmullRom = -0.5;

// The filter along one axis.
class Taps {
 public:
  Taps(int from, int to, bool wraps) : from_(from), wraps_(wraps) {
    const double ratio = 1.0 * from / to;
    const double stretch = std::max(ratio, 1.0);
    const double radius = from > to ? kLobes * ratio : from < to ? 2 : 0.5;
    for (int i = 0; i < to; ++i) {
      const double centre = (i + 0.5) * ratio - 0.5;
      const int first = cvFloor(centre - radius) + 1;
      std::vector<double> values;
      double sum = 0;
      for (int tap = first; tap < centre + radius; ++tap) {
        const double x = (tap - centre) / stretch;
        sum += values.emplace_back(from > to ? Lanczos(x, kLobes) : Cubic(x, kCatmullRom));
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

// Converts between stored pixels and the lanes that are filtered. The first hold colour or a
// normal's slope and length, times the opacity. Alpha or opacity follows, if there is any.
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

  int count() const { return colors_ + (has_alpha_ || weighs_ ? 1 : 0); }

  // Writes the lanes of those `columns` of row `y`, kFilterLanes apart.
  void Read(int y, cv::Range columns, float* lanes) const {
    const T* pixel = pixels_.ptr<T>(y, columns.start);
    const float* const table = to_linear_.data();
    if (IsPlain()) {
      const ptrdiff_t values = ptrdiff_t{columns.size()} * colors_;
      if (to_linear_.empty()) {
#pragma GCC unroll 4
        for (ptrdiff_t i = 0; i < values; ++i) lanes[i * kFilterLanes] = pixel[i];
      } else {
#pragma GCC unroll 4
        for (ptrdiff_t i = 0; i < values; ++i)
          lanes[i * kFilterLanes] = table[static_cast<size_t>(pixel[i])];
      }
      return;
    }
    const int step = pixels_.channels();
    for (int x = columns.start; x < columns.end; ++x, pixel += step) {
      cv::Vec4f value;
      if (normals_) {
        const cv::Vec2f slope = normals_->Slope(pixel);
        value = {slope[0] * steepening_, slope[1] / steepening_, normals_->Length(pixel), 0};
      } else {
        for (int c = 0; c < colors_; ++c)
          value[c] = to_linear_.empty() ? pixel[c] : table[static_cast<size_t>(pixel[c])];
      }
      const float alpha = has_alpha_ ? pixel[colors_] : weighs_ ? opacity_(y, x) * full_ / 255 : 0;
      if (weighs_) value *= WeightOf(alpha);
      value[colors_] = alpha;
      for (int c = 0, end = count(); c < end; ++c, lanes += kFilterLanes) *lanes = value[c];
    }
  }

  // Writes `width` pixels, whose lanes lie one after the other.
  void Write(const float* lanes, int width, T* pixel) const {
    if (IsPlain()) return WithWideVectors([&] { Store(lanes, width * colors_, pixel); });
    const int step = pixels_.channels();
    for (int x = 0; x < width; ++x, lanes += count(), pixel += step) {
      if (has_alpha_) pixel[colors_] = cv::saturate_cast<T>(lanes[colors_]);
      const float gain = weighs_ ? 1 / WeightOf(lanes[colors_]) : 1;
      if (normals_) {
        normals_->SetSlope({lanes[0] * gain, lanes[1] * gain}, lanes[2] * gain, pixel);
      } else {
        std::array<float, 3> color;
        for (int c = 0; c < colors_; ++c) color[c] = lanes[c] * gain;
        Store(color.data(), colors_, pixel);
      }
    }
  }

 private:
  // A step is a fifth of the darkest 8-bit one.
  static constexpr int kLinearSteps = 1 << 14;

  // Each value is filtered by itself.
  bool IsPlain() const { return !normals_ && count() == colors_; }

  void Store(const float* values, int count, T* stored) const {
    const auto store = [&](const auto& convert) {
      std::transform(values, values + count, stored, convert);
    };
    if (!to_srgb_.empty()) {
      store([table = to_srgb_.data()](float value) {
        return table[RoundedWithin(value * kLinearSteps, 0, kLinearSteps)];
      });
    } else if (to_linear_.empty()) {
      store([](float value) { return Saturated<T>(value); });
    } else {
      store([&](float value) { return cv::saturate_cast<T>(full_ * LinearToSrgb(value)); });
    }
  }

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

// Filters rows along x, kFilterLanes of them at once. They are interleaved for that, so that each
// lane of a vector serves one row.
template <typename T>
class Narrower {
 public:
  Narrower(const Lanes<T>& lanes, const Taps& columns, int from, int to)
      : lanes_(lanes),
        columns_(columns),
        from_(from),
        to_(to),
        left_(std::max(0, -columns.first(0))),
        right_(std::max(from, columns.end(to - 1))),
        pixel_floats_(lanes.count() * kFilterLanes),
        wide_(static_cast<size_t>(left_ + right_) * pixel_floats_) {}

  // Filters those `rows` of the picture, into rows of `narrow` from `first` on.
  void Run(const std::array<int, kFilterLanes>& rows, int first, cv::Mat1f& narrow) {
    // So many pixels stay in the cache while all their rows are read.
    constexpr int kStretch = 128;
    for (int x = 0; x < from_; x += kStretch) {
      for (int i = 0; i < kFilterLanes; ++i)
        lanes_.Read(rows[i], {x, std::min(x + kStretch, from_)}, At(x) + i);
    }
    for (int x = -left_; x < 0; ++x) std::copy_n(At(columns_.PixelOf(x)), pixel_floats_, At(x));
    for (int x = from_; x < right_; ++x) std::copy_n(At(columns_.PixelOf(x)), pixel_floats_, At(x));
    std::array<float, size_t{4} * kFilterLanes> pixel;
    const int count = lanes_.count();
    const size_t stride = narrow.step1();
    float* next = narrow[first];
    for (int x = 0; x < to_; ++x) {
      FilterRows(columns_.weights(x), At(columns_.first(x)), std::span(pixel).first(pixel_floats_));
      for (int c = 0; c < count; ++c, ++next) {
        for (int i = 0; i < kFilterLanes; ++i) next[i * stride] = pixel[c * kFilterLanes + i];
      }
    }
  }

 private:
  float* At(int x) { return &wide_[static_cast<size_t>(x + left_) * pixel_floats_]; }

  const Lanes<T>& lanes_;
  const Taps& columns_;
  int from_;
  int to_;
  // The first tap lies this far before the picture, and the last before that column.
  int left_;
  int right_;
  int pixel_floats_;
  std::vector<float> wide_;
};

template <typename T>
absl::StatusOr<cv::Mat> ResampleAs(const Lanes<T>& lanes, const cv::Mat& from, const Canvas& to,
                                   const Context& context) {
  // Each band filters the rows around it again, so tall ones save work.
  constexpr int kBandRows = 64;
  const int width = to.size.width;
  const Taps columns(from.cols, width, to.wrap_x);
  const Taps rows(from.rows, to.size.height, to.wrap_y);
  // An odd number of cache lines keeps the rows from competing for one set of the cache.
  constexpr int kLineFloats = 2 * kFilterLanes;
  const int values = width * lanes.count();
  const auto length = static_cast<int>(cv::alignSize(values, kLineFloats) | kLineFloats);
  cv::Mat result(to.size, from.type());
  TEXSYNTH_RETURN_IF_ERROR(
      context.ParallelFor((result.rows + kBandRows - 1) / kBandRows, [&](int band) {
        const int begin = band * kBandRows;
        const int end = std::min(result.rows, begin + kBandRows);
        const int top = rows.first(begin);
        Narrower<T> narrower(lanes, columns, from.cols, width);
        cv::Mat1f narrowed(static_cast<int>(cv::alignSize(rows.end(end - 1) - top, kFilterLanes)),
                           length);
        narrowed.colRange(values, length) = 0;
        std::vector<float> row(length);
        for (int y = begin, done = 0; y < end; ++y) {
          for (; top + done < rows.end(y); done += kFilterLanes) {
            if (context.stopped()) return;
            std::array<int, kFilterLanes> next;
            for (int i = 0; i < kFilterLanes; ++i) next[i] = rows.PixelOf(top + done + i);
            narrower.Run(next, done, narrowed);
          }
          FilterRows(rows.weights(y), narrowed[rows.first(y) - top], row);
          lanes.Write(row.data(), width, result.ptr<T>(y));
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
    uint8_t* to = result.ptr(y);
    if (bytes == 1) {
      std::ranges::transform(offsets, to, [from](size_t offset) { return from[offset]; });
    } else {
      for (int x = 0; x < size.width; ++x) std::memcpy(to + x * bytes, from + offsets[x], bytes);
    }
  }
  return result;
}

cv::Mat1b ResampleMask(const cv::Mat1b& mask, const Canvas& to) {
  const cv::Mat1b turned = ResampleMaskRows(mask != 0, to.size.height, to.wrap_y).t();
  return ResampleMaskRows(turned, to.size.width, to.wrap_x).t();
}

}  // namespace texsynth
