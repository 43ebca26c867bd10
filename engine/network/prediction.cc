#include "engine/network/prediction.h"

#include <algorithm>

#include "engine/network/exponential.h"
#include "engine/network/unet.h"

namespace texsynth {
namespace {

// The channels of the last layer, as scripts/relief_network/model.py reads them.
enum Channel {
  kAcross = 0,
  kDown = 4,
  kShading = 8,
  kJoint = 12,
  kAsHeight = 16,
  kAsAcross,
  kAsDown,
  kAsShading,
  kCore,
  kHasCells,
  kSteepness,
  kRoughness,
  kSun,
};

constexpr float kUnit = 1.F / Tensor::kOne;

template <typename T, typename Value>
cv::Mat_<T> PlaneOf(cv::Size size, const Value& value) {
  cv::Mat_<T> plane(size);
  for (int y = 0; y < size.height; ++y) {
    T* row = plane[y];
    for (int x = 0; x < size.width; ++x) row[x] = value(x, y);
  }
  return plane;
}

// A byte holds log odds of up to 6 either way.
constexpr float kStepsPerLogOdds = 64.F / 3;
constexpr float kEvenOdds = Prediction::kEven + 0.5F;

// The network gives a third of the log odds.
uint8_t Evidence(float value) {
  return cv::saturate_cast<uint8_t>(kEvenOdds + 3 * kStepsPerLogOdds * value);
}

// The pixel at `at` on one axis. One beyond an edge that does not wrap is taken from that edge.
int Within(int at, int length, bool wraps) { return wraps ? at : std::clamp(at, 0, length - 1); }

}  // namespace

Prediction::Prediction(const SurfacePicture& picture, Runner& runner)
    : input_(MakeNetworkInput(picture)),
      usable_(picture.usable),
      head_(RunUnet(input_.tensor, runner)) {}

float Prediction::Sharp(int first, int x, int y) const {
  return Nearest(first + y % 2 * 2 + x % 2, x, y);
}

float Prediction::Nearest(int channel, int x, int y) const {
  const int16_t* pixel = head_.At(x / 2, y / 2);
  return kUnit * static_cast<float>(pixel[channel]);
}

float Prediction::Smooth(int channel, int x, int y) const {
  const Canvas& half = head_.canvas();
  const int other_x = Within(x / 2 + x % 2 * 2 - 1, half.size.width, half.wrap_x);
  const int other_y = Within(y / 2 + y % 2 * 2 - 1, half.size.height, half.wrap_y);
  const auto in_row = [&](int row) {
    return 3 * head_.At(x / 2, row)[channel] + head_.At(other_x, row)[channel];
  };
  return kUnit / 16 * static_cast<float>(3 * in_row(y / 2) + in_row(other_y));
}

float Prediction::Light(int x, int y) const {
  const Canvas& canvas = input_.tensor.canvas();
  return kUnit *
         static_cast<float>(*input_.tensor.At(Within(x, canvas.size.width, canvas.wrap_x),
                                              Within(y, canvas.size.height, canvas.wrap_y)));
}

cv::Mat2f Prediction::Slopes() const {
  const cv::Mat1f light = PlaneOf<float>(usable_.size() + cv::Size(2, 2),
                                         [&](int x, int y) { return Light(x - 1, y - 1); });
  return PlaneOf<cv::Vec2f>(usable_.size(), [&](int x, int y) {
    if (usable_(y, x) == 0) return cv::Vec2f();
    const float left = light(y + 1, x);
    const float right = light(y + 1, x + 2);
    const float above = light(y, x + 1);
    const float below = light(y + 2, x + 1);
    const float detail = light(y + 1, x + 1) - (left + right + above + below) / 4;
    const float as_height = Nearest(kAsHeight, x, y);
    return cv::Vec2f(
        Sharp(kAcross, x, y) + as_height * (right - left) + Nearest(kAsAcross, x, y) * detail,
        Sharp(kDown, x, y) + as_height * (below - above) + Nearest(kAsDown, x, y) * detail);
  });
}

float Prediction::Steepness() const {
  double sum = 0;
  double count = 1e-3;
  for (int y = 0; y < usable_.rows; y += 2) {
    for (int x = 0; x < usable_.cols; x += 2) {
      if (usable_(y, x) == 0) continue;
      sum += Nearest(kSteepness, x, y);
      ++count;
    }
  }
  return Exponential(static_cast<float>(sum / count) - 1.5F);
}

cv::Mat1f Prediction::Shading() const {
  return PlaneOf<float>(usable_.size(), [&](int x, int y) {
    return input_.contrast * (Sharp(kShading, x, y) + Nearest(kAsShading, x, y) * Light(x, y));
  });
}

cv::Mat1f Prediction::Roughness() const {
  return PlaneOf<float>(usable_.size(),
                        [&](int x, int y) { return 0.7F + Smooth(kRoughness, x, y) / 4; });
}

cv::Mat1f Prediction::Sun() const {
  return PlaneOf<float>(usable_.size(), [&](int x, int y) { return Smooth(kSun, x, y) / 4; });
}

cv::Mat1f Prediction::HeightGains() const {
  // The difference of two neighbours is twice the slope.
  return PlaneOf<float>(
      usable_.size(), [&](int x, int y) { return 2 * Smooth(kAsHeight, x, y) / input_.contrast; });
}

cv::Mat1f Prediction::ShadingGains() const {
  return PlaneOf<float>(usable_.size(), [&](int x, int y) { return Smooth(kAsShading, x, y); });
}

double Prediction::Probability(int evidence) {
  return 1 / (1 + Exponential((kEvenOdds - static_cast<float>(evidence)) / kStepsPerLogOdds));
}

cv::Mat1b Prediction::Joints() const {
  return PlaneOf<uint8_t>(usable_.size(),
                          [&](int x, int y) { return Evidence(Sharp(kJoint, x, y)); });
}

cv::Mat1b Prediction::Cores() const {
  return PlaneOf<uint8_t>(usable_.size(),
                          [&](int x, int y) { return Evidence(Smooth(kCore, x, y)); });
}

cv::Mat1b Prediction::HasCells() const {
  return PlaneOf<uint8_t>(usable_.size(),
                          [&](int x, int y) { return Evidence(Nearest(kHasCells, x, y)); });
}

}  // namespace texsynth
