// The natural logarithm and its inverse, in arithmetic that rounds the same on every processor.
// Both are good to about seven digits.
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

inline double Exp(double value) {
  const double doublings = std::round(value / std::numbers::ln2);
  const double rest = value - doublings * std::numbers::ln2;
  double sum = 1;
  for (int term = 7; term > 0; --term) sum = 1 + sum * rest / term;
  return std::ldexp(sum, static_cast<int>(doublings));
}

}  // namespace texsynth
