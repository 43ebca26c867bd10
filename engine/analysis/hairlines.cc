#include "engine/analysis/hairlines.h"

#include <algorithm>
#include <array>
#include <opencv2/core.hpp>

#include "engine/analysis/reduction.h"

namespace texsynth {
namespace {

// The longer side of the copy that is analysed. Hairlines vanish from a smaller one.
constexpr int kLongestSide = 640;
// A row must be an edge in each of this many parts of its length. Short parts are edges by chance.
constexpr int kParts = 4;
constexpr int kShortestPart = 60;
// Three lines can be evenly spaced by chance. Closely spaced lines are left to the autocorrelation.
constexpr int kMinLines = 4;
constexpr int kShortestSpacing = 24;
// Thresholds on Steadiness: for the mean over the lines, for each line, and for the mean relative
// to the median row.
constexpr double kMinMean = 0.33;
constexpr double kMinEach = 0.15;
constexpr double kMinOverMedian = 2;
// The widest joint, as a fraction of the spacing.
constexpr double kWidestJoint = 1.0 / 14;
// The standard deviation along the rows of a wide joint, relative to that of all rows.
constexpr double kMaxUnevenness = 0.5;

// For each row: 1 if brightness steps the same way all along it, and about 0 for texture.
std::vector<double> Steadiness(const cv::Mat1b& shade, const cv::Mat1b& usable) {
  cv::Mat1s steps;
  cv::subtract(shade.rowRange(2, shade.rows), shade.rowRange(0, shade.rows - 2), steps,
               cv::noArray(), CV_16S);
  steps.setTo(0, ~(usable.rowRange(2, shade.rows) & usable.rowRange(0, shade.rows - 2)));
  const int limit = cvRound(cv::mean(cv::abs(steps))[0] / 2) + 1;
  const int part = steps.cols / kParts;
  std::vector<double> steadiness(steps.rows);
  for (int y = 0; y < steps.rows; ++y) {
    std::array<int, kParts> sums{};
    for (int i = 0; i < kParts; ++i) {
      const int16_t* row = &steps(y, i * part);
      for (int x = 0; x < part; ++x) sums[i] += std::clamp<int>(row[x], -limit, limit);
    }
    const auto [least, most] = std::ranges::minmax(sums);
    steadiness[y] = 1.0 * std::max({least, -most, 0}) / (part * limit);
  }
  return steadiness;
}

// Evenly spaced rows.
struct Comb {
  double first = 0;
  double spacing = 0;
};

// The comb whose rows are all steady. If there are several, the one with the highest total.
std::optional<Comb> SteadiestComb(const std::vector<double>& steadiness) {
  const int rows = static_cast<int>(steadiness.size());
  std::vector<double> near(rows + 1);
  for (int row = 0; row <= rows; ++row) {
    const auto at = steadiness.begin() + std::clamp(row, 1, rows - 2);
    near[row] = *std::max_element(at - 1, at + 2);
  }
  // Every row of a gradient steps the same way, so joints must stand out from the usual row.
  std::vector<double> sorted = near;
  std::ranges::sort(sorted);
  const double least_mean = std::max(kMinMean, kMinOverMedian * sorted[sorted.size() / 2]);
  std::optional<Comb> best;
  double most = 0;
  for (int first = 0; first < rows / (kMinLines - 1); ++first) {
    if (near[first] < kMinEach) continue;
    for (int quarters = 4 * std::max(kShortestSpacing, first + 1);
         quarters < 4 * rows / (kMinLines - 1); ++quarters) {
      const double spacing = quarters / 4.0;
      double sum = 0;
      int count = 0;
      for (; first + count * spacing < rows; ++count) {
        const double steady = near[cvRound(first + count * spacing)];
        if (steady < kMinEach) break;
        sum += steady;
      }
      if (first + count * spacing < rows || count < kMinLines || sum < least_mean * count) continue;
      // Among equal combs, the one whose teeth lie on the crests.
      for (int i = 0; i < count; ++i) sum += steadiness[static_cast<int>(first + i * spacing)];
      if (sum <= most) continue;
      most = sum;
      // A step is measured across the row after its own.
      best = Comb{first + 1.0, spacing};
    }
  }
  return best;
}

// Moves each end of `comb` a little, to where the mean of its rows' `scores` is highest, and
// returns that mean as well.
std::pair<Comb, double> Adjusted(const Comb& comb, const std::vector<double>& scores) {
  const auto rows = static_cast<double>(scores.size());
  const int reach = static_cast<int>(2 * comb.spacing * kWidestJoint);
  const int gaps = static_cast<int>((rows - comb.first) / comb.spacing);
  std::pair<Comb, double> best(comb, -INFINITY);
  for (int first = -reach; first <= reach; ++first) {
    for (int last = -reach; last <= reach; ++last) {
      const Comb moved{comb.first + first / 2.0, comb.spacing + (last - first) / 2.0 / gaps};
      double mean = 0;
      for (int i = 0; i <= gaps; ++i) {
        const double at = std::clamp(moved.first + i * moved.spacing, 0.0, rows - 2);
        const int row = static_cast<int>(at);
        mean += (scores[row] + (scores[row + 1] - scores[row]) * (at - row)) / (gaps + 1);
      }
      if (mean > best.second) best = {moved, mean};
    }
  }
  return best;
}

// Whether each row of `comb` is at about the strongest of the `edges` around it. Planks of uneven
// widths have steady rows enough in their grain to make a comb that misses their joints.
bool MeetsEveryJoint(const Comb& comb, const std::vector<double>& edges) {
  constexpr double kMinShare = 0.6;
  const auto strongest = [&](double row, double reach) {
    const int last = static_cast<int>(edges.size()) - 1;
    return *std::max_element(edges.begin() + std::clamp(cvCeil(row - reach), 0, last),
                             edges.begin() + std::clamp(cvFloor(row + reach), 0, last) + 1);
  };
  for (int i = 0; comb.first + i * comb.spacing < static_cast<double>(edges.size()); ++i) {
    const double row = comb.first + i * comb.spacing;
    if (strongest(row, kWidestJoint * comb.spacing) < kMinShare * strongest(row, comb.spacing / 4))
      return false;
  }
  return true;
}

// The steadiest edge may be the side of a joint, or a row of rivets beside it. The middle of a wide
// joint is where rows are most even. A thin one is the strongest edge, whichever way it steps.
std::optional<Comb> OntoJoints(const cv::Mat1b& shade, const cv::Mat1b& usable, const Comb& comb) {
  std::vector<double> evenness(shade.rows);
  std::vector<double> edges(shade.rows);
  double usual = 0;
  for (int y = 0; y < shade.rows; ++y) {
    cv::Scalar mean;
    cv::Scalar deviation;
    cv::meanStdDev(shade.row(y), mean, deviation, usable.row(y));
    evenness[y] = -deviation[0];
    usual += deviation[0] / shade.rows;
    const int above = std::max(y - 1, 0);
    const int below = std::min(y + 1, shade.rows - 1);
    edges[y] = cv::norm(shade.row(above), shade.row(below), cv::NORM_L1,
                        usable.row(above) & usable.row(below));
  }
  const auto [wide, score] = Adjusted(comb, evenness);
  const Comb joints = -score < kMaxUnevenness * usual ? wide : Adjusted(comb, edges).first;
  return MeetsEveryJoint(joints, edges) ? std::optional(joints) : std::nullopt;
}

}  // namespace

std::optional<Lines> FindHairlines(const Features& features, const cv::Mat1b& usable) {
  const Reduction reduction(features.size(), kLongestSide);
  if (ShortSide(reduction.size()) < kParts * kShortestPart) return std::nullopt;
  cv::Mat1b shade;
  cv::extractChannel(reduction.Mean(features), shade, 0);
  cv::Mat1b known = reduction.Nearest(usable);
  for (const int axis : {1, 0}) {
    std::optional<Comb> comb = SteadiestComb(Steadiness(shade, known));
    if (comb) comb = OntoJoints(shade, known, *comb);
    if (comb) {
      Lines lines{.period = comb->spacing * reduction.factor(),
                  .joint = cv::Vec2d(features.cols / 2.0, features.rows / 2.0)};
      lines.normal[axis] = 1;
      (*lines.joint)[axis] = (comb->first + 0.5) * reduction.factor() - 0.5;
      return lines;
    }
    shade = shade.t();
    known = known.t();
  }
  return std::nullopt;
}

}  // namespace texsynth
