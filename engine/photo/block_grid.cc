#include "engine/photo/block_grid.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>
#include <utility>

#include "engine/photo/least_squares.h"
#include "engine/photo/logarithm.h"

namespace texsynth {
namespace {

// The blocks along the side of a square picture.
constexpr int kBlocksPerSide = 56;
constexpr int kLongestGridSide = 192;
constexpr int kSmallestBlock = 3;
// Added to the brightness, so that noise in the black has no hue and no contrast.
constexpr int kBlackLevel = 16;

double LevelOf(const cv::Vec3f& colour) {
  return (colour[0] + 2 * colour[1] + colour[2]) / 4 + kBlackLevel;
}

cv::Size GridFor(cv::Size picture) {
  const double block = std::max<double>(kSmallestBlock, std::sqrt(picture.area()) / kBlocksPerSide);
  const auto count = [&](int side) {
    return std::clamp(cvRound(side / block), 1, kLongestGridSide);
  };
  return {count(picture.width), count(picture.height)};
}

}  // namespace

float BrightnessOf(const cv::Vec3f& colour) { return static_cast<float>(Log(LevelOf(colour))); }

BlockGrid::BlockGrid(const Features& picture, const cv::Mat1b& usable) {
  const cv::Size grid = GridFor(picture.size());
  cv::Mat1b grey(picture.size());
  std::transform(picture.begin(), picture.end(), grey.begin(),
                 [](const cv::Vec4b& pixel) { return (pixel[0] + 2 * pixel[1] + pixel[2]) / 4; });
  cv::Mat1b smooth;
  cv::GaussianBlur(grey, smooth, {7, 7}, 0);
  // Red, green, blue, detail, the pixels that count, and all pixels.
  cv::Mat_<cv::Vec6i> sums(grid, cv::Vec6i());
  for (int y = 0; y < picture.rows; ++y) {
    cv::Vec6i* row = sums[y * grid.height / picture.rows];
    for (int x = 0; x < picture.cols; ++x) {
      const cv::Vec4b& pixel = picture(y, x);
      cv::Vec6i& sum = row[x * grid.width / picture.cols];
      ++sum[5];
      if (usable(y, x) == 0 || pixel[3] == 0) continue;
      sum += cv::Vec6i(pixel[0], pixel[1], pixel[2], std::abs(grey(y, x) - smooth(y, x)), 1, 0);
    }
  }
  known.create(grid);
  colour.create(grid);
  for (cv::Mat1f* plane : {&brightness, &redness, &yellowness, &contrast}) plane->create(grid);
  for (int i = 0; i < grid.area(); ++i) {
    constexpr double kLeastContrast = 0.01;
    const cv::Vec6d mean = static_cast<cv::Vec6d>(sums(i)) / std::max(sums(i)[4], 1);
    colour(i) = cv::Vec3d(mean[0], mean[1], mean[2]);
    const double level = LevelOf(colour(i));
    known(i) = 2 * sums(i)[4] > sums(i)[5] ? 255 : 0;
    brightness(i) = BrightnessOf(colour(i));
    const cv::Vec2d hue = cv::Vec2d(mean[0] - mean[1], (mean[0] + mean[1]) / 2 - mean[2]) / level;
    // Glare changes a vivid colour far more than a dull one.
    const double compression = 1 / std::sqrt(1 + hue.dot(hue));
    redness(i) = static_cast<float>(hue[0] * compression);
    yellowness(i) = static_cast<float>(hue[1] * compression);
    contrast(i) = static_cast<float>(Log(mean[3] / level + kLeastContrast));
  }
}

// OpenCV's float filters round differently on each instruction set, hence this one.
cv::Mat1f SmoothKnown(const cv::Mat1f& values, const cv::Mat1b& known, int passes) {
  cv::Mat2f sums(values.size());
  for (int i = 0; i < values.size().area(); ++i)
    sums(i) = known(i) != 0 ? cv::Vec2f(values(i), 1) : cv::Vec2f();
  for (int axis = 0; axis < 2; ++axis) {
    for (int y = 0; y < sums.rows; ++y) {
      cv::Vec2f* row = sums[y];
      for (int pass = 0; pass < passes; ++pass) {
        cv::Vec2f before;
        for (int x = 0; x < sums.cols; ++x) {
          const cv::Vec2f after = x + 1 < sums.cols ? row[x + 1] : cv::Vec2f();
          before = std::exchange(row[x], (before + after) * 0.25F + row[x] * 0.5F);
        }
      }
    }
    sums = cv::Mat2f(sums.t());
  }
  cv::Mat1f means(values.size());
  std::transform(sums.begin(), sums.end(), means.begin(),
                 [](const cv::Vec2f& sum) { return sum[0] / (sum[1] + 1e-6F); });
  return means;
}

std::vector<float> KnownValues(const cv::Mat1f& values, const cv::Mat1b& known) {
  std::vector<float> list;
  for (int i = 0; i < values.size().area(); ++i) {
    if (known(i) != 0) list.push_back(values(i));
  }
  return list;
}

float RobustDeviation(const cv::Mat1f& values, const cv::Mat1b& known) {
  constexpr float kDeviationsPerMedian = 1.48F;
  return kDeviationsPerMedian * Quantile(KnownValues(cv::abs(values), known), 0.5);
}

// Tukey's biweight, starting from the median.
cv::Mat1f WithoutTrend(const cv::Mat1f& values, const cv::Mat1b& known, bool is_curved) {
  constexpr int kRounds = 8;
  constexpr double kRidge = 1e-3;
  const auto terms_at = [&](int i) {
    const int row = i / values.cols;
    const double x = (2.0 * (i % values.cols) + 1) / values.cols - 1;
    const double y = (2.0 * row + 1) / values.rows - 1;
    return cv::Vec6d(1, x, y, x * x, x * y, y * y);
  };
  cv::Vec6d fit(Quantile(KnownValues(values, known), 0.5), 0, 0, 0, 0, 0);
  cv::Mat1f rest(values.size());
  for (int round = 0;; ++round) {
    for (int i = 0; i < values.size().area(); ++i)
      rest(i) = static_cast<float>(values(i) - fit.dot(terms_at(i)));
    if (round == kRounds) return rest;
    const double limit = 3 * (RobustDeviation(rest, known) + 0.01);
    LeastSquares<6> equations;
    for (int i = 0; i < values.size().area(); ++i) {
      const double closeness = 1 - rest(i) * rest(i) / (limit * limit);
      if (known(i) != 0 && closeness > 0)
        equations.Add(terms_at(i), values(i), closeness * closeness);
    }
    fit = equations.Solve(is_curved ? 6 : 3, kRidge);
  }
}

}  // namespace texsynth
