#include "engine/methods/auto/retry.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>

#include "engine/image/points.h"
#include "engine/methods/effort_presets.h"

namespace texsynth {
namespace {

// The canvas is reopened in blocks, of which a patch is this many wide. The blocks beside a fault
// are reopened too, so that there is room to join something else.
constexpr int kBlocksPerPatch = 5;
constexpr int kLeastBlock = 4;
constexpr int kMostBlocksAcross = 128;
// If more of the blocks are open, keeping the others only gets in the way.
constexpr double kMostOpenShare = 0.7;
// A retry that leaves more of the faults than this is kept, but promises little of another.
constexpr double kUsefulRankRatio = 0.67;

// 255 on the faults that lie in one place. Repeats and unlikeness come from the whole layout, and
// the same model would make them again.
cv::Mat1b LocalFaults(const FaultMap& faults) {
  cv::Mat1b local(faults.worst.size(), 0);
  for (const FaultKind kind :
       {FaultKind::kSeam, FaultKind::kCell, FaultKind::kPattern, FaultKind::kBlotch}) {
    if (!faults.plane(kind).empty()) local.setTo(255, faults.plane(kind) >= kFaultSeverity);
  }
  return local;
}

// `base`, with all of `solution` locked too but for what lies near `faulty`.
Constraints WithSoundParts(const Constraints& base, const Solution& solution,
                           const cv::Mat1b& faulty, int patch) {
  // The cells that variants share cannot be told from those that are only kept.
  if (!base.cells.empty()) return base;
  const Canvas& canvas = base.known.canvas;
  const int side = std::max({patch / kBlocksPerPatch, kLeastBlock,
                             std::max(canvas.size.width, canvas.size.height) / kMostBlocksAcross});
  const Canvas grid{(canvas.size + cv::Size(side - 1, side - 1)) / side, canvas.wrap_x,
                    canvas.wrap_y};
  const auto corner = [&](cv::Point block, cv::Size size) {
    return cv::Point(block.x * size.width / grid.size.width,
                     block.y * size.height / grid.size.height);
  };
  cv::Mat1b open(grid.size, 0);
  ForPoints({{}, grid.size}, [&](cv::Point block) {
    const cv::Rect rect(corner(block, faulty.size()),
                        corner(block + cv::Point(1, 1), faulty.size()));
    if (rect.empty() || cv::countNonZero(faulty(rect)) == 0) return;
    ForPoints(SquareAround(block, 1), [&](cv::Point near) {
      if (grid.Locate(near)) open(near) = 255;
    });
  });
  if (cv::countNonZero(open) > kMostOpenShare * grid.size.area()) return base;

  std::vector<SharedPart> sound;
  for (int y = 0; y < open.rows; ++y) {
    for (int x = 0; x < open.cols; ++x) {
      if (open(y, x) != 0) continue;
      const cv::Point from = corner({x, y}, canvas.size);
      while (x < open.cols && open(y, x) == 0) ++x;
      sound.push_back({{from, corner({x, y + 1}, canvas.size)}, from});
    }
  }
  Constraints constraints = WithParts(base, solution, sound, side / 2);
  // These parts are no thin strips, whose sides patches would end on.
  constraints.strips = base.strips;
  constraints.room = base.room;
  return constraints;
}

}  // namespace

absl::StatusOr<CheckedSolution> SolveAndRepair(const SampleModel& model,
                                               const Constraints& constraints, const Effort& effort,
                                               const Variants& variants, FinishMapping finish,
                                               const Context& context) {
  const auto solve = [&](const Constraints& known,
                         const Context& part) -> absl::StatusOr<CheckedSolution> {
    CheckedSolution made;
    TEXSYNTH_ASSIGN_OR_RETURN(made.solution, Solve(model, known, effort, part));
    TEXSYNTH_ASSIGN_OR_RETURN(made.finished, finish(made.solution.mapping, part));
    if (variants.meter != nullptr) {
      TEXSYNTH_ASSIGN_OR_RETURN(made.faults, MeasureFaults(*variants.meter, made.finished, part));
    }
    return made;
  };
  TEXSYNTH_ASSIGN_OR_RETURN(CheckedSolution best, solve(constraints, context.Part(0, 0.9)));
  const EffortPreset preset = PresetOf(variants.effort);
  int retries = 0;
  for (int futile = 0; best.faults && retries < preset.repairs && futile < preset.futile_repairs;) {
    const cv::Mat1b faulty = LocalFaults(*best.faults);
    if (cv::mean(faulty)[0] <= 255 * preset.tolerated_share) break;
    const Context part =
        context.Part(0.9, 1).Part(1.0 * retries / preset.repairs, (retries + 1.0) / preset.repairs);
    // Solve takes the first few keys for its own steps.
    constexpr int kFirstKey = 100;
    TEXSYNTH_ASSIGN_OR_RETURN(
        CheckedSolution trial,
        solve(WithSoundParts(constraints, best.solution, faulty, model.patches.patch),
              part.Reseeded(kFirstKey + retries++)));
    if (trial.faults->Rank() >= kUsefulRankRatio * best.faults->Rank()) ++futile;
    if (trial.faults->Rank() < best.faults->Rank()) best = std::move(trial);
  }
  best.retries = retries;
  return best;
}

}  // namespace texsynth
