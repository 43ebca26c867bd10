#include "engine/analysis/heap.h"

#include <cmath>
#include <numbers>
#include <opencv2/imgproc.hpp>
#include <vector>

#include "engine/analysis/moments.h"
#include "engine/analysis/stones.h"
#include "engine/image/points.h"
#include "engine/image/quantile.h"
#include "engine/image/statistics.h"

namespace texsynth {
namespace {

// A wall that is laid as a heap loses its joints, so all of these are strict. The shadows in a heap
// have some contrast, and round stones leave gaps.
constexpr double kMostContrast = 1.5;
constexpr double kMostCover = 0.8;
// The area over that of the ellipse with the same moments, for the quarter that lie on top.
constexpr double kLeastRoundness = 0.981;
// With more contrast the gaps may be mortar, unless no pavement is as round.
constexpr double kRounderThanHexagons = 0.994;
// The share of the colours' variance that lies between stones rather than within them.
constexpr double kLeastVariety = 0.45;

struct Sums {
  Moments moments;
  cv::Vec4d colour;
  bool is_cut = false;
};

}  // namespace

bool IsHeap(const Features& features, const cv::Mat1b& usable, const Cells& cells) {
  const cv::Mat1b& stones = cells.stones;
  if (cv::mean(stones)[0] > kMostCover * cv::mean(usable)[0]) {
    return false;
  }
  cv::Mat1i labels;
  std::vector<Sums> all(LabelParts(stones, labels));
  Features colours;
  cv::resize(features, colours, stones.size(), 0, 0, cv::INTER_NEAREST_EXACT);
  ForPoints({{}, stones.size()}, [&](cv::Point at) {
    Sums& sums = all[labels(at)];
    sums.moments.AddRun(at.y, at.x, at.x + 1);
    sums.is_cut |= !at.inside({1, 1, stones.cols - 2, stones.rows - 2});
    sums.colour += static_cast<cv::Vec4d>(colours(at));
  });
  cv::Scalar mean;
  cv::Scalar deviation;
  MeanAndDeviation(colours, mean, deviation, stones);
  std::vector<double> roundness;
  double between = 0;
  for (size_t label = 1; label < all.size(); ++label) {
    const double area = all[label].moments.area();
    const double spread = std::sqrt(cv::determinant(all[label].moments.Covariance()));
    if (!all[label].is_cut) roundness.push_back(area / (4 * std::numbers::pi * spread));
    const cv::Vec4d step = all[label].colour / area - mean;
    between += area * step.dot(step);
  }
  return !roundness.empty() &&
         Quantile(roundness, 0.75) >=
             (cells.joint_contrast < kMostContrast ? kLeastRoundness : kRounderThanHexagons) &&
         between >= kLeastVariety * deviation.dot(deviation) * cv::countNonZero(stones);
}

}  // namespace texsynth
