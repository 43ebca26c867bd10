#include "engine/analysis/lighting.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <vector>

#include "engine/image/geometry.h"

namespace texsynth {
namespace {

constexpr int kCells = 24;
// The terms of a polynomial of degree four, the first three of which are a plane.
constexpr int kTerms = 15;
constexpr int kPlaneTerms = 3;
// Holds back the terms above the second degree, which would follow the surface's own stains.
constexpr double kStiffness = 0.02;
constexpr int kRobustRounds = 4;
constexpr double kLeastRatio = 1.04;
constexpr double kMostGain = 3;
constexpr double kMostCast = 1.25;

using Terms = cv::Vec<double, kTerms>;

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
};

// Least squares on the first `count` terms, with Cauchy's weights on the relative errors.
template <typename Value>
Terms Fit(const std::vector<Reading>& readings, int count, const Value& value) {
  constexpr int kSweeps = 60;
  constexpr int kQuadraticTerms = 6;
  Terms fit;
  std::vector<double> weights(readings.size(), 1);
  for (int round = 0; round < kRobustRounds; ++round) {
    cv::Matx<double, kTerms, kTerms> products;
    Terms sums;
    for (size_t i = 0; i < readings.size(); ++i) {
      products += readings[i].terms * readings[i].terms.t() * weights[i];
      sums += readings[i].terms * (value(readings[i].colour) * weights[i]);
    }
    // Gauss-Seidel, unlike the library's solvers, rounds alike everywhere.
    for (int step = 0; step < kSweeps * count; ++step) {
      const int t = step % count;
      const double ridge = products(0, 0) * (t < kQuadraticTerms ? 1e-4 * (t > 0) : kStiffness);
      fit[t] += (sums[t] - (products.row(t) * fit)[0] - ridge * fit[t]) / (products(t, t) + ridge);
    }
    std::vector<double> errors(readings.size());
    std::ranges::transform(readings, errors.begin(), [&](const Reading& reading) {
      const double fitted = std::max(fit.dot(reading.terms), fit[0] / kMostGain);
      return std::abs(value(reading.colour) / fitted - 1);
    });
    weights = errors;
    std::ranges::sort(errors);
    const double scale = 3 * errors[errors.size() / 2] + 1e-3;
    for (double& weight : weights) weight = 1 / (1 + weight * weight / (scale * scale));
  }
  return fit;
}

double Brightness(const cv::Vec3d& colour) { return colour[0] + 2 * colour[1] + colour[2]; }

}  // namespace

Lighting FindLighting(const Features& picture, const cv::Mat1b& usable) {
  const cv::Size grid(std::min(kCells, picture.cols), std::min(kCells, picture.rows));
  cv::Mat4i sums(grid, cv::Vec4i());
  for (int y = 0; y < picture.rows; ++y) {
    for (int x = 0; x < picture.cols; ++x) {
      const cv::Vec4b& pixel = picture(y, x);
      if (usable(y, x) == 0 || pixel[3] == 0) continue;
      // One more keeps black from having no colour.
      sums(y * grid.height / picture.rows, x * grid.width / picture.cols) +=
          cv::Vec4i(pixel[0] + 1, pixel[1] + 1, pixel[2] + 1, 1);
    }
  }
  std::vector<Reading> readings;
  for (int i = 0; i < grid.area(); ++i) {
    const cv::Vec4i& sum = sums(i);
    if (sum[3] == 0) continue;
    readings.push_back({TermsAt({i % grid.width, i / grid.width}, grid),
                        cv::Vec3d(sum[0], sum[1], sum[2]) / sum[3]});
  }
  if (readings.size() < size_t{4} * kTerms) return {};
  const Terms light = Fit(readings, kTerms, Brightness);
  std::array<Terms, 3> casts;
  for (int c = 0; c < 3; ++c) {
    casts[c] = Fit(readings, kPlaneTerms,
                   [&](const cv::Vec3d& colour) { return colour[c] / Brightness(colour); });
  }
  Terms middle;
  for (const Reading& reading : readings)
    middle += reading.terms / static_cast<double>(readings.size());
  const auto gain = [&](const Terms& fit, const Terms& terms, double most) {
    return 1 / std::clamp(fit.dot(terms) / fit.dot(middle), 1 / most, most);
  };
  const auto [least, most] = std::ranges::minmax(
      readings, {}, [&](const Reading& reading) { return light.dot(reading.terms); });
  Lighting lighting{.ratio =
                        gain(light, least.terms, kMostGain) / gain(light, most.terms, kMostGain)};
  if (!(lighting.ratio >= kLeastRatio)) return {};
  lighting.gains.create(grid);
  for (int i = 0; i < grid.area(); ++i) {
    const Terms terms = TermsAt({i % grid.width, i / grid.width}, grid);
    for (int c = 0; c < 3; ++c) {
      lighting.gains(i)[c] =
          static_cast<float>(gain(light, terms, kMostGain) * gain(casts[c], terms, kMostCast));
    }
  }
  return lighting;
}

}  // namespace texsynth
