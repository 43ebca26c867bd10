#include "engine/methods/auto/structure.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/analysis/repeats.h"
#include "engine/analysis/stone_edges.h"
#include "engine/methods/auto/cells/library.h"
#include "engine/methods/auto/turns.h"

namespace texsynth {
namespace {

// See Grain::banding. Stronger bands are planned too, or they would break up into blotches.
constexpr double kStrongBands = 0.5;
// The range of Grain::anisotropy over which PatchPlan::flow rises from 0 to 1.
constexpr double kLeastFlow = 0.4;
constexpr double kFullFlow = 0.58;
// A job warns of more stretch than this, and tries another reading.
constexpr double kNoticeableStretch = 0.14;
// A canvas of fewer cells across stretches them visibly, or has no room to lay them at all.
constexpr double kEasyCellsAcross = 2.5;
constexpr double kFewestCellsAcross = 2;
// In a Wang tile, a larger patch would have to match the frame on both sides at once.
constexpr double kLargestPatchInTiles = 0.45;
// Stones are laid anew for two or three deep along each seam, so only a patch of many keeps their
// order, such as fans. It may take this share of the sample's side.
constexpr double kPatchInCells = 12;
constexpr double kLargestPatchOfCells = 0.6;

// A joint must be this many pixels wide to survive a stretch that takes the nearest pixels, and
// this wide to survive such a warp. The outlines of pixel art are not.
constexpr double kStretchableJoint = 2;
constexpr double kWarpableJoint = 3;

// Whether the sample is a texture without lines or cells that was laid out two or three times. The
// eye sees no pattern in such a lattice, so seams across it hide as well as any.
bool IsRepeatedTile(const Reading& reading, cv::Size size) {
  constexpr double kFewestRepeats = 3.5;
  const std::vector<cv::Vec2d>& lattice = reading.pattern.lattice;
  if (lattice.empty() || !reading.pattern.lines.empty() || reading.has_cells()) return false;
  const double per_pixel = std::abs(lattice[0][0] * lattice[1][1] - lattice[0][1] * lattice[1][0]);
  return per_pixel * size.area() < kFewestRepeats;
}

// Whether `turn` would lay the grain across that of the upright view, which makes a patchwork.
bool CrossesGrain(const Turn& turn, const Grain& grain) {
  // Of Grain::direction. A quarter turn of bark changes it by more, and one of gravel by far less.
  constexpr double kMostChange = 0.4;
  const auto [axial, diagonal] = grain.direction.val;
  const cv::Matx22d tensor(axial, diagonal, diagonal, -axial);
  return cv::norm((turn * tensor * turn.t() - tensor).row(0)) > kMostChange;
}

double StretchOf(const PeriodFit& fit) {
  return std::max(std::abs(fit.warp(0, 0) - 1), std::abs(fit.warp(1, 1) - 1));
}

// Whether the fit would show: it breaks the pattern, stretches it far, or tilts its lines.
bool IsStrained(const PeriodFit& fit) {
  constexpr double kNoticeableShear = 0.025;
  return fit.incomplete || StretchOf(fit) > kNoticeableStretch ||
         std::max(std::abs(fit.warp(0, 1)), std::abs(fit.warp(1, 0))) > kNoticeableShear;
}

// Whether cells of both samples can lie side by side in one layout.
bool AreAlike(const Cells& a, const Cells& b) {
  constexpr double kMostSizeRatio = 1.3;
  return a.kind == b.kind && (a.kind != Cells::Kind::kCourses || a.upright == b.upright) &&
         (a.kind == Cells::Kind::kObjects ||
          std::max(a.size, b.size) <= kMostSizeRatio * std::min(a.size, b.size));
}

// One call of PlanStructure.
class Planner {
 public:
  Planner(const Task& task, std::span<const Part> parts, const Canvas& canvas, AutoOptions options,
          Atlas& atlas)
      : task_(task),
        parts_(parts),
        atlas_(atlas),
        plan_{.lead = parts.front(), .options = options, .canvas = canvas} {}

