#include "engine/analysis/hairlines.h"

#include <algorithm>
#include <numeric>
#include <opencv2/core.hpp>

#include "engine/analysis/reduction.h"
#include "engine/image/statistics.h"

namespace texsynth {
namespace {

// The longer side of the copy that is analysed. Hairlines vanish from a smaller one.
constexpr int kLongestSide = 640;
// Steps are averaged along runs of this many pixels, and compared with those this far around.
constexpr int kRun = 16;
constexpr int kAround = 8;
constexpr int kShortestSide = 240;
// Three lines can be evenly spaced by chance. Closely spaced lines are left to the autocorrelation.
constexpr int kMinLines = 4;
constexpr int kShortestSpacing = 24;
// The least sum of the lines' Steadiness above the median, over the root of their number. Surfaces
// without joints reach about 1.3.
constexpr double kMinSignificance = 2;
// The widest joint, as a fraction of the spacing.
constexpr double kWidestJoint = 1.0 / 14;
// The standard deviation along the rows of a wide joint, relative to that of all rows.
constexpr double kMaxUnevenness = 0.5;

// A row with this Steadiness is a joint by itself, if such rows have this much on average.
constexpr double kSteadyRow = 1.6;
constexpr double kSteadyRows = 2;
// Uneven courses differ in height by at most this factor.
constexpr double kMostHeightRatio = 2.2;
// At a butt joint the step in brightness is this many times the usual one, in each fifth of the
// course's height. A knot is not as high.
constexpr double kButtJointRatio = 3;

// For each row: how much more brightness steps across it than across the rows around it. Texture
// has about 1. Runs are judged apart, since a joint may be dark here and light there.
std::vector<double> Steadiness(const cv::Mat1b& shade, const cv::Mat1b& usable) {
  // No single run outweighs the others, and quantisation noise in flat areas is no step.
  constexpr double kMostRatio = 4;
  constexpr double kFlat = 0.25 * kRun;
  cv::Mat1i steps(shade.rows - 2, shade.cols / kRun);
  for (int y = 0; y < steps.rows; ++y) {
    for (int run = 0; run < steps.cols; ++run) {
      int sum = 0;
      for (int x = run * kRun; x < (run + 1) * kRun; ++x)
        sum += (usable(y, x) & usable(y + 2, x) & 1) * (shade(y + 2, x) - shade(y, x));
      steps(y, run) = std::abs(sum);
    }
  }
  std::vector<double> steadiness(steps.rows);
  for (int y = 0; y < steps.rows; ++y) {
    const cv::Range rows(std::max(y - kAround, 0), std::min(y + kAround + 1, steps.rows));
    for (int run = 0; run < steps.cols; ++run) {
      int around = 0;
      for (int row = rows.start; row < rows.end; ++row) around += steps(row, run);
      steadiness[y] +=
          std::min(steps(y, run) / (1.0 * around / rows.size() + kFlat), kMostRatio) / steps.cols;
    }
  }
  return steadiness;
}

// See FindLongJoints.
std::vector<double> LongJoints(const std::vector<double>& steadiness) {
  const int rows = static_cast<int>(steadiness.size());
  std::vector<double> joints;
  double sum = 0;
  for (int row = 0; row < rows; ++row) {
    const auto near = [&](int step) {
      return steadiness.begin() + std::clamp(row + step, 0, rows);
    };
    if (steadiness[row] < kSteadyRow ||
        std::max_element(near(-kShortestSpacing / 2), near(kShortestSpacing / 2 + 1)) != near(0))
      continue;
    // Both edges of a joint are steady. A step is measured across the row after its own.
    cv::Vec2d moments;
    for (int y = std::max(row - 3, 0); y < std::min(row + 4, rows); ++y)
      moments += cv::Vec2d(y + 1, 1) * std::max(steadiness[y] - 1, 0.0);
    joints.push_back(moments[0] / moments[1]);
    sum += steadiness[row];
  }
  if (std::ssize(joints) < kMinLines || sum < kSteadyRows * std::ssize(joints)) return {};
  std::vector<double> heights(joints.size());
  std::adjacent_difference(joints.begin(), joints.end(), heights.begin());
  const double lowest = *std::min_element(heights.begin() + 1, heights.end());
  const double highest = std::max(std::ranges::max(heights), rows - joints.back());
  return lowest >= kShortestSpacing && highest <= kMostHeightRatio * lowest ? joints
                                                                            : std::vector<double>();
}

// Whether the courses between `joints` have a butt joint each, on average.
bool HaveButtJoints(const cv::Mat1b& shade, const std::vector<double>& joints) {
  size_t count = 0;
  for (size_t i = 1; i < joints.size(); ++i) {
    cv::Mat1i course;
    shade.rowRange(cvRound(joints[i - 1]), cvRound(joints[i])).convertTo(course, CV_32S, 3);
    count += FindButtJoints(course).size();
  }
  return !joints.empty() && count + 1 >= joints.size();
}

// The picture's first feature, turned so that joints across `axis` are level.
struct Shade {
  Shade(const Features& features, const cv::Mat1b& usable, const Reduction& reduction, int axis)
      : known(reduction.Nearest(usable)) {
    cv::extractChannel(reduction.Mean(features), values, 0);
    if (axis == 0) Turn();
  }

