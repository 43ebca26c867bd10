#include "engine/render/mipmaps.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>

#include "engine/codec/srgb.h"
#include "engine/image/depth.h"
#include "engine/image/geometry.h"
#include "engine/material/channels.h"
#include "engine/material/sample_names.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// The weight of a transparent pixel. It keeps the colour where all are transparent.
constexpr float kLeastWeight = 1e-4F;

// How far a cut-out's opacity stays from one half, so that compression seldom tips it over.
constexpr float kCutOutMargin = 1.0F / 32;

// The pixels, from 2i on, that pixel i of the next level covers on one axis, and by how much.
struct Footprint {
  int count;
  std::array<float, 3> weights;
};

Footprint FootprintOf(int i, int side) {
  if (side == 1) return {1, {1}};
  if (side % 2 == 0) return {2, {0.5F, 0.5F}};
  const int half = side / 2;
  return {3, {1.0F * (half - i) / side, 1.0F * half / side, 1.0F * (i + 1) / side}};
}

template <int kChannels>
void HalveRow(const float* in, int width, float* out) {
  if (width % 2 == 0) {
    for (int x = 0; x < width / 2; ++x, in += 2 * kChannels) {
      for (int c = 0; c < kChannels; ++c) *out++ = (in[c] + in[kChannels + c]) * 0.5F;
    }
    return;
  }
  for (int x = 0; x < std::max(1, width / 2); ++x, in += 2 * kChannels) {
    const auto [count, weights] = FootprintOf(x, width);
    for (int c = 0; c < kChannels; ++c, ++out) {
      *out = 0;
      for (int i = 0; i < count; ++i) *out += weights[i] * in[i * kChannels + c];
    }
  }
}

// Rounds 255 * LinearToSrgb by looking it up, which is several times as quick.
class SrgbBytes {
 public:
  SrgbBytes() {
    for (int step = 0; step < kSteps; ++step) {
      // No step holds more than one change of the byte. Bisection finds it to the last bit.
      float low = 1.0F * step / kSteps;
      float high = (step + 1.0F) / kSteps;
      bytes_[step] = Computed(low);
      while (Computed(high) != bytes_[step] && std::nextafter(low, high) < high) {
        const float middle = (low + high) / 2;
        (Computed(middle) == bytes_[step] ? low : high) = middle;
      }
      changes_[step] = Computed(high) == bytes_[step] ? INFINITY : high;
    }
  }

  uint8_t Of(float linear) const {
    const int step = static_cast<int>(std::clamp(linear * kSteps, 0.0F, kSteps - 1.0F));
    return bytes_[step] + (linear >= changes_[step] ? 1 : 0);
  }

 private:
  static constexpr int kSteps = 4096;

  static uint8_t Computed(float linear) {
    return cv::saturate_cast<uint8_t>(LinearToSrgb(linear) * 255);
  }

  std::array<uint8_t, kSteps> bytes_{};
  std::array<float, kSteps> changes_{};
};

// Between stored pixels and the floats that are averaged: linear, and weighted by opacity.
template <typename T>
class Encoding {
 public:
  Encoding(const Map& map, const ChannelLayout& layout, bool is_srgb)
      : channels_(map.image.pixels.channels()),
        colors_(ColorChannels(map.image.pixels)),
        full_(FullScale(map.image.pixels.depth())),
        weighs_(map.image.has_alpha() && layout.meanings[colors_] == Channel::kOpacity &&
                map.role != Role::kOpacity),
        normals_(layout.unit_normals ? layout.normals : std::nullopt) {
    if (!is_srgb || std::is_floating_point_v<T>) return;
    linear_.resize(static_cast<size_t>(full_) + 1);
    for (size_t v = 0; v < linear_.size(); ++v) linear_[v] = SrgbToLinear(1.0 * v / full_);
  }

  void Decode(const T* in, int width, float* out) const {
    const int count = width * channels_;
    if (linear_.empty()) {
      std::copy_n(in, count, out);
    } else {
      for (int i = 0; i < count; ++i) out[i] = linear_[static_cast<size_t>(in[i])];
      for (int i = colors_; i < count && colors_ < channels_; i += channels_) out[i] = in[i];
    }
    for (int i = 0; i < count && weighs_; i += channels_) {
      out[i + colors_] = std::clamp(out[i + colors_], 0.0F, full_);
      const float weight = WeightOf(out + i);
      for (int c = 0; c < colors_; ++c) out[i + c] *= weight;
    }
  }