  StructurePlan Plan() && {
    const Repair repair = task_.repair.value_or(Repair());
    AutoOptions& options = plan_.options;
    const bool discrete = task_.sample.discrete;
    stretches_result_ = discrete && !options.fit_period && !task_.repair && task_.target.empty() &&
                        atlas_.samples.size() == 1 && task_.sheet == Sheet::kNone;
    plan_.copies_exactly = !options.fit_period.value_or(!discrete);
    options.fit_period = options.fit_period.value_or(
        !discrete && (!task_.repair || (repair.may_change_all && repair.is_photo)));
    options.blend = options.blend.value_or(!discrete);
    PatchPlan& patches = plan_.patches;
    patches.uses_evenly = !task_.repair || repair.extends;
    patches.avoids_clones = task_.repair.has_value();
    patches.fills_holes = repair.fills && !patches.uses_evenly;
    PrepareSamples();

    const bool is_finished = task_.repair && cv::countNonZero(task_.start == kNoSource) == 0;
    if (!IsTiny(plan_.lead) && !is_finished) ChooseReading();
    if (!is_finished) WarnOfDroppedCells();
    plan_.views.start = static_cast<int>(atlas_.views.size());
    const size_t turns = AddViews(plan_.lead, reading_.pattern, *plan_.options.fit_period);
    for (const Part& part : parts_.subspan(1)) AddLaterSample(part, is_finished);
    plan_.views.end = static_cast<int>(atlas_.views.size());
    if (turns < task_.turns.size()) {
      Warn("only ", turns - 1, " of the ", task_.turns.size() - 1,
           " turns of --mirror and --rotate were used; the others would break the pattern or cross "
           "its grain");
    }
    return std::move(plan_);
  }

 private:
  template <typename... Pieces>
  void Warn(const Pieces&... pieces) {
    plan_.warnings.push_back(absl::StrCat(pieces...));
  }

  bool IsTiny(const Part& part) const {
    const Original& sample = atlas_.samples[part.sample];
    return ShortSide(sample.extent()) < kTinySide && plan_.patches.uses_evenly &&
           !sample.straightening;
  }

  // The axes on which the part's views continue past its edges.
  Canvas TilingOf(const Part& part) const {
    const Original& sample = atlas_.samples[part.sample];
    if (!task_.repair && !IsTiny(part) && !sample.straightening) return part.analysis->tiling;
    return {sample.extent(), IsTiny(part), IsTiny(part)};
  }

  // Sets the default patch size, and each sample's margin and lighting.
  void PrepareSamples() {
    // A sample that is far too small must not force tiny patches on the others.
    const int ample = std::min(2 * kTinySide, std::ranges::max(parts_, {}, &Part::room).room);
    const int repeated_side = RepeatedSide(plan_.canvas.size);
    int& patch = plan_.patches.patch = kLargestPatch;
    for (const Part& part : parts_) {
      const int side =
          IsTiny(part) ? repeated_side : ShortSide(atlas_.samples[part.sample].extent());
      // A hole's patches must fit into the region around it, which may be a small one.
      if (part.room >= ample)
        patch = std::min(patch, UsualPatch(plan_.patches.fills_holes ? side / 2 : side));
    }
    if (task_.sheet == Sheet::kWang)
      patch = std::min(patch,
                       std::max(4, cvRound(kLargestPatchInTiles * ShortSide(plan_.canvas.size))));
    for (const Part& part : parts_) {
      Original& sample = atlas_.samples[part.sample];
      const Canvas tiling = TilingOf(part);
      const int margin =
          IsTiny(part) ? repeated_side : plan_.options.patches.patch_size.value_or(patch);
      sample.wrap_margin = {tiling.wrap_x ? margin : 0, tiling.wrap_y ? margin : 0};
      if (plan_.options.equalize)
        sample.equalize_radius = std::max(4, ShortSide(sample.extent()) / 8);
    }
  }

  // A patch as large as was asked for must survive the warp.
  bool HasRoomToWarp(const Part& part) const {
    return part.room * 2 / 3 > plan_.options.patches.patch_size.value_or(0) + kTinySide;
  }

