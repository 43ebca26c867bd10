#include "engine/photo/lighting.h"

#include <algorithm>
#include <array>
#include <opencv2/core.hpp>
#include <vector>

#include "engine/image/geometry.h"
#include "engine/network/exponential.h"
#include "engine/photo/block_grid.h"
#include "engine/photo/least_squares.h"

namespace texsynth {
namespace {

constexpr int kCells = 24;
// The terms of polynomials of degree 0, 1, 2 and 4.
constexpr int kTerms = 15;
constexpr std::array kModels = {1, 3, 6, kTerms};
// Cross-validation splits the picture into kParts x kParts blocks. A model of higher degree must
// reduce the error to kMaxErrorRatio of the last one's, or it is only fitting the surface's own
// stains.
constexpr int kParts = 4;
constexpr double kMaxErrorRatio = 0.9;
// This steadies the terms that a mask leaves undetermined.
constexpr double kRidge = 2e-3;
constexpr double kMinRatio = 1.04;
// Beyond this ratio the light is a flash or the sun, whose colour cast may be curved too.
constexpr double kHarshRatio = 3;
constexpr double kMaxGain = 3;
constexpr double kMaxCast = 1.4;

using Equations = LeastSquares<kTerms>;
using Terms = Equations::Terms;

// Products of Legendre polynomials, which are nearly independent over the picture.
Terms TermsAt(cv::Point cell, cv::Size grid) {
  const auto legendre = [](double t) {
    const double s = t * t;
    return std::array{1.0, t, (3 * s - 1) / 2, t * (5 * s - 3) / 2, (35 * s * s - 30 * s + 3) / 8};
  };
  const auto across = legendre((2.0 * cell.x + 1) / grid.width - 1);
  const auto down = legendre((2.0 * cell.y + 1) / grid.height - 1);
  Terms terms;
  for (int degree = 0, i = 0; i < kTerms; ++degree) {
    for (int x = 0; x <= degree; ++x) terms[i++] = across[x] * down[degree - x];
  }
  return terms;
}

struct Reading {
  Terms terms;
  cv::Vec3d colour;
  int part;
};

// The model of at most `most` terms that cross-validation selects.
template <typename Value>
Terms Fit(const std::vector<Reading>& readings, int most, const Value& value) {
  std::vector<Equations> parts(size_t{kParts} * kParts);
  Equations all;
  for (const Reading& reading : readings) {
    const double measured = value(reading.colour);
    all.Add(reading.terms, measured);
    parts[reading.part].Add(reading.terms, measured);
  }
  int best = 1;
  double least = INFINITY;
  for (const int count : kModels) {
    if (count > most) break;
    double error = 0;
    for (const Equations& part : parts)
      error += part.ErrorOf(all.Without(part).Solve(count, kRidge));
    if (error >= kMaxErrorRatio * least) continue;
    least = error;
    best = count;
  }
  return all.Solve(best, kRidge);
}

double Brightness(const cv::Vec3d& colour) { return colour[0] + 2 * colour[1] + colour[2]; }

// The gains, on a grid of size `nodes`, that take out the smooth surface and the colour cast.
Lighting FitFalloff(const Features& picture, const cv::Mat1b& usable, cv::Size nodes) {
  const cv::Size grid(std::min(kCells, picture.cols), std::min(kCells, picture.rows));
  cv::Mat4i sums(grid, cv::Vec4i());
  for (int y = 0; y < picture.rows; ++y) {
    for (int x = 0; x < picture.cols; ++x) {
      const cv::Vec4b& pixel = picture(y, x);
      if (usable(y, x) == 0 || pixel[3] == 0) continue;
      // Adding 1 gives black a defined chromaticity.
      sums(y * grid.height / picture.rows, x * grid.width / picture.cols) +=
          cv::Vec4i(pixel[0] + 1, pixel[1] + 1, pixel[2] + 1, 1);
    }
  }
  std::vector<Reading> readings;
  for (int i = 0; i < grid.area(); ++i) {
    const cv::Vec4i& sum = sums(i);
    if (sum[3] == 0) continue;
    readings.push_back(
        {TermsAt({i % grid.width, i / grid.width}, grid),
         cv::Vec3d(sum[0], sum[1], sum[2]) / sum[3],
         i / grid.width * kParts / grid.height * kParts + i % grid.width * kParts / grid.width});
  }
  if (readings.size() < size_t{4} * kTerms) return {};
  const Terms light = Fit(readings, kTerms, Brightness);
  Terms middle;
  for (const Reading& reading : readings)
    middle += reading.terms / static_cast<double>(readings.size());
  const auto gain = [&](const Terms& fit, const Terms& terms, double most) {
    return 1 / std::clamp(fit.dot(terms) / fit.dot(middle), 1 / most, most);
  };
  const auto [least, most] = std::ranges::minmax(
      readings, {}, [&](const Reading& reading) { return light.dot(reading.terms); });
  Lighting lighting{.ratio =
                        gain(light, least.terms, kMaxGain) / gain(light, most.terms, kMaxGain)};
  if (!(lighting.ratio >= kMinRatio)) return {};
  std::array<Terms, 3> casts;
  for (int c = 0; c < 3; ++c) {
    casts[c] = Fit(readings, lighting.ratio > kHarshRatio ? kTerms : kModels[1],
                   [&](const cv::Vec3d& colour) { return colour[c] / Brightness(colour); });
  }
  lighting.gains.create(nodes);
  for (int i = 0; i < nodes.area(); ++i) {
    const Terms terms = TermsAt({i % nodes.width, i / nodes.width}, nodes);
    for (int c = 0; c < 3; ++c) {
      lighting.gains(i)[c] =
          static_cast<float>(gain(light, terms, kMaxGain) * gain(casts[c], terms, kMaxCast));
    }
  }
  return lighting;
}

// The logarithm of the light in soft patches of sun or shade; empty if there are none. Stones and
// stains vary in tone too, so a patch must exceed the usual variation by far; the less so, the
// more uneven `falloff_ratio` has shown the light to be.
cv::Mat1f FindSoftPatches(const cv::Mat1f& brightness, const cv::Mat1b& known,
                          double falloff_ratio) {
  constexpr int kSmoothingPasses = 12;
  constexpr double kMinPatchDeviations = 5;
  constexpr float kMinPatchStep = 0.18F;
  constexpr float kMaxPatchStep = 0.8F;
  cv::Mat1f patches = SmoothKnown(brightness, known, kSmoothingPasses);
  const float usual = Quantile(KnownValues(patches, known), 0.5);
  for (float& value : patches) value -= usual;
  const float deviation = RobustDeviation(patches, known);
  const float peak = Quantile(KnownValues(cv::abs(patches), known), 0.99);
  const double least_deviations = std::max(2.0, kMinPatchDeviations / falloff_ratio);
  if (peak < kMinPatchStep || peak < least_deviations * deviation) return {};
  for (float& value : patches) {
    value = std::clamp(value - std::clamp(value, -deviation / 2, deviation / 2), -kMaxPatchStep,
                       kMaxPatchStep);
  }
  return patches;
}

}  // namespace

Lighting FindLighting(const Features& picture, const cv::Mat1b& usable) {
  const BlockGrid grid(picture, usable);
  Lighting lighting = FitFalloff(picture, usable, grid.size());
  if (cv::countNonZero(grid.known) < kCells * kCells) return lighting;
  cv::Mat3f gains = lighting.gains.empty() ? cv::Mat3f(grid.size(), {1, 1, 1}) : lighting.gains;
  cv::Mat1f brightness(grid.size());
  for (int i = 0; i < grid.size().area(); ++i)
    brightness(i) = BrightnessOf(grid.colour(i).mul(gains(i)));
  const cv::Mat1f patches = FindSoftPatches(brightness, grid.known, lighting.ratio);
  if (patches.empty()) return lighting;
  cv::Mat1f greens(grid.size());
  for (int i = 0; i < grid.size().area(); ++i) {
    gains(i) *= Exponential(-patches(i));
    greens(i) = gains(i)[1];
  }
  const auto [least, most] = std::ranges::minmax(KnownValues(greens, grid.known));
  return {gains, most / least};
}

}  // namespace texsynth
