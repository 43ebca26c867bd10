#include "engine/methods/auto/direction/turned_views.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>

#include "engine/image/angles.h"

namespace texsynth {
namespace {

// Costs per squared change, relative to a plain stretch.
constexpr double kAspectCost = 0.5;
constexpr double kTurnCost = 2;
constexpr double kSkewCost = 4;
// Beyond the first, the pattern is left to break at the edges. Beyond the second, a job warns.
constexpr double kMostChange = 0.25;
constexpr double kNoticeableChange = 0.14;
// Lines of more strength would be planned one by one, which needs them level with the canvas.
constexpr double kMostStrength = 0.3;

cv::Matx22d RowsOf(const cv::Vec2d& a, const cv::Vec2d& b) { return {a[0], a[1], b[0], b[1]}; }

cv::Vec2d Along(const cv::Vec2d& normal) { return cv::normalize(cv::Vec2d(normal[1], -normal[0])); }

// The frequencies near `wanted` that have whole cycles on `canvas`, the nearest first.
std::vector<cv::Vec2d> TilingFrequencies(const cv::Vec2d& wanted, const Canvas& canvas) {
  const auto near = [](double frequency, int length, bool wraps) -> std::vector<double> {
    const double cycles = std::round(frequency * length);
    if (!wraps) return {frequency};
    return {cycles / length, (cycles - 1) / length, (cycles + 1) / length};
  };
  std::vector<cv::Vec2d> options;
  for (const double x : near(wanted[0], canvas.size.width, canvas.wrap_x)) {
    for (const double y : near(wanted[1], canvas.size.height, canvas.wrap_y))
      options.emplace_back(x, y);
  }
  return options;
}

double LargestChange(const TurnFit& fit) {
  return std::max({std::abs(fit.stretch[0] - 1), std::abs(fit.stretch[1] - 1), std::abs(fit.skew)});
}

// Multiplies the views of `plan` by `warp`, of which `turn` is the part that is a quarter turn.
void WarpViews(const cv::Matx22d& warp, const Turn& turn, StructurePlan& plan, Atlas& atlas) {
  Phases& phases = plan.patches.phases;
  for (int i = 0; i < plan.views.size(); ++i) {
    View& view = atlas.views[plan.views.start + i];
    const cv::Matx33d from_sample = view.to_sample.inv();
    const Turn both = turn * view.turn;
    view = MakeView(atlas, view.sample, both, warp * from_sample.get_minor<2, 2>(0, 0) * both.t());
    const cv::Vec3d corner = from_sample * (view.to_sample * cv::Vec3d(0, 0, 1));
    for (int k = 0; k < std::ssize(phases.frequencies); ++k)
      phases.origins[i].second[k] += phases.frequencies[k].in_sample.dot({corner[0], corner[1]});
  }
  for (Frequency& frequency : phases.frequencies)
    frequency = {warp.inv().t() * frequency.in_sample, warp.inv().t() * frequency.on_canvas};
}

StructurePlan PlanQuarterTurns(const Task& task, const Part& part, const Canvas& canvas,
                               const AutoOptions& options, const Turn& turn, Atlas& atlas) {
  const bool swaps = turn(0, 0) == 0;
  const Canvas swapped{{canvas.size.height, canvas.size.width}, canvas.wrap_y, canvas.wrap_x};
  StructurePlan plan = PlanStructure(task, {&part, 1}, swaps ? swapped : canvas, options, atlas);
  WarpViews(turn, turn, plan, atlas);
  plan.canvas = canvas;
  if (!swaps) return plan;
  PatchPlan& patches = plan.patches;
  std::swap(patches.period.width, patches.period.height);
  if (patches.orientation != Orientation::kNone) {
    patches.orientation = patches.orientation == Orientation::kVertical ? Orientation::kHorizontal
                                                                        : Orientation::kVertical;
  }
  for (Cells& cells : plan.cells) cells.upright = !cells.upright;
  return plan;
}

}  // namespace

TurnFit FitTurn(const std::vector<cv::Vec2d>& frequencies, const Canvas& canvas, double degrees) {
  const cv::Matx22d rotation = Rotation(degrees);
  TurnFit best{rotation, degrees};
  if (frequencies.empty()) return best;
  const bool is_lattice = frequencies.size() == 2;
  const std::vector<cv::Vec2d> firsts = TilingFrequencies(rotation * frequencies[0], canvas);
  const std::vector<cv::Vec2d> seconds = TilingFrequencies(rotation * frequencies.back(), canvas);
  best.frequencies = {firsts[0], seconds[0]};
  const cv::Matx22d own =
      RowsOf(frequencies[0], is_lattice ? frequencies[1] : Along(frequencies[0]));
  double least = INFINITY;
  for (const cv::Vec2d& u : firsts) {
    for (const cv::Vec2d& v : is_lattice ? seconds : std::vector{Along(u)}) {
      const cv::Matx22d warp = RowsOf(u, v).inv() * own;
      const cv::Matx22d change = rotation.t() * warp;
      const double turned = DegreesOf({change(0, 0) + change(1, 1), change(1, 0) - change(0, 1)});
      const TurnFit fit{warp,
                        degrees + turned,
                        {change(0, 0), change(1, 1)},
                        change(0, 1) + change(1, 0),
                        {u, v}};
      const auto square = [](double value) { return value * value; };
      const double cost = square(fit.stretch[0] - 1) + square(fit.stretch[1] - 1) +
                          kAspectCost * square(fit.stretch[0] - fit.stretch[1]) +
                          kTurnCost * square(turned * CV_PI / 180) + kSkewCost * square(fit.skew);
      if (!(cost < least && LargestChange(fit) <= kMostChange)) continue;
      least = cost;
      best = fit;
    }
  }
  return best;
}

StructurePlan PlanTurnedStructure(const Task& task, Part part, const Canvas& canvas,
                                  AutoOptions options, double& degrees, Atlas& atlas) {
  // The result of pixel art is otherwise stretched to fit, which knows nothing of turns.
  if (task.sample.discrete) options.fit_period = options.fit_period.value_or(false);
  if (std::remainder(degrees, 90) == 0)
    return PlanQuarterTurns(task, part, canvas, options, Rotation(degrees), atlas);

  Analysis analysis = *part.analysis;
  for (Lines& lines : analysis.pattern.lines)
    lines.strength = std::min(lines.strength, kMostStrength);
  const Reading reading = ReadingsOf(analysis).front();
  const bool loses_courses = options.keep_cells && reading.cells.kind == Cells::Kind::kCourses;
  if (loses_courses) analysis.cells = {};
  part.analysis = std::make_shared<const Analysis>(std::move(analysis));
  // Upright on a canvas that does not wrap, nothing is stretched yet.
  StructurePlan plan = PlanStructure(task, {&part, 1}, {canvas.size}, options, atlas);
  std::vector<Frequency>& frequencies = plan.patches.phases.frequencies;
  std::vector<cv::Vec2d> upright(frequencies.size());
  std::ranges::transform(frequencies, upright.begin(), &Frequency::in_sample);
  const TurnFit fit = FitTurn(upright, canvas, degrees);
  WarpViews(fit.warp, Turn::eye(), plan, atlas);
  bool breaks = false;
  for (size_t i = 0; i < frequencies.size(); ++i) {
    frequencies[i].on_canvas = fit.frequencies[i];
    breaks = breaks || cv::norm(frequencies[i].in_sample - fit.frequencies[i]) > 1e-9;
  }
  plan.canvas = canvas;
  plan.patches.orientation = Orientation::kNone;
  plan.patches.period = {};
  plan.plank_joint.reset();
  plan.stretch = fit.stretch;
  degrees = fit.degrees;
  if (loses_courses) {
    plan.warnings.emplace_back(
        "in a tile set, blocks in courses are kept whole only at an --angle of 90, 180 or 270");
  }
  if (breaks || LargestChange(fit) > kNoticeableChange) {
    plan.warnings.push_back(
        absl::StrCat("at this --angle the output holds too few periods of the pattern, so ",
                     breaks ? "the pattern breaks"
                            : absl::StrCat("the sample was stretched or skewed by ",
                                           cvRound(100 * LargestChange(fit)), "%"),
                     "; use a larger --size, or --no-tile"));
  }
  return plan;
}

}  // namespace texsynth
