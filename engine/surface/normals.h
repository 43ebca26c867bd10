// The pixels of a normal map as the slopes of a surface. A slope is (dh/dx, dh/dy), with y down.
#pragma once

#include <algorithm>
#include <cmath>
#include <opencv2/core/mat.hpp>

#include "engine/material/channels.h"

namespace texsynth {

// Takes a slope g to the slope M * (g[0], g[1], 1).
using SlopeChange = cv::Matx23f;

// Two changes that are nearer than this give the same pixels, but for rounding.
inline constexpr double kNoSlopeChange = 1e-3;

// What becomes of slopes when each pixel of a picture is read from `jacobian` times its position.
inline SlopeChange SlopeChangeOf(const cv::Matx22f& jacobian) {
  return {jacobian(0, 0), jacobian(1, 0), 0, jacobian(0, 1), jacobian(1, 1), 0};
}

// A stored normal with all three components, less the value that stands for 0.
template <typename T>
cv::Vec3f CentredNormal(const T* pixel, NormalEncoding encoding) {
  return {pixel[0] - encoding.zero, pixel[1] - encoding.zero, pixel[2] - encoding.zero};
}

// Stores the direction of such a `vector`, at the length whose square is given.
template <typename T>
inline void StoreNormal(cv::Vec3f vector, float squared_length, NormalEncoding encoding, T* pixel) {
  if (vector.dot(vector) < 1e-12F) vector = {0, 0, 1};
  const float gain = std::sqrt(squared_length / vector.dot(vector));
  for (int c = 0; c < 3; ++c) pixel[c] = cv::saturate_cast<T>(encoding.zero + gain * vector[c]);
}

// Reads and writes the normals of one map. Their lengths are kept apart from their directions,
// since a reduced map has short ones. A map that stores only x and y keeps its third channel as it
// is.
class NormalPixels {
 public:
  // `layout` must have normals.
  explicit NormalPixels(const ChannelLayout& layout)
      : encoding_(*layout.normals),
        has_z_(layout.unit_normals),
        y_sign_(layout.green_up ? 1 : -1) {}

  template <typename T>
  float Length(const T* pixel) const {
    return has_z_ ? encoding_.Length(pixel) : 1;
  }

  template <typename T>
  cv::Vec2f Slope(const T* pixel) const {
    // Rounding and compression rule in normals that lie flatter.
    constexpr float kLeastZ = 0.2F;
    const cv::Vec3f vector = Vector(pixel);
    const float z = std::max(vector[2], kLeastZ);
    return {vector[0] / z, vector[1] / z};
  }

  template <typename T>
  void SetSlope(const cv::Vec2f& slope, float length, T* pixel) const {
    SetVector({slope[0], slope[1], 1}, length, pixel);
  }

  // Keeps the length, and is exact for normals of any steepness.
  template <typename T>
  void Change(const SlopeChange& change, T* pixel) const {
    if (has_z_) {
      const cv::Vec3f stored = CentredNormal(pixel, encoding_);
      const cv::Vec2f changed = change * cv::Vec3f(-stored[0], y_sign_ * stored[1], stored[2]);
      return StoreNormal({-changed[0], y_sign_ * changed[1], stored[2]}, stored.dot(stored),
                         encoding_, pixel);
    }
    const cv::Vec3f vector = Vector(pixel);
    const cv::Vec2f changed = change * vector;
    SetVector({changed[0], changed[1], vector[2]}, 1, pixel);
  }

 private:
  // A slope in homogeneous coordinates.
  template <typename T>
  cv::Vec3f Vector(const T* pixel) const {
    const cv::Vec3f n = encoding_.Decode(pixel);
    return {-n[0], y_sign_ * n[1],
            has_z_ ? n[2] : std::sqrt(std::max(0.F, 1 - n[0] * n[0] - n[1] * n[1]))};
  }

  template <typename T>
  void SetVector(const cv::Vec3f& vector, float length, T* pixel) const {
    const float gain = encoding_.scale * length / std::max(std::sqrt(vector.dot(vector)), 1e-6F);
    pixel[0] = cv::saturate_cast<T>(encoding_.zero - gain * vector[0]);
    pixel[1] = cv::saturate_cast<T>(encoding_.zero + gain * y_sign_ * vector[1]);
    if (has_z_) pixel[2] = cv::saturate_cast<T>(encoding_.zero + gain * vector[2]);
  }

  NormalEncoding encoding_;
  bool has_z_;
  float y_sign_;
};

}  // namespace texsynth
