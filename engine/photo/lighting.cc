#include "engine/photo/lighting.h"

#include <algorithm>
#include <array>
#include <opencv2/core.hpp>
#include <vector>

#include "engine/image/geometry.h"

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
constexpr double kMinRatio = 1.04;
constexpr double kMaxGain = 2;
constexpr double kMaxCast = 1.25;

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
  int part;
};

// The normal equations of a least-squares fit.
struct Equations {
  // Solves for the first `count` terms by Gauss-Seidel, which unlike the library's solvers rounds
  // the same on every processor. A small ridge term regularises the terms that a mask leaves
  // undetermined.
  Terms Solve(int count) const {
    constexpr int kSweeps = 30;
    Terms fit;
    for (int step = 0; step < kSweeps * count; ++step) {
      const int t = step % count;
      const double ridge = 1e-9 + (t > 0 ? 2e-3 * products(0, 0) : 0);
      fit[t] += (sums[t] - (products.row(t) * fit)[0] - ridge * fit[t]) / (products(t, t) + ridge);
    }
    return fit;
  }

  double ErrorOf(const Terms& fit) const {
    return squares - 2 * fit.dot(sums) + fit.dot(products * fit);
  }

  cv::Matx<double, kTerms, kTerms> products;
  Terms sums;
  double squares = 0;
};

// The model of at most `most` terms that cross-validation selects.
template <typename Value>
Terms Fit(const std::vector<Reading>& readings, int most, const Value& value) {
  std::vector<Equations> parts(size_t{kParts} * kParts);
  Equations all;
  for (const Reading& reading : readings) {
    const double measured = value(reading.colour);
    for (Equations* equations : {&all, &parts[reading.part]}) {
      equations->products += reading.terms * reading.terms.t();
      equations->sums += reading.terms * measured;
      equations->squares += measured * measured;
    }
  }
  int best = 1;
  double least = INFINITY;
  for (const int count : kModels) {
    if (count > most) break;
    double error = 0;
    for (const Equations& part : parts)
      error +=
          part.ErrorOf(Equations{all.products - part.products, all.sums - part.sums}.Solve(count));
    if (error >= kMaxErrorRatio * least) continue;
    least = error;
    best = count;
  }
  return all.Solve(best);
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
  std::array<Terms, 3> casts;
  for (int c = 0; c < 3; ++c) {
    casts[c] = Fit(readings, kModels[1],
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
                        gain(light, least.terms, kMaxGain) / gain(light, most.terms, kMaxGain)};
  if (!(lighting.ratio >= kMinRatio)) return {};
  lighting.gains.create(grid);
  for (int i = 0; i < grid.area(); ++i) {
    const Terms terms = TermsAt({i % grid.width, i / grid.width}, grid);
    for (int c = 0; c < 3; ++c) {
      lighting.gains(i)[c] =
          static_cast<float>(gain(light, terms, kMaxGain) * gain(casts[c], terms, kMaxCast));
    }
  }
  return lighting;
}

}  // namespace texsynth