  // Why the job cannot keep `cells` whole; empty if it can.
  std::string ObstacleTo(const Cells& cells) const {
    if (!IsWarped(cells.kind)) return "";
    if (task_.sample.discrete && JointWidth(cells) < kWarpableJoint) {
      return "the sample's bricks or stones are not kept whole, since fitting them would break the "
             "thin outlines of pixel art; raise patch_size with --set to cut fewer";
    }
    const bool cramped =
        !task_.repair && ShortSide(plan_.canvas.size) < kFewestCellsAcross * cells.size;
    return cramped ? kCrampedWarning : "";
  }

  bool CanKeep(const Cells& cells) const {
    return plan_.options.keep_cells && cells.kind != Cells::Kind::kNone &&
           ObstacleTo(cells).empty();
  }

  // Fits `reading_` to the canvas.
  void Fit(bool may_warp) {
    Pattern& pattern = reading_.pattern;
    // Whole blocks are laid to fit, so their courses need only be straight. The courses of kept
    // pixels tile only if they are stretched to.
    if (CanKeep(reading_.cells) && reading_.cells.kind == Cells::Kind::kCourses) {
      for (Lines& lines : pattern.lines) lines.period = task_.repair && may_warp ? lines.period : 0;
    }
    const Canvas own = TilingOf(plan_.lead);
    const Canvas& canvas = plan_.canvas;
    plan_.bands.reset();
    // A picture of few colours would gain new ones if it were resampled, but wide joints survive
    // the loss or repetition of a row. Layers and tiles must keep the size of their canvas.
    if (stretches_result_ && CanKeep(reading_.cells) &&
        JointWidth(reading_.cells) >= kStretchableJoint)
      plan_.bands = BandFit::Find(task_, pattern, /*may_stretch=*/true);
    if (!task_.repair || may_warp) {
      fit_ = FitPeriods(pattern, own, plan_.bands ? plan_.bands->canvas() : canvas, may_warp);
      return;
    }
    // Kept pixels cannot be stretched, so only the bands around them can make the pattern tile.
    fit_ = FitPeriods(pattern, own, {canvas.size}, false);
    if (!(canvas.wrap_x || canvas.wrap_y) || !(task_.repair->closes_edges || task_.repair->extends))
      return;
    plan_.bands = BandFit::Find(task_, pattern, !plan_.copies_exactly);
    fit_ = plan_.bands ? FitPeriods(pattern, own, plan_.bands->canvas(), false)
                       : PeriodFit{.incomplete = !fit_.frequencies.empty()};
  }

  void ChooseReading() {
    const Part& lead = plan_.lead;
    const bool may_warp = *plan_.options.fit_period && HasRoomToWarp(lead);
    const std::vector<Reading> readings = ReadingsOf(*lead.analysis);
    for (const Reading& reading : readings) {
      // Another reading is worth giving the pattern up for only if it keeps the cells.
      if (&reading != &readings.front() && !(IsStrained(fit_) && CanKeep(reading.cells))) continue;
      reading_ = reading;
      Fit(may_warp);
    }
    if (IsStrained(fit_) && IsRepeatedTile(reading_, TilingOf(lead).size)) fit_ = PeriodFit();
    if (plan_.bands) plan_.canvas = plan_.bands->canvas();
    if (may_warp && lead.area.empty())
      atlas_.samples[lead.sample].deformation = reading_.pattern.deformation;
    plan_.has_pattern = reading_.has_pattern();
    plan_.stretch = {fit_.warp(0, 0), fit_.warp(1, 1)};
    KeepCells();
    KeepPattern();
    WarnOfFit();
  }

