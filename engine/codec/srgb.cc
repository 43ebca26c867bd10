#include "engine/codec/srgb.h"

#include <algorithm>
#include <array>
#include <climits>  // softfloat.hpp lacks it.
#include <cmath>
#include <opencv2/core/softfloat.hpp>

namespace texsynth {
namespace {

constexpr double kGamma = 2.4;
constexpr double kOffset = 0.055;
// Near black the curve is a straight line of this slope, up to this encoded value.
constexpr double kToeSlope = 12.92;
constexpr double kToeEnd = 0.04045;

// A power of numbers from 0 to 1, interpolated in a table. The table is made in software floating
// point, because std::pow rounds differently between processors.
class Power {
 public:
  explicit Power(double exponent) {
    for (int i = 1; i <= kSteps; ++i) {
      table_[i] = cv::pow(cv::softdouble(1.0 * i / kSteps), cv::softdouble(exponent));
    }
  }

  double Of(double base) const {
    const int i = std::min(static_cast<int>(base * kSteps), kSteps - 1);
    return table_[i] + (table_[i + 1] - table_[i]) * (base * kSteps - i);
  }

 private:
  static constexpr int kSteps = 1024;
  std::array<double, kSteps + 1> table_{};
};

}  // namespace

double SrgbToLinear(double value) {
  static const Power power(kGamma);
  value = std::clamp(value, 0.0, 1.0);
  return value <= kToeEnd ? value / kToeSlope : power.Of((value + kOffset) / (1 + kOffset));
}

double LinearToSrgb(double value) {
  // The table is indexed by the square root, which leaves a curve straight enough to interpolate.
  static const Power power(2 / kGamma);
  value = std::clamp(value, 0.0, 1.0);
  return value <= kToeEnd / kToeSlope ? value * kToeSlope
                                      : (1 + kOffset) * power.Of(std::sqrt(value)) - kOffset;
}

}  // namespace texsynth
