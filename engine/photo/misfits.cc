#include "engine/photo/misfits.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "engine/analysis/pattern.h"
#include "engine/analysis/period_average.h"
#include "engine/image/cross.h"
#include "engine/photo/block_grid.h"

namespace texsynth {
namespace {

constexpr int kLongestSide = 256;
// The average of fewer periods is too much like each of them.
constexpr double kFewestPeriods = 16;
// The median agreement in a lattice that is clear enough to judge by.
constexpr float kClearAgreement = 0.45F;
// A misfit has less than this share of the median.
constexpr float kMisfitAgreement = 0.45F;
// The shares of the picture that one misfit, and all of them, may cover.
constexpr double kSmallestMisfit = 0.01;
constexpr double kMostMisfits = 0.4;

// The correlation of the structure with its average period, in a `window` around each pixel.
cv::Mat1f Agreement(const StructurePlanes& structure, const Reduction& reduction,
                    const Pattern& pattern, int window) {
  constexpr int kZero = 128;
  std::vector<cv::Mat1b> planes(2);
  structure.shade.convertTo(planes[0], CV_8U, 1, kZero);
  structure.edges.convertTo(planes[1], CV_8U, 1, kZero);
  const std::vector<cv::Mat1b> means =
      AverageOverPeriods(planes, structure.usable, pattern, reduction);
  cv::Mat3i sums(reduction.size(), cv::Vec3i());
  for (size_t p = 0; p < planes.size(); ++p) {
    for (int i = 0; i < sums.size().area(); ++i) {
      const int own = planes[p](i) - kZero;
      const int mean = means[p](i) - kZero;
      if (structure.usable(i) != 0) sums(i) += cv::Vec3i(own * mean, own * own, mean * mean);
    }
  }
  cv::boxFilter(sums, sums, CV_32S, {window, window}, {-1, -1}, false, cv::BORDER_CONSTANT);
  cv::Mat1f agreement(sums.size());
  std::transform(sums[0], sums[0] + sums.total(), agreement[0], [](const cv::Vec3i& sum) {
    return static_cast<float>(sum[0] / std::sqrt(1 + 1.0 * sum[1] * sum[2]));
  });
  return agreement;
}

// The parts of `mask` that are large and touch what is not `usable`, or an edge.
cv::Mat1b ReachingIn(const cv::Mat1b& mask, const cv::Mat1b& usable) {
  cv::Mat1i labels;
  cv::Mat1i stats;
  cv::Mat1d centres;
  cv::connectedComponentsWithStats(mask, labels, stats, centres, 4, CV_32S, cv::CCL_SAUF);
  cv::Mat1b inner;
  cv::erode(usable, inner, cv::Mat(), {-1, -1}, 1, cv::BORDER_CONSTANT, 0);
  cv::Mat1b found(mask.size(), 0);
  for (int label = 1; label < stats.rows; ++label) {
    if (stats(label, cv::CC_STAT_AREA) < kSmallestMisfit * mask.size().area()) continue;
    const cv::Mat1b part = labels == label;
    if (cv::countNonZero(part & ~inner) > 0) found |= part;
  }
  return found;
}

}  // namespace

cv::Mat1b FindMisfits(const Features& picture, const cv::Mat1b& usable, Runner& runner) {
  Canvas tiling{picture.size()};
  const Pattern pattern = FindPattern(picture, usable, tiling, runner);
  if (pattern.lattice.empty()) return {};
  const double periods_per_pixel = std::abs(Cross(pattern.lattice[0], pattern.lattice[1]));
  if (periods_per_pixel * cv::countNonZero(usable) < kFewestPeriods) return {};
  const Reduction reduction(picture.size(), kLongestSide);
  const StructurePlanes structure = FindStructure(picture, usable, reduction);
  if (cv::countNonZero(structure.usable) == 0) return {};
  const int window =
      std::clamp(cvRound(1 / std::sqrt(periods_per_pixel) / reduction.factor()), 21, 41) | 1;
  const cv::Mat1f agreement = Agreement(structure, reduction, pattern, window);
  const float usual = Quantile(KnownValues(agreement, structure.usable), 0.5);
  if (usual < kClearAgreement) return {};
  cv::Mat1b misfits =
      ReachingIn((agreement < kMisfitAgreement * usual) & structure.usable, structure.usable);
  // A window that is half on a misfit still agrees well enough.
  cv::dilate(misfits, misfits, cv::Mat1b(window / 2 | 1, window / 2 | 1, 1));
  const int area = cv::countNonZero(misfits & structure.usable);
  if (area == 0 || area > kMostMisfits * cv::countNonZero(structure.usable)) return {};
  cv::resize(misfits, misfits, picture.size(), 0, 0, cv::INTER_NEAREST);
  return misfits & usable;
}

}  // namespace texsynth
