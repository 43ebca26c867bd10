// Arithmetic on OpenCV's vector of four floats. Its later releases have functions in place of
// these operators; where it has its own, they are preferred to templates.
#pragma once

#include <concepts>
#include <opencv2/core.hpp>
#include <opencv2/core/hal/intrin.hpp>

namespace texsynth {

template <std::same_as<cv::v_float32x4> Float4>
Float4 operator+(const Float4& a, const Float4& b) {
  return v_add(a, b);
}

template <std::same_as<cv::v_float32x4> Float4>
Float4 operator-(const Float4& a, const Float4& b) {
  return v_sub(a, b);
}

template <std::same_as<cv::v_float32x4> Float4>
Float4 operator*(const Float4& a, const Float4& b) {
  return v_mul(a, b);
}

}  // namespace texsynth
