// The kernels that images are resampled with, in arithmetic that rounds alike on every processor.
#pragma once

#include <cmath>
#include <numbers>

namespace texsynth {

// sin(pi x) / (pi x), to within 1e-13.
inline double Sinc(double x) {
  if (x == 0) return 1;
  const double whole = std::round(x);
  const double angle = std::numbers::pi * (x - whole);
  double series = 1;
  for (int power = 17; power > 1; power -= 2)
    series = 1 - series * angle * angle / (power * (power - 1));
  return (static_cast<int>(whole) % 2 == 0 ? series : -series) * (x - whole) / x;
}

// For `x` within that many `lobes` of 0.
inline double Lanczos(double x, int lobes) { return Sinc(x) * Sinc(x / lobes); }

// The cubic of Keys (1981) with that `slope` at 1, for `x` within 2 of 0. At -0.5 it is
// Catmull-Rom.
inline double Cubic(double x, double slope) {
  x = std::abs(x);
  return x < 1 ? ((slope + 2) * x - (slope + 3)) * x * x + 1 : (((x - 5) * x + 8) * x - 4) * slope;
}

}  // namespace texsynth
