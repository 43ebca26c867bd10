// The natural logarithm, to about seven digits, in arithmetic that rounds the same on every
// processor.
#pragma once

#include <cmath>
#include <numbers>

namespace texsynth {

// `value` must be positive.
inline double Log(double value) {
  int exponent = 0;
  const double mantissa = std::frexp(value, &exponent) * std::numbers::sqrt2;
  const double t = (mantissa - 1) / (mantissa + 1);
  const double s = t * t;
  return 2 * t * (1 + s * (1. / 3 + s * (1. / 5 + s / 7))) + (exponent - 0.5) * std::numbers::ln2;
}

}  // namespace texsynth
