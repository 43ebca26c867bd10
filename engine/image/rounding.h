// Rounding that compiles to vector code, which cvRound and cv::saturate_cast do not.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <limits>
#include <type_traits>

namespace texsynth {

// The integer from `low` to `high` that is nearest to `value`; of two, the even one. The bounds
// must lie within four million of zero.
inline int32_t RoundedWithin(float value, int32_t low, int32_t high) {
  // Floats near this are one apart, so a sum with it holds the integer in its low bits.
  constexpr float kShift = 3 << 22;
  constexpr auto kZero = std::bit_cast<int32_t>(kShift);
  return std::min(std::max(std::bit_cast<int32_t>(value + kShift), kZero + low), kZero + high) -
         kZero;
}

// `value` as a pixel's, like cv::saturate_cast.
template <typename T>
T Saturated(float value) {
  if constexpr (std::is_floating_point_v<T>) {
    return value;
  } else {
    using Limits = std::numeric_limits<T>;
    return static_cast<T>(RoundedWithin(value, Limits::min(), Limits::max()));
  }
}

}  // namespace texsynth
