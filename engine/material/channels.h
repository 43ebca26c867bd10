// What each channel of a map means, which decides how it is resampled, turned and blended.
#pragma once

#include <array>
#include <cmath>
#include <opencv2/core/mat.hpp>
#include <optional>

#include "engine/material/material.h"

namespace texsynth {

enum class Channel {
  kColor,
  kNormal,
  kHeight,
  kScalar,   // Roughness or occlusion.
  kMask,     // Metallic or an opacity map: interpolated, but never blended.
  kOpacity,  // An alpha channel that hides the others where it is zero.
  kLabel,    // May hold identifiers, so it is only ever copied.
};

// A stored value is zero + scale * component.
struct NormalEncoding {
  float zero;
  float scale;

  template <typename T>
  cv::Vec3f Decode(const T* pixel) const {
    return {(pixel[0] - zero) / scale, (pixel[1] - zero) / scale, (pixel[2] - zero) / scale};
  }

  template <typename T>
  float Length(const T* pixel) const {
    const cv::Vec3f normal = Decode(pixel);
    return std::sqrt(normal.dot(normal));
  }

  // Gives the normal the length `wanted`.
  template <typename T>
  void Normalize(T* pixel, float wanted = 1) const {
    const cv::Vec3f normal = Decode(pixel);
    const float length = Length(pixel);
    const cv::Vec3f unit = length > 1e-6F ? normal / length : cv::Vec3f(0, 0, 1);
    for (int c = 0; c < 3; ++c) pixel[c] = cv::saturate_cast<T>(zero + scale * wanted * unit[c]);
  }
};

struct ChannelLayout {
  // One for each channel that the map has.
  std::array<Channel, 4> meanings;
  // Set if the first two channels are the x and y of a normal.
  std::optional<NormalEncoding> normals;
  // The first three channels really hold unit vectors. A file may be misnamed, or store only two
  // components.
  bool unit_normals = false;
  bool green_up = false;
};

// From the map's roles and, where they do not say, from its pixels.
ChannelLayout LayoutOf(const Map& map);

}  // namespace texsynth