  void Encode(const float* in, int width, T* out) const {
    if (!weighs_ && !normals_ && linear_.empty()) {
      std::transform(in, in + width * channels_, out,
                     [](float v) { return cv::saturate_cast<T>(v); });
      return;
    }
    if (sizeof(T) == 1 && !weighs_ && !normals_ && colors_ == channels_) {
      static const SrgbBytes srgb;
      std::transform(in, in + width * channels_, out, [](float v) { return srgb.Of(v); });
      return;
    }
    for (int x = 0; x < width; ++x, in += channels_, out += channels_) {
      std::array<float, 3> color{};
      for (int c = 0; c < colors_; ++c) color[c] = weighs_ ? in[c] / WeightOf(in) : in[c];
      if (normals_) normals_->Normalize(color.data());
      for (int c = 0; c < colors_; ++c) {
        out[c] = cv::saturate_cast<T>(linear_.empty() ? color[c] : LinearToSrgb(color[c]) * full_);
      }
      if (colors_ < channels_) out[colors_] = cv::saturate_cast<T>(in[colors_]);
    }
  }

 private:
  float WeightOf(const float* pixel) const { return pixel[colors_] / full_ + kLeastWeight; }

  int channels_;
  int colors_;
  float full_;
  bool weighs_;
  std::optional<NormalEncoding> normals_;
  // The linear value of each sRGB value. It is empty if the values are averaged as they are.
  std::vector<float> linear_;
};

// `row(y, buffer)` returns a row of the level above, which it may write to `buffer`.
absl::StatusOr<cv::Mat> Halve(cv::Size size, int channels,
                              absl::FunctionRef<const float*(int, float*)> row,
                              const Context& context) {
  constexpr decltype(&HalveRow<1>) kHalveRow[] = {HalveRow<1>, HalveRow<2>, HalveRow<3>,
                                                  HalveRow<4>};
  cv::Mat halved(std::max(1, size.height / 2), std::max(1, size.width / 2), CV_32FC(channels));
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(size.width, halved.rows, [&](int begin, int end) {
    std::vector<float> buffer(size.width * channels);
    std::vector<float> sum(buffer.size());
    for (int y = begin; y < end; ++y) {
      const Footprint footprint = FootprintOf(y, size.height);
      std::ranges::fill(sum, 0.0F);
      for (int r = 0; r < footprint.count; ++r) {
        const float* in = row(2 * y + r, buffer.data());
        const float weight = footprint.weights[r];
        for (size_t i = 0; i < sum.size(); ++i) sum[i] += weight * in[i];
      }
      kHalveRow[channels - 1](sum.data(), size.width, halved.ptr<float>(y));
    }
  }));
  return halved;
}

// The share of pixels that pass the alpha test.
double CoverageOf(const cv::Mat& pixels, int channel) {
  cv::Mat plane;
  cv::extractChannel(pixels, plane, channel);
  return 1.0 * cv::countNonZero(plane > FullScale(pixels.depth()) / 2) / Area(pixels.size());
}

// Moves the opacity that `coverage` of the pixels exceed to one half, and leaves 0 and 1 in place.
template <typename T>
void KeepCoverage(const cv::Mat& means, int channel, double coverage, cv::Mat& level) {
  const auto full = static_cast<float>(FullScale(level.depth()));
  const int channels = means.channels();
  const auto opacity = [&](size_t i) {
    return std::clamp(means.ptr<float>()[i * channels + channel] / full, 0.0F, 1.0F);
  };
  // Averages of hard edges are often equal. A low-discrepancy sequence spreads those that pass.
  const auto rank = [&](size_t i) {
    const size_t x = i % means.cols;
    const size_t y = i / means.cols;
    return static_cast<uint32_t>(opacity(i) * 65535) << 16 |
           static_cast<uint16_t>(49471 * x + 37345 * y);
  };
  std::vector<uint32_t> ranks(means.total());
  for (size_t i = 0; i < ranks.size(); ++i) ranks[i] = rank(i);
  const auto failing = static_cast<size_t>(std::lround((1 - coverage) * ranks.size()));
  const auto first_passing = ranks.begin() + std::min(failing, ranks.size() - 1);
  std::nth_element(ranks.begin(), first_passing, ranks.end());
  // Where the ranks have a gap around one half, the opacities need not move.
  const auto opacity_of = [](uint32_t key) { return (key >> 16) / 65535.0F; };
  const float highest_failing =
      failing == 0 ? 0 : opacity_of(*std::max_element(ranks.begin(), ranks.begin() + failing));
  const float lowest_passing = failing == ranks.size() ? 1 : opacity_of(*first_passing);
  const float down = std::min(1.0F, (0.5F - kCutOutMargin) / std::max(highest_failing, 1e-6F));
  const float up = std::min(1.0F, (0.5F - kCutOutMargin) / std::max(1 - lowest_passing, 1e-6F));
  for (size_t i = 0; i < ranks.size(); ++i) {
    const bool passes = failing < ranks.size() && rank(i) >= *first_passing;
    const float moved = passes ? 1 - (1 - opacity(i)) * up : opacity(i) * down;
    level.ptr<T>()[i * channels + channel] = cv::saturate_cast<T>(moved * full);
  }
}

