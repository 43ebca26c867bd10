#include "engine/material/channels.h"

#include "engine/image/depth.h"

namespace texsynth {
namespace {

// The mean of `measure` over a coarse grid of pixels.
template <typename Measure>
double MeanOverGrid(const cv::Mat& pixels, const Measure& measure) {
  constexpr int kSide = 32;
  double sum = 0;
  WithDepthOf(pixels, [&]<typename T>(T) {
    for (int y = 0; y < kSide; ++y) {
      for (int x = 0; x < kSide; ++x) {
        sum += measure(pixels.ptr<T>(y * pixels.rows / kSide, x * pixels.cols / kSide));
      }
    }
  });
  return sum / (kSide * kSide);
}

Channel MeaningOf(Role role, int channel) {
  switch (role) {
    case Role::kBaseColor:
    case Role::kEmissive:
      return Channel::kColor;
    case Role::kNormalGl:
    case Role::kNormalDx:
      return Channel::kNormal;
    case Role::kHeight:
      return Channel::kHeight;
    case Role::kRoughness:
    case Role::kOcclusion:
      return Channel::kScalar;
    case Role::kOrm:
      return channel < 2 ? Channel::kScalar : Channel::kMask;
    case Role::kMetallic:
    case Role::kOpacity:
      return Channel::kMask;
    default:
      return Channel::kLabel;
  }
}

// Unless a name says otherwise, colour's alpha is opacity. Data maps use theirs for height or
// smoothness, which unlike a cut-out's opacity is seldom empty or full.
Channel MeaningOfAlpha(const Map& map) {
  if (const std::optional<Role> role = map.channels[3]) {
    return *role == Role::kOpacity ? Channel::kOpacity : MeaningOf(*role, 0);
  }
  const Channel own = MeaningOf(map.role, 0);
  if (own == Channel::kLabel || !map.may_have_opacity()) return Channel::kLabel;
  if (own == Channel::kColor || map.role == Role::kOpacity) return Channel::kOpacity;
  const cv::Mat& pixels = map.image.pixels;
  const double extreme_share = MeanOverGrid(pixels, [&](const auto* pixel) {
    const double alpha = pixel[pixels.channels() - 1];
    return alpha == 0 || alpha == FullScale(pixels.depth()) ? 1 : 0;
  });
  return extreme_share > 0.5 ? Channel::kOpacity : Channel::kHeight;
}

void FindNormalEncoding(const cv::Mat& pixels, ChannelLayout& layout) {
  constexpr double kMostLengthError = 0.25;
  constexpr double kLeastMeanZ = 0.25;
  const auto length_error = [&](NormalEncoding encoding) {
    return MeanOverGrid(pixels, [&](const auto* pixel) {
      const cv::Vec3f normal = encoding.Decode(pixel);
      return std::abs(std::sqrt(normal.dot(normal)) - 1);
    });
  };
  const auto half = static_cast<float>(FullScale(pixels.depth()) / 2);
  layout.normals = {half, half};
  // Float maps come both as 0 to 1 and as -1 to 1.
  if (constexpr NormalEncoding kSigned{0, 1}; pixels.depth() == CV_32F) {
    const double as_signed = length_error(kSigned);
    const double as_unsigned = length_error(*layout.normals);
    // With only two components neither has unit length, but the mean direction is still flat.
    const bool centred_on_zero =
        MeanOverGrid(pixels, [](const auto* pixel) { return (pixel[0] + pixel[1]) / 2.0; }) < 0.25;
    if (std::min(as_signed, as_unsigned) < kMostLengthError ? as_signed < as_unsigned
                                                            : centred_on_zero) {
      layout.normals = kSigned;
    }
  }
  // With an empty blue or with x in alpha, the first three channels can have unit length by chance.
  const double mean_z =
      MeanOverGrid(pixels, [&](const auto* pixel) { return layout.normals->Decode(pixel)[2]; });
  layout.unit_normals = layout.meanings[2] == Channel::kNormal && mean_z > kLeastMeanZ &&
                        length_error(*layout.normals) < kMostLengthError;
}

}  // namespace

ChannelLayout LayoutOf(const Map& map) {
  const cv::Mat& pixels = map.image.pixels;
  ChannelLayout layout{.green_up = map.role == Role::kNormalGl};
  layout.meanings.fill(Channel::kLabel);
  for (int c = 0; c < ColorChannels(pixels); ++c) {
    layout.meanings[c] = map.channels[c] ? MeaningOf(*map.channels[c], 0) : MeaningOf(map.role, c);
  }
  if (map.image.has_alpha()) layout.meanings[pixels.channels() - 1] = MeaningOfAlpha(map);
  if (pixels.channels() >= 3 && layout.meanings[0] == Channel::kNormal) {
    FindNormalEncoding(pixels, layout);
  }
  return layout;
}

}  // namespace texsynth