  // Cells that were found or given, but that no reading has. Doubtful ones get no warning here: the
  // check judges the result by them, and warns if they are cut.
  void WarnOfDroppedCells() {
    const Analysis& analysis = *plan_.lead.analysis;
    const Cells& cells = analysis.cells;
    if (!plan_.options.keep_cells) {
      if (analysis.cells_are_given) Warn("--cells is not used with keep_cells=false");
    } else if (reading_.has_cells()) {
      return;
    } else if (cells.kind == Cells::Kind::kLattice && cells.confidence >= kLikelyCellConfidence) {
      Warn(analysis.cells_are_given ? "the cells of --cells" : "the sample's tiles",
           " form a grid that does not repeat evenly, so they are not kept whole; ",
           StraighteningRemedy(),
           " if it is seen askew, or raise patch_size with --set to cut fewer");
    } else if (analysis.cells_are_given && cells.count > 0) {
      // The pipeline warns of a picture that shows none.
      Warn("--cells is not used, since the structure has no cells; use --set structure=cells");
    }
  }

  void KeepCells() {
    const Cells& cells = reading_.cells;
    if (!reading_.has_cells() || !plan_.options.keep_cells) return;
    if (!CanKeep(cells)) return Warn(ObstacleTo(cells));
    // Without its lattice, which WarnOfFit reports, no cell has a place to go.
    if (cells.kind == Cells::Kind::kLattice && fit_.frequencies.size() != 2) return;
    if (IsWarped(cells.kind) && !task_.repair &&
        ShortSide(plan_.canvas.size) < kEasyCellsAcross * cells.size) {
      Warn(kCrampedWarning);
    }
    if (cells.kind == Cells::Kind::kIrregular && !task_.repair && task_.sheet == Sheet::kNone) {
      const double patch = std::min({kPatchInCells * cells.size,
                                     kLargestPatchOfCells * plan_.lead.room, 1.0 * kLargestPatch});
      plan_.patches.patch = std::max(plan_.patches.patch, static_cast<int>(patch));
    }
    plan_.cells.resize(atlas_.samples.size());
    AddCells(plan_.lead, cells);
  }

  // Only cells that are warped need exact edges.
  void AddCells(const Part& part, const Cells& cells) {
    Cells& kept = plan_.cells[part.sample] = cells;
    const cv::Rect region = task_.sample.regions[part.sample];
    if (!IsWarped(cells.kind)) return;
    FitStonesToEdges(task_.sample.features(region),
                     part.area.empty() ? task_.sample.usable(region) : part.area, kept);
  }

  void KeepPattern() {
    PatchPlan& patches = plan_.patches;
    const Pattern& pattern = reading_.pattern;
    const Canvas own = TilingOf(plan_.lead);
    // Patches that are in step with a lattice need no help to match.
    patches.matches_edges = reading_.has_pattern() && fit_.frequencies.size() < 2;
    patches.orientation = OrientationOf(pattern);
    patches.phases.frequencies = fit_.frequencies;
    patches.period = {own.wrap_x ? cvRound(own.size.width * fit_.warp(0, 0)) : 0,
                      own.wrap_y ? cvRound(own.size.height * fit_.warp(1, 1)) : 0};
    if (!reading_.has_pattern() && !reading_.has_cells() && !task_.sample.discrete) {
      patches.flow = std::clamp(
          (plan_.lead.analysis->grain.anisotropy - kLeastFlow) / (kFullFlow - kLeastFlow), 0.0,
          1.0);
    }
    if (fit_.frequencies.size() > 1 || patches.orientation == Orientation::kNone) return;
    const Lines& lines = pattern.lines[0];
    const int across = patches.orientation == Orientation::kVertical ? 0 : 1;
    patches.has_bands = plan_.lead.analysis->grain.banding[across] > kStrongBands;
    if (fit_.frequencies.empty()) return;
    // The edge of kept pixels cuts planks lengthwise, so a repair holds them by their period alone.
    if (lines.joint && plan_.cells.empty() && !task_.repair && !patches.has_bands) {
      plan_.plank_joint = fit_.frequencies[0].in_sample.dot(fit_.warp * *lines.joint);
    } else {
      // Those are planned one by one, as a pixel out of step would show.
      patches.has_strong_lines = lines.strength > kStrongLines;
    }
  }