template <typename T>
absl::StatusOr<std::vector<cv::Mat>> MakeLevels(const Map& map, bool is_srgb,
                                                const Context& context) {
  const cv::Mat& top = map.image.pixels;
  const ChannelLayout layout = LayoutOf(map);
  const Encoding<T> encoding(map, layout, is_srgb);
  std::vector<std::pair<int, double>> coverages;
  for (int c = 0; c < top.channels(); ++c) {
    const bool is_opacity = layout.meanings[c] == Channel::kOpacity || map.role == Role::kOpacity;
    if (is_opacity && TransparencyOf(top, c) == Transparency::kCutOut) {
      coverages.emplace_back(c, CoverageOf(top, c));
    }
  }
  std::vector<cv::Mat> levels;
  // Each level is made from the unrounded means of the one above.
  cv::Mat means;
  const auto row = [&](int y, float* buffer) -> const float* {
    if (!means.empty()) return means.ptr<float>(y);
    encoding.Decode(top.ptr<T>(y), top.cols, buffer);
    return buffer;
  };
  for (cv::Size size = top.size(); Area(size) > 1; size = means.size()) {
    TEXSYNTH_ASSIGN_OR_RETURN(means, Halve(size, top.channels(), row, context));
    cv::Mat& level = levels.emplace_back(means.size(), top.type());
    TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(level.cols, level.rows, [&](int begin, int end) {
      for (int y = begin; y < end; ++y)
        encoding.Encode(means.ptr<float>(y), level.cols, level.ptr<T>(y));
    }));
    for (const auto& [channel, coverage] : coverages)
      KeepCoverage<T>(means, channel, coverage, level);
  }
  return levels;
}

}  // namespace

absl::StatusOr<std::vector<cv::Mat>> MakeMipmaps(const Map& map, bool is_srgb,
                                                 const Context& context) {
  return WithDepthOf(map.image.pixels,
                     [&]<typename T>(T) { return MakeLevels<T>(map, is_srgb, context); });
}

MipmapMaker MipmapsFor(const MapName& name, const Context& context) {
  return [name, context](const Image& top, bool is_srgb) {
    const MapName meant = AsNamedAlone(name);
    return MakeMipmaps({meant.file, meant.role, top, meant.channels}, is_srgb, context);
  };
}

Transparency TransparencyOf(const cv::Mat& pixels, int channel) {
  // Opacity maps are often JPEGs, whose black and white are not quite that.
  constexpr int kNoise = 16;
  // An edge that is on average wider than this many pixels is a gradient.
  constexpr int kWidestEdge = 4;
  cv::Mat plane;
  cv::extractChannel(pixels, plane, channel);
  const cv::Mat1b opacity = Convert(plane, CV_8U, 1);
  int64_t partial = 0;
  int64_t passing = 0;
  int64_t crossings = 0;
  for (int y = 0; y < opacity.rows; ++y) {
    const uint8_t* row = opacity[y];
    const uint8_t* above = opacity[std::max(0, y - 1)];
    for (int x = 0; x < opacity.cols; ++x) {
      partial += row[x] > kNoise && row[x] < 255 - kNoise ? 1 : 0;
      passing += row[x] >> 7;
      crossings += ((row[x] ^ above[x]) >> 7) + ((row[x] ^ row[std::max(0, x - 1)]) >> 7);
    }
  }
  if (partial == 0 && passing == Area(opacity.size())) return Transparency::kOpaque;
  return partial <= kWidestEdge * crossings && 2 * partial <= Area(opacity.size())
             ? Transparency::kCutOut
             : Transparency::kBlended;
}

}  // namespace texsynth
