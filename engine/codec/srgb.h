// The sRGB transfer function of IEC 61966-2-1, with the same results on every processor.
#pragma once

namespace texsynth {

// Both clip their argument to 0 to 1, and are within 1e-6 of the exact curve.
double SrgbToLinear(double value);
double LinearToSrgb(double value);

}  // namespace texsynth
