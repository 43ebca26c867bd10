#include "engine/photo/scale_gradient.h"

#include <algorithm>
#include <array>
#include <numbers>
#include <opencv2/imgproc.hpp>
#include <vector>

#include "engine/image/geometry.h"
#include "engine/photo/least_squares.h"
#include "engine/photo/logarithm.h"

namespace texsynth {
namespace {

constexpr int kShortestSide = 192;
// The picture is cut into this many parts along each side.
constexpr int kParts = 6;
// A band is the difference between two Gaussian blurs, half an octave apart.
constexpr double kFinestSigma = 0.7;
constexpr int kBands = 7;
constexpr double kBandStep = std::numbers::ln2 / 2;
// A feature's size goes with this power of its nearness: 1 across the line of sight, and along it 2
// if it is flat or 1 if it is round.
constexpr double kSizeExponent = 1.3;
// The horizons that are tried: this many steps of this size to each side of zero, on both axes.
constexpr int kSteps = 26;
constexpr double kStep = 0.1;
// The horizon must leave at most this share of the spectra's differences, and be at least this
// near. A surface that is coarser on one side by itself does less.
constexpr double kMaxErrorRatio = 0.68;
constexpr double kMinGradient = 0.35;

struct Part {
  cv::Vec2d place;
  // The slope of the logarithmic spectrum from each band to the next, which light does not change.
  std::array<double, kBands - 1> slopes;
};

std::vector<Part> MeasureParts(const cv::Mat1w& grey, const cv::Mat1b& usable) {
  std::vector<cv::Mat1w> bands(kBands);
  // OpenCV blurs integers exactly.
  cv::Mat1w finer;
  double sigma = kFinestSigma;
  cv::GaussianBlur(grey, finer, {}, sigma);
  for (cv::Mat1w& band : bands) {
    cv::Mat1w coarser;
    cv::GaussianBlur(finer, coarser, {}, sigma);
    cv::absdiff(finer, coarser, band);
    finer = coarser;
    sigma *= std::numbers::sqrt2;
  }
  const double side = std::max(grey.cols, grey.rows);
  const cv::Size size = grey.size() / kParts;
  std::vector<Part> parts;
  for (int i = 0; i < kParts * kParts; ++i) {
    const cv::Rect rect({i % kParts * size.width, i / kParts * size.height}, size);
    if (2 * cv::countNonZero(usable(rect)) < rect.area()) continue;
    const cv::Point doubled = rect.tl() + rect.br() - cv::Point(grey.size());
    Part& part = parts.emplace_back(Part{cv::Vec2d(doubled.x, doubled.y) / (2 * side)});
    const auto level = [&](int band) {
      return Log(cv::mean(bands[band](rect), usable(rect))[0] + 4);
    };
    for (int band = 0; band + 1 < kBands; ++band) part.slopes[band] = level(band + 1) - level(band);
  }
  return parts;
}

// What is left when one smooth spectrum, shifted as `horizon` says, is fitted to all parts.
double ErrorOf(const std::vector<Part>& parts, const cv::Vec2d& horizon) {
  constexpr double kLeastNearness = 0.12;
  LeastSquares<3> fit;
  for (const Part& part : parts) {
    const double nearness = 1 - horizon.dot(part.place);
    if (nearness < kLeastNearness) return INFINITY;
    const double shift = kSizeExponent * Log(nearness);
    for (int band = 0; band + 1 < kBands; ++band) {
      const double scale = (band - kBands / 2.0) * kBandStep - shift;
      fit.Add({1, scale, scale * scale}, part.slopes[band]);
    }
  }
  return fit.ErrorOf(fit.Solve());
}

// The same if all parts have one spectrum, of any shape.
double FlatError(const std::vector<Part>& parts) {
  double error = 0;
  for (int band = 0; band + 1 < kBands; ++band) {
    LeastSquares<1> fit;
    for (const Part& part : parts) fit.Add({1}, part.slopes[band]);
    error += fit.ErrorOf(fit.Solve());
  }
  return error;
}

double Foreshortening(const cv::Mat1w& grey, const cv::Mat1b& usable, const cv::Vec2d& horizon) {
  double along = 1;
  double across = 1;
  for (int y = 1; y + 1 < grey.rows; ++y) {
    for (int x = 1; x + 1 < grey.cols; ++x) {
      if (usable(y, x) == 0) continue;
      const cv::Vec2d slope(grey(y, x + 1) - grey(y, x - 1), grey(y + 1, x) - grey(y - 1, x));
      along += std::abs(slope.dot(horizon));
      across += std::abs(slope.dot({horizon[1], -horizon[0]}));
    }
  }
  return along / across;
}

}  // namespace

std::optional<ScaleGradient> FindScaleGradient(const Features& picture, const cv::Mat1b& usable) {
  if (ShortSide(picture.size()) < kShortestSide) return std::nullopt;
  cv::Mat1w grey(picture.size());
  std::transform(picture.begin(), picture.end(), grey.begin(), [](const cv::Vec4b& pixel) {
    return static_cast<uint16_t>(32 * (pixel[0] + 2 * pixel[1] + pixel[2]));
  });
  const std::vector<Part> parts = MeasureParts(grey, usable);
  if (std::ssize(parts) < kParts * kParts / 2) return std::nullopt;
  cv::Vec2d best;
  double least = INFINITY;
  for (int y = -kSteps; y <= kSteps; ++y) {
    for (int x = -kSteps; x <= kSteps; ++x) {
      const cv::Vec2d horizon(x * kStep, y * kStep);
      if (const double error = ErrorOf(parts, horizon); error < least) {
        least = error;
        best = horizon;
      }
    }
  }
  if (!(least < kMaxErrorRatio * FlatError(parts)) || best.dot(best) < kMinGradient * kMinGradient)
    return std::nullopt;
  cv::blur(grey, grey, {3, 3});
  return ScaleGradient{best, Foreshortening(grey, usable, best)};
}

}  // namespace texsynth