  // Adds the views of `part` that are in step, if it has the pattern `own`. Returns their number.
  size_t AddViews(const Part& part, const Pattern& own, bool may_warp) {
    size_t count = 0;
    for (const Turn& turn : task_.turns) {
      if (CrossesGrain(turn, part.analysis->grain)) continue;
      const std::optional<FittedView> fitted = FitView(
          atlas_, part.sample, turn, own, reading_.pattern, fit_, may_warp && HasRoomToWarp(part));
      if (!fitted) continue;
      atlas_.views.push_back(fitted->view);
      plan_.patches.phases.origins.emplace_back(cv::Point(), fitted->phases);
      ++count;
    }
    return count;
  }

  // A repair copies from later samples too, so they must not break the first one's structure.
  void AddLaterSample(const Part& part, bool is_finished) {
    const std::vector<Reading> readings = ReadingsOf(*part.analysis);
    const int number = part.sample + 1;
    if (is_finished || (!reading_.has_pattern() && plan_.cells.empty())) {
      AddViews(part, reading_.pattern, false);
      if (!is_finished && (readings[0].has_pattern() || readings[0].has_cells())) {
        Warn("sample ", number, " has a pattern or cells that the first sample lacks, so they are ",
             "not kept; grow it by itself, or paint where it goes with --target and --guide");
      }
      return;
    }
    for (const Reading& reading : readings) {
      if (!plan_.cells.empty() && !AreAlike(reading.cells, reading_.cells)) continue;
      // Cells that are laid anew need not be in step.
      const bool is_free = !plan_.cells.empty() && IsWarped(reading_.cells.kind);
      if (AddViews(part, is_free ? reading_.pattern : reading.pattern, !plan_.copies_exactly) == 0)
        continue;
      if (!plan_.cells.empty()) AddCells(part, reading.cells);
      return;
    }
    Warn("sample ", number, " is not used, since it would break the first sample's pattern or ",
         "cells; give a picture of the same surface at the same scale");
  }

  void WarnOfFit() {
    const std::optional<Repair>& repair = task_.repair;
    if (fit_.incomplete && repair && !*plan_.options.fit_period) {
      Warn("the output holds no whole number of the pattern's periods, so it breaks at the edges; ",
           repair->extends ? "use another --size, or --no-tile"
           : repair->is_photo
               ? "leave fit_period on, to crop and stretch the picture to whole periods"
               : "add --photo or --set fit_period=true to crop and stretch the picture to whole "
                 "periods");
    } else if (fit_.incomplete) {
      Warn("the output holds too few periods of the pattern to tile, so the pattern breaks; ",
           "use a larger --size, or --no-tile");
    } else if (StretchOf(fit_) > kNoticeableStretch) {
      Warn("the sample was stretched by ", cvRound(100 * StretchOf(fit_)),
           "% to fit the few periods that the output holds; ",
           repair ? "grow it to a larger --size instead" : "use a larger --size");
    }
    const Analysis& analysis = *plan_.lead.analysis;
    const bool keeps_layout = repair && !repair->may_change_all;
    if (analysis.convergence > 0 && !keeps_layout && analysis.pattern.lattice.empty()) {
      Warn("the sample looks seen in perspective: its lines converge by about ",
           cvRound(analysis.convergence * 180 / CV_PI), " degrees, so patches will not line up; ",
           StraighteningRemedy());
    }
  }

  // Only --photo levels a sample. It may have found too little to straighten it by.
  const char* StraighteningRemedy() const {
    const Original& sample = atlas_.samples[plan_.lead.sample];
    return sample.straightening || sample.is_levelled ? "give the rectangle to use with --corners"
                                                      : "add --photo";
  }

  static constexpr char kCrampedWarning[] =
      "the output is too small to keep its bricks or stones in shape; use a larger --size";

  const Task& task_;
  std::span<const Part> parts_;
  Atlas& atlas_;
  StructurePlan plan_;
  bool stretches_result_ = false;
  Reading reading_;
  PeriodFit fit_;
};

}  // namespace

StructurePlan PlanStructure(const Task& task, std::span<const Part> parts, const Canvas& canvas,
                            AutoOptions options, Atlas& atlas) {
  return Planner(task, parts, canvas, options, atlas).Plan();
}

}  // namespace texsynth
