// An exponential that rounds alike on every processor, which that of libm does not.
#pragma once

namespace texsynth {

// Within a thousandth for `x` from -4 to 4, and a hundredth up to 6.
inline float Exponential(float x) {
  const float small = x / 32;
  float value = 1 + small * (1 + small * (0.5F + small / 6));
  for (int i = 0; i < 5; ++i) value *= value;
  return value;
}

}  // namespace texsynth
