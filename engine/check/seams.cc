#include "engine/check/seams.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <opencv2/imgproc.hpp>

#include "engine/check/fault_map.h"
#include "engine/image/points.h"
#include "engine/image/probes.h"
#include "engine/image/quantile.h"

namespace texsynth {
namespace {

// Cuts are summed in squares of this side, and judged in stretches of three squares.
constexpr int kSquare = 4;
constexpr int kStretch = 3 * kSquare;
// The sample's stretches are measured at this many places, and the strongest are above this share.
constexpr size_t kMeasuredStretches = 1024;
constexpr double kStrongestShare = 0.97;
// A smaller step in the features is not seen, however smooth the sample is.
constexpr double kLeastVisibleStep = 3;
// A seam is a fault if its excess is this many times the sample's strongest texture or edge.
constexpr double kTextureRatio = 0.52;
constexpr double kEdgeRatio = 1.3;
// A line that crosses a cut may jog by this much of a pixel unseen.
constexpr float kUnseenJog = 0.4F;
// The grain of any two stones differs somewhat, so a turn counts this much between them.
constexpr float kKinkInJoints = 0.65F;
// The error is that of this share of the stretches, the worst ones.
constexpr double kReportedShare = 0.1;

const std::array<cv::Point, 2> kSteps = {{{1, 0}, {0, 1}}};

float Length(const cv::Vec4i& step) {
  return std::sqrt(static_cast<float>(step[0] * step[0] + step[1] * step[1] + step[2] * step[2] +
                                      step[3] * step[3]));
}

cv::Vec4i Step(const Features& features, cv::Point from, cv::Point to) {
  const cv::Vec4b& a = features(from);
  const cv::Vec4b& b = features(to);
  return {b[0] - a[0], b[1] - a[1], b[2] - a[2], b[3] - a[3]};
}

bool IsUsable(const cv::Mat1b& usable, cv::Point at) {
  return at.inside({0, 0, usable.cols, usable.rows}) && usable(at) != 0;
}

// Whether the cut after `pixel` is where two planks meet end to end: it is meant to be seen, and
// runs straight across its row.
bool IsButtJoint(const Mapping& mapping, cv::Point pixel, cv::Point step) {
  constexpr int kStraightPixels = 6;
  if (mapping.joints == Orientation::kNone || mapping.blend_radius > 0) return false;
  const auto runs_on = [&](cv::Point along) {
    for (int i = 1; i <= kStraightPixels; ++i) {
      cv::Point before = pixel + i * along;
      cv::Point after = before + step;
      if (!mapping.canvas.Locate(before) || !mapping.canvas.Locate(after) ||
          mapping.Continues(before, after, step)) {
        return false;
      }
    }
    return true;
  };
  return runs_on({step.y, step.x}) || runs_on({-step.y, -step.x});
}

// Calls visit(pixel, next) for the neighbours, `step` apart, whose sources are no neighbours.
template <typename Visit>
void ForJumps(const ReducedOutput& output, cv::Point step, const Visit& visit) {
  const cv::Size size = output.canvas.size;
  const Source onward = SourceAt(step);
  for (int y = 0; y < size.height - (output.canvas.wrap_y ? 0 : step.y); ++y) {
    const int next_y = (y + step.y) % size.height;
    const Source* const row = output.sources[y];
    const Source* const next_row = output.sources[next_y];
    for (int x = 0, end = size.width - (output.canvas.wrap_x ? 0 : step.x); x < end; ++x) {
      const int next_x = x + step.x == size.width ? 0 : x + step.x;
      if (next_row[next_x] == row[x] + onward) continue;
      // A warped piece skips or repeats a pixel now and then.
      const cv::Point jump = PositionOf(next_row[next_x]) - PositionOf(row[x]) - step;
      if (jump.ddot(jump) > 2 || !output.mapping.IsWarped(output.InFull({x, y})))
        visit(cv::Point(x, y), cv::Point(next_x, next_y));
    }
  }
}

}  // namespace

// Sums over the cuts of one axis.
struct SeamCheck::Stretch {
  // Cuts in joints count in these two, but not in the others. See GrainField::Kink.
  int cuts = 0;
  float kink = 0;
  int length = 0;
  // By level.
  cv::Vec2f excess;
  // Of the steps that blending leaves alone, in the reduced copy.
  cv::Vec4i edge;
  // The same of the steps that the two pieces have on either side of the cut.
  std::array<cv::Vec4i, 4> own_edges;

