#include "engine/methods/auto/direction/joints.h"

#include <algorithm>
#include <cmath>
#include <functional>

namespace texsynth {
namespace {

// Joints are looked for on this many lines across them, and must show on this share of those.
constexpr int kLines = 48;
constexpr double kLeastShare = 0.6;
// Hand-laid joints wander by this share of a cell's size.
constexpr double kWander = 0.07;

// Whether a joint lies between two positions of the model's atlas that are neighbours on the
// canvas. Empty if the model knows of no joints.
std::function<bool(cv::Point, cv::Point)> JointTest(const SampleModel& model) {
  if (model.layout) {
    return [&library = model.layout->library()](cv::Point a, cv::Point b) {
      return library.LabelAt(a) != library.LabelAt(b);
    };
  }
  std::vector<Lines> families = model.lead.analysis->pattern.lines;
  std::erase_if(families, [](const Lines& lines) { return !lines.joint; });
  if (families.empty()) return nullptr;
  return [&atlas = model.atlas, families](cv::Point a, cv::Point b) {
    const auto phase = [&](const Lines& lines, cv::Point at) {
      const View& view = atlas.views[atlas.ViewAt(at)];
      const cv::Vec3d seen =
          view.to_sample * cv::Vec3d(at.x - view.region.x, at.y - view.region.y, 1);
      const double cycles =
          lines.normal.dot(cv::Vec2d(seen[0], seen[1]) - *lines.joint) / lines.period;
      return cycles - std::floor(cycles);
    };
    return std::ranges::any_of(families, [&](const Lines& lines) {
      return std::abs(phase(lines, a) - phase(lines, b)) > 0.5;
    });
  };
}

// The thin lines in `profile`, which wraps, that stand out most from what lies beside them.
std::vector<int> StrongestLines(const std::vector<cv::Vec4i>& profile) {
  constexpr int kReach = 5;
  constexpr double kLeastShareOfStrongest = 0.3;
  const int size = static_cast<int>(profile.size());
  std::vector<double> strengths(size);
  for (int i = 0; i < size; ++i) {
    const cv::Vec4d before = profile[i] - profile[Wrap(i - kReach, size)];
    strengths[i] =
        std::sqrt(std::max(0.0, before.dot(profile[i] - profile[Wrap(i + kReach, size)])));
  }
  const double least = kLeastShareOfStrongest * std::ranges::max(strengths);
  std::vector<int> lines;
  for (int i = 0; i < size; ++i) {
    bool is_peak = strengths[i] > least;
    for (int off = 1; off <= 2 * kReach; ++off) {
      is_peak = is_peak && strengths[i] > strengths[Wrap(i - off, size)] &&
                strengths[i] >= strengths[Wrap(i + off, size)];
    }
    if (is_peak) lines.push_back(i);
  }
  return lines;
}

}  // namespace

std::vector<int> JointsOf(const SampleModel& model, const Solution& solution, bool upright) {
  const SourceMap& sources = solution.mapping.sources;
  const int across = upright ? sources.cols : sources.rows;
  const int along = upright ? sources.rows : sources.cols;
  std::vector<int> joints;
  if (model.layout && model.layout->warps()) {
    for (const cv::Range course : solution.rows.extents)
      joints.push_back(Wrap(course.start, across));
    std::ranges::sort(joints);
    return joints;
  }
  const auto is_joint = JointTest(model);
  std::vector<cv::Vec4i> profile(across);
  std::vector<int> votes(across);
  for (int line = 0; line < kLines; ++line) {
    const auto source = [&, at = (2 * line + 1) * along / (2 * kLines)](int i) {
      return PositionOf(upright ? sources(at, Wrap(i, across)) : sources(Wrap(i, across), at));
    };
    for (int i = 0; i < across; ++i) {
      profile[i] += static_cast<cv::Vec4i>(model.sample.features(source(i)));
      if (is_joint && is_joint(source(i - 1), source(i))) ++votes[i];
    }
  }
  // Planks of uneven width are known only as lines.
  if (!is_joint) return StrongestLines(profile);
  const int wander = 1 + (model.layout ? cvRound(kWander * model.layout->library().size()) : 0);
  // Takes the places with the most votes first.
  std::vector<int> order(across);
  for (int i = 0; i < across; ++i) order[i] = i;
  std::ranges::stable_sort(order, std::greater(), [&](int i) { return votes[i]; });
  for (const int at : order) {
    int count = 0;
    int moment = 0;
    for (int off = -wander; off <= wander; ++off) {
      count += votes[Wrap(at + off, across)];
      moment += off * votes[Wrap(at + off, across)];
    }
    if (votes[at] == 0 || count < kLeastShare * kLines) continue;
    joints.push_back(Wrap(at + cvRound(1.0 * moment / count), across));
    for (int off = -2 * wander; off <= 2 * wander; ++off) votes[Wrap(at + off, across)] = 0;
  }
  std::ranges::sort(joints);
  return joints;
}

}  // namespace texsynth