  void Turn() {
    values = cv::Mat1b(values.t());
    known = cv::Mat1b(known.t());
  }

  cv::Mat1b values;
  cv::Mat1b known;
};

// Evenly spaced rows.
struct Comb {
  double first = 0;
  double spacing = 0;
};

// The comb whose rows are all steady. If there are several, the one with the highest total.
std::optional<Comb> SteadiestComb(const std::vector<double>& steadiness) {
  const int rows = static_cast<int>(steadiness.size());
  // Hand-laid joints stray from their even places, and count for less the farther they do.
  constexpr double kStrayCost = 0.15;
  std::vector<double> near(rows + 1);
  for (int row = 0; row <= rows; ++row) {
    const auto at = steadiness.begin() + std::clamp(row, 2, rows - 3);
    near[row] = std::max(*std::max_element(at - 1, at + 2), std::max(at[-2], at[2]) - kStrayCost);
  }
  std::vector<double> sorted = near;
  std::ranges::sort(sorted);
  for (double& steady : near) steady -= sorted[sorted.size() / 2];
  std::optional<Comb> best;
  double most = 0;
  for (int first = 0; first < rows / (kMinLines - 1); ++first) {
    if (near[first] <= 0) continue;
    for (int quarters = 4 * std::max(kShortestSpacing, first + 1);
         quarters < 4 * rows / (kMinLines - 1); ++quarters) {
      const double spacing = quarters / 4.0;
      double sum = 0;
      int count = 0;
      for (; first + count * spacing < rows; ++count) {
        const double steady = near[cvRound(first + count * spacing)];
        if (steady <= 0) break;
        sum += steady;
      }
      if (first + count * spacing < rows || count < kMinLines ||
          sum < kMinSignificance * std::sqrt(count))
        continue;
      // Among equal combs, the one whose teeth lie on the crests.
      for (int i = 0; i < count; ++i) sum += steadiness[static_cast<int>(first + i * spacing)] / 4;
      sum /= std::sqrt(count);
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

// Whether nearly each row of `comb` is at about the strongest of the `edges` around it. Planks of
// uneven widths have steady rows enough in their grain to make a comb that misses their joints.
bool MeetsTheJoints(const Comb& comb, const std::vector<double>& edges) {
  constexpr double kMinShare = 0.6;
  const auto strongest = [&](double row, double reach) {
    const int last = static_cast<int>(edges.size()) - 1;
    return *std::max_element(edges.begin() + std::clamp(cvCeil(row - reach), 0, last),
                             edges.begin() + std::clamp(cvFloor(row + reach), 0, last) + 1);
  };
  int teeth = 0;
  int misses = 0;
  for (; comb.first + teeth * comb.spacing < static_cast<double>(edges.size()); ++teeth) {
    const double row = comb.first + teeth * comb.spacing;
    if (strongest(row, kWidestJoint * comb.spacing) < kMinShare * strongest(row, comb.spacing / 4))
      ++misses;
  }
  return misses <= teeth / 8;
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
    MeanAndDeviation(shade.row(y), mean, deviation, usable.row(y));
    evenness[y] = -deviation[0];
    usual += deviation[0] / shade.rows;
    const int above = std::max(y - 1, 0);
    const int below = std::min(y + 1, shade.rows - 1);
    edges[y] = cv::norm(shade.row(above), shade.row(below), cv::NORM_L1,
                        usable.row(above) & usable.row(below));
  }
  const auto [wide, score] = Adjusted(comb, evenness);
  const Comb joints = -score < kMaxUnevenness * usual ? wide : Adjusted(comb, edges).first;
  return MeetsTheJoints(joints, edges) ? std::optional(joints) : std::nullopt;
}

}  // namespace

std::optional<Lines> FindHairlines(const Features& features, const cv::Mat1b& usable) {
  const Reduction reduction(features.size(), kLongestSide);
  if (ShortSide(reduction.size()) < kShortestSide) return std::nullopt;
  Shade shade(features, usable, reduction, 1);
  for (const int axis : {1, 0}) {
    if (axis == 0) shade.Turn();
    const std::vector<double> steadiness = Steadiness(shade.values, shade.known);
    const std::vector<double> joints = LongJoints(steadiness);
    std::optional<Comb> comb = SteadiestComb(steadiness);
    if (comb) comb = OntoJoints(shade.values, shade.known, *comb);
    const auto is_on_comb = [&](double joint) {
      return std::abs(std::remainder(joint - comb->first, comb->spacing)) < comb->spacing / 5;
    };
    Lines lines;
    lines.normal[axis] = 1;
    if (comb && std::ranges::all_of(joints, is_on_comb)) {
      lines.period = comb->spacing * reduction.factor();
      lines.joint = cv::Vec2d(features.cols / 2.0, features.rows / 2.0);
      (*lines.joint)[axis] = (comb->first + 0.5) * reduction.factor() - 0.5;
      return lines;
    }
    if (HaveButtJoints(shade.values, joints)) return lines;
  }
  return std::nullopt;
}

std::vector<double> FindLongJoints(const Features& features, const cv::Mat1b& usable, int axis) {
  const Reduction reduction(features.size(), kLongestSide);
  if (ShortSide(reduction.size()) < kShortestSide) return {};
  const Shade shade(features, usable, reduction, axis);
  std::vector<double> joints = LongJoints(Steadiness(shade.values, shade.known));
  for (double& joint : joints) joint = (joint + 0.5) * reduction.factor() - 0.5;
  return joints;
}

std::vector<cv::Range> FindButtJoints(const cv::Mat1i& course) {
  constexpr int kParts = 5;
  const cv::Mat1i inner = course.rowRange(course.rows / 10, course.rows - course.rows / 10);
  if (inner.rows < 2 * kParts) return {};
  const int span = std::max(2, course.rows / 40);
  cv::Mat1d steps(kParts, course.cols, 0.0);
  for (int y = 0; y < inner.rows; ++y) {
    double* part = steps[y * kParts / inner.rows];
    for (int x = span; x < course.cols; ++x) part[x - span / 2] += inner(y, x) - inner(y, x - span);
  }
  steps *= 1.0 * kParts / inner.rows;
  double usual = 1;
  for (const double step : steps) usual += std::abs(step) / steps.size().area();
  std::vector<cv::Range> joints;
  const int widest = std::max(4, course.rows / 6);
  for (int x = widest; x < course.cols - widest; ++x) {
    // A joint may slant by a pixel, but steps the same way all along.
    double rise = INFINITY;
    double fall = INFINITY;
    for (int part = 0; part < kParts; ++part) {
      const auto [least, most] = std::minmax_element(&steps(part, x - 1), &steps(part, x + 2));
      rise = std::min(rise, *most);
      fall = std::min(fall, -*least);
    }
    if (std::max(rise, fall) < kButtJointRatio * usual) continue;
    if (joints.empty() || x - joints.back().end > widest) joints.emplace_back(x, x);
    joints.back().end = x + 1;
  }
  // What is wider is a knot or a stain.
  std::erase_if(joints, [&](cv::Range joint) { return joint.size() > 2 * widest; });
  return joints;
}

}  // namespace texsynth