  double NewEdge() const { return Length(edge) - Length(std::ranges::max(own_edges, {}, Length)); }

  void operator+=(const Stretch& other) {
    cuts += other.cuts;
    kink += other.kink;
    length += other.length;
    excess += other.excess;
    edge += other.edge;
    for (size_t i = 0; i < own_edges.size(); ++i) own_edges[i] += other.own_edges[i];
  }
};

SeamCheck::Level::Level(const Features& features, const cv::Mat1b& usable)
    : features(features), usable(usable) {
  std::vector<cv::Point> probes = Probes(features.size(), usable);
  probes.resize(std::min(probes.size(), kMeasuredStretches));
  for (size_t i = 1; i < probes.size(); ++i)
    unrelated += Length(Step(features, probes[i - 1], probes[i])) / probes.size();
  for (int axis = 0; axis < 2; ++axis) {
    std::vector<double> textures = {0};
    std::vector<double> edges = {0};
    for (cv::Point at : probes) {
      double texture = 0;
      cv::Vec4i edge;
      int length = 0;
      for (; length < kStretch && IsUsable(usable, at) && IsUsable(usable, at + kSteps[axis]);
           ++length, at += kSteps[1 - axis]) {
        const cv::Vec4i step = Step(features, at, at + kSteps[axis]);
        texture += Length(step);
        edge += step;
      }
      if (length == 0) continue;
      textures.push_back(texture / length);
      edges.push_back(Length(edge) / std::max(length, kStretch / 2));
    }
    strongest_texture[axis] = Quantile(textures, kStrongestShare) + kLeastVisibleStep;
    strongest_edge[axis] = Quantile(edges, kStrongestShare) + kLeastVisibleStep;
  }
}

cv::Vec4i SeamCheck::Level::OwnStep(cv::Point at, cv::Point step) const {
  return IsUsable(usable, at + step) ? Step(features, at, at + step) : cv::Vec4i();
}

float SeamCheck::Level::Excess(cv::Point here, cv::Point next, cv::Point onward, cv::Point inward,
                               const cv::Vec4i& blended) const {
  const auto own = [&](cv::Point at, cv::Point step) {
    const cv::Point along(-step.y, step.x);
    return std::max(Length(OwnStep(at, step)), Length(OwnStep(at, -step))) +
           kUnseenJog * (Length(OwnStep(at, along)) + Length(OwnStep(at, -along))) / 2;
  };
  const cv::Vec4i step = Step(features, here, next);
  return std::min(Length(step), Length(step - blended)) -
         (own(here, onward) + own(next, inward)) / 2;
}

SeamCheck::SeamCheck(const Sample& sample, const ReducedSample& reduced, const cv::Mat1b& stones)
    : levels_{Level(sample.features, sample.usable), Level(reduced.features, reduced.usable)},
      grain_(reduced) {
  // The rim of a stone is part of its joint, and a joint may lie just past the sample's edge.
  if (!stones.empty())
    cv::erode(stones, stones_, cv::Mat1b(3, 3, 1), {-1, -1}, 1, cv::BORDER_CONSTANT, 0);
  cv::Mat_<cv::Vec4w> sums;
  cv::boxFilter(reduced.features, sums, CV_16U, {4, 4}, {-1, -1}, false,
                cv::BORDER_REPLICATE | cv::BORDER_ISOLATED);
  sums.convertTo(tones_, CV_8U, 1.0 / 16);
}

// Adds the first cut between two neighbours of the reduced output, if there is one.
void SeamCheck::AddCut(const ReducedOutput& output, cv::Point pixel, cv::Point next, cv::Point step,
                       Stretch& stretch) const {
  const Mapping& mapping = output.mapping;
  cv::Point before = output.InFull(pixel);
  const cv::Point end = output.InFull(next);
  if (mapping.sources(before) == kNoSource || mapping.sources(end) == kNoSource) return;
  if (output.owners(pixel) != output.owners(next)) return;
  if ((output.made(pixel) | output.made(next)) == 0) return;
  const cv::Point here = PositionOf(output.sources(pixel));
  const cv::Point there = PositionOf(output.sources(next));
  const bool is_between_stones = !stones_.empty() && (stones_(here) | stones_(there)) == 0;
  ++stretch.cuts;
  stretch.kink += grain_.Kink(here, there) *
                  (is_between_stones || mapping.joints != Orientation::kNone ? kKinkInJoints : 1);
  if (is_between_stones) return;
  cv::Point after = before;
  do {
    before = after;
    after += step;
    if (before == end || !mapping.canvas.Locate(after)) return;
  } while (mapping.Continues(before, after, step));
  if (mapping.sources(after) == kNoSource) return;

  const bool is_joint = RunsAlong(mapping.joints, step);
  if (!is_joint && IsButtJoint(mapping, before, step)) return;
  const bool blends = mapping.blend_radius > 0 && !is_joint;
  const cv::Vec4i blended = blends ? Step(tones_, here, there) : cv::Vec4i();
  const cv::Point onward = mapping.StepInAtlas(before, step);
  const cv::Point inward = mapping.StepInAtlas(after, step);
  ++stretch.length;
  // The two sides of a joint between planks need not match, but a joint has to be there.
  if (!is_joint) {
    stretch.excess[0] +=
        levels_[0].Excess(PositionOf(mapping.sources(before)), PositionOf(mapping.sources(after)),
                          onward, inward, blended);
    stretch.excess[1] += levels_[1].Excess(here, there, onward, inward, blended);
  }
  if (blends) return;
  const Level& level = levels_[1];
  stretch.edge += Step(level.features, here, there);
  stretch.own_edges[0] += level.OwnStep(here, -onward);
  stretch.own_edges[1] += level.OwnStep(here, onward);
  stretch.own_edges[2] += level.OwnStep(there, -inward);
  stretch.own_edges[3] += level.OwnStep(there, inward);
}

SeamCheck::Found SeamCheck::Find(const ReducedOutput& output, Runner& runner) const {
  Canvas grid = output.canvas;
  grid.size = (grid.size + cv::Size(kSquare - 1, kSquare - 1)) / kSquare;
  const auto index = [&](cv::Point square) { return square.y * grid.size.width + square.x; };
  std::array<cv::Mat1b, 2> squares_by_axis;
  std::array<std::vector<double>, 2> errors_by_axis;
  runner.For(2, [&](int axis) {
    cv::Mat1b& squares = squares_by_axis[axis] = cv::Mat1b(grid.size, 0);
    std::vector<double>& errors = errors_by_axis[axis];
    const cv::Point step = kSteps[axis];
    std::vector<Stretch> sums(grid.size.area());
    ForJumps(output, step, [&](cv::Point pixel, cv::Point next) {
      AddCut(output, pixel, next, step, sums[index(pixel / kSquare)]);
    });
    ForPoints({{}, grid.size}, [&](cv::Point square) {
      const Stretch& own = sums[index(square)];
      if (own.cuts > 0 && own.length == 0) errors.push_back(0);
      if (own.length == 0 && own.kink == 0) return;
      Stretch all;
      ForPoints(SquareAround(square, 1), [&](cv::Point near) {
        if (grid.Locate(near)) all += sums[index(near)];
      });
      squares(square) =
          std::max(squares(square), Severity(all.kink / std::max(all.cuts, kStretch)));
      if (own.length == 0) return;
      const double length = std::max(all.length, kStretch);
      double ratio = all.NewEdge() / length / (kEdgeRatio * levels_[1].strongest_edge[axis]);
      double error = 0;
      for (int i = 0; i < 2; ++i) {
        const double excess = all.excess[i] / length;
        ratio = std::max(ratio, excess / (kTextureRatio * levels_[i].strongest_texture[axis]));
        error = std::max(error, excess / levels_[i].unrelated);
      }
      errors.push_back(error);
      squares(square) = std::max(squares(square), Severity(ratio));
    });
  });
  cv::Mat1b squares = Worst(squares_by_axis[0], squares_by_axis[1]);
  std::vector<double>& errors = errors_by_axis[0];
  errors.insert(errors.end(), errors_by_axis[1].begin(), errors_by_axis[1].end());
  Found found;
  const auto worst = cvCeil(kReportedShare * static_cast<double>(errors.size()));
  std::partial_sort(errors.begin(), errors.begin() + worst, errors.end(), std::greater());
  found.error = std::accumulate(errors.begin(), errors.begin() + worst, 0.0) / std::max(worst, 1);
  // A seam spoils what lies on both sides of it.
  cv::dilate(squares, squares, cv::Mat1b(3, 3, 1));
  cv::resize(squares, squares, {}, kSquare, kSquare, cv::INTER_NEAREST);
  found.severities = squares({{}, output.canvas.size});
  return found;
}

}  // namespace texsynth
