#include "engine/methods/auto/auto.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <utility>

#include "engine/analysis/analysis.h"
#include "engine/image/masks.h"
#include "engine/methods/auto/band_fit.h"
#include "engine/methods/auto/cells/keeper.h"
#include "engine/methods/auto/jogs.h"
#include "engine/methods/auto/turns.h"
#include "engine/patches/worst_seams.h"
#include "engine/render/blend.h"

namespace texsynth {
namespace {

// A sample with a shorter side holds too few patches, and is taken to repeat.
constexpr int kTinySide = 16;
// Blending reaches this far, unless patches or the canvas are small. Farther hides larger steps in
// tone, and takes quadratically longer.
constexpr int kWidestBlend = 24;
// Of the canvas, in the band that make-tileable opens. Few fills open more.
constexpr double kOpenShare = 5.0 / 9;
// See Lines::strength.
constexpr double kStrongLines = 0.45;
// See MeasureAnisotropy.
constexpr double kLeastFlow = 0.4;
constexpr double kFullFlow = 0.58;
// The seams that a job reports on.
constexpr double kWorstSeams = 0.1;
// A job warns from these on.
constexpr double kNoticeableStretch = 0.14;
constexpr double kNoticeableBrokenShare = 0.02;
constexpr const char* kFitAdvice =
    "add --photo or --set fit_period=true to crop and stretch the picture to whole periods";

Orientation OrientationOf(const Pattern& pattern) {
  constexpr double kMostTilt = 0.1;
  if (pattern.lines.empty()) return Orientation::kNone;
  if (std::abs(pattern.lines[0].normal[0]) < kMostTilt) return Orientation::kHorizontal;
  return std::abs(pattern.lines[0].normal[1]) < kMostTilt ? Orientation::kVertical
                                                          : Orientation::kNone;
}

struct AutoOptions {
  PatchOptions patches;
  std::optional<bool> fit_period;
  bool equalize = false;
  std::optional<bool> blend;
  bool keep_cells = true;
};

double StretchOf(const PeriodFit& fit) {
  return std::max(std::abs(fit.warp(0, 0) - 1), std::abs(fit.warp(1, 1) - 1));
}

// Whether the fit would show: it breaks the pattern, stretches it far, or tilts its lines.
bool IsStrained(const PeriodFit& fit) {
  constexpr double kNoticeableShear = 0.025;
  return fit.incomplete || StretchOf(fit) > kNoticeableStretch ||
         std::max(std::abs(fit.warp(0, 1)), std::abs(fit.warp(1, 0))) > kNoticeableShear;
}

// Whether the sample is a texture without lines or cells that was laid out two or three times. Such
// a lattice is no pattern to the eye, so seams across it hide as well as any.
bool IsRepeatedTile(const Analysis& analysis, cv::Size size) {
  constexpr double kFewestRepeats = 3.5;
  const std::vector<cv::Vec2d>& lattice = analysis.pattern.lattice;
  if (lattice.empty() || !analysis.pattern.lines.empty() ||
      analysis.cells.kind != Cells::Kind::kNone) {
    return false;
  }
  const double per_pixel = std::abs(lattice[0][0] * lattice[1][1] - lattice[0][1] * lattice[1][0]);
  return per_pixel * size.area() < kFewestRepeats;
}

Keeps KeepsOf(const Task& task, bool fits_period) {
  if (!task.repair) return Keeps::kFrame;
  if (!task.repair->may_change_all) return Keeps::kPixels;
  if (!fits_period) return Keeps::kMiddle;
  // A picture that is fitted keeps its layout, but need not keep half of a stone.
  return task.has_variants ? Keeps::kPixels : Keeps::kLayout;
}

class AutoMethod : public Method {
 public:
  std::vector<Option> Options() override {
    return {
        IntegerOption("patch_size", options_.patches.patch_size, 4, 1024,
                      "Side of a patch in pixels; by default about a third of the sample's"),
        BoolOption("fit_period", options_.fit_period,
                   "Stretch a regular sample a little, so that whole periods fit the output; "
                   "on by default, but for pixel art and for pixels that are kept"),
        BoolOption("equalize", options_.equalize, "Even out the sample's lighting first"),
        BoolOption("blend", options_.blend,
                   "Even out differences in tone across seams; on by default, but for pixel art"),
        IntegerOption("passes", options_.patches.passes, 0, 16,
                      "Rounds of refining the worst seams; by default up to 3"),
        BoolOption("keep_cells", options_.keep_cells,
                   "Keep bricks, tiles and stones whole, where the analysis finds them")};
  }

  absl::StatusOr<Cost> Estimate(const JobDimensions& job) const override {
    int side = kMaxSourceSide;
    cv::Rect bounds;
    for (const cv::Size size : job.samples) {
      side = std::min(side, ShortSide(size));
      bounds |= cv::Rect({}, size);
    }
    if (options_.patches.patch_size > side)
      return PatchTooLarge(*options_.patches.patch_size, side);
    const double patch =
        options_.patches.patch_size.value_or(UsualPatch(std::max(side, kTinySide)));
    const double area = 1.0 * job.canvas.size.width * job.canvas.size.height;
    const double patches = area / (patch * patch) * (2 + options_.patches.passes.value_or(2));
    // A sample that tiles is continued by a patch on each axis. The same allowance covers the usual
    // stretch of one that does not.
    const bool stays = job.keeps_pixels && !options_.fit_period.value_or(job.is_photo);
    const double growth = stays ? 1 : (1 + patch / bounds.width) * (1 + patch / bounds.height);
    // No header tells whether there are cells, whose grids and fractions grow with the output.
    const double with_cells = options_.keep_cells ? area : 0;
    const double holes =
        job.keeps_pixels ? std::min<double>(area * kOpenShare, Blender::kMostHolePixels) : 0;
    // Cells are repaired once the search has freed its memory.
    constexpr double kSearchBytes = 14;
    const double repair = std::max(0.0, 6 * with_cells - kSearchBytes * bounds.area());
    return Cost{
        .seconds = patches * (2e-4 + 2e-8 * patch * patch) + 5e-8 * with_cells,
        .bytes = static_cast<int64_t>((job.keeps_pixels ? 5 : 1) * area + repair + 150 * patches +
                                      100 * patch * patch),
        .advice = "raise patch_size, or lower passes or the size",
        .atlas_growth = growth,
        .bytes_per_atlas_pixel = kSearchBytes,
        .kept_bytes = static_cast<int64_t>(2 * with_cells + Blender::kBytesPerHolePixel * holes),
        .relights = options_.equalize};
  }

  absl::StatusOr<Atlas> Prepare(const Task& task, const Context& context) override {
    const Sample& sample = task.sample;
    const bool keeps_pixels = !task.start.empty();
    const Repair repair = task.repair.value_or(Repair());
    if (keeps_pixels && !repair.may_change_all &&
        (options_.equalize || options_.fit_period == true)) {
      return Invalid("option ", options_.equalize ? "equalize" : "fit_period",
                     " would change pixels that fill and extend keep; leave it out");
    }
    copies_exactly_ = !options_.fit_period.value_or(!sample.discrete);
    options_.fit_period = options_.fit_period.value_or(
        !sample.discrete && (!keeps_pixels || (repair.may_change_all && repair.is_photo)));
    options_.blend = options_.blend.value_or(!sample.discrete);
    plan_ = {.patch = kLargestPatch, .varies = !keeps_pixels || repair.extends};
    is_finished_ = keeps_pixels && cv::countNonZero(task.start == kNoSource) == 0;
    Atlas atlas{task.atlas.samples};
    for (int s = 0; s < std::ssize(atlas.samples); ++s) {
      TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
      Original& original = atlas.samples[s];
      const int side = ShortSide(original.extent());
      const bool tiny = side < kTinySide && !keeps_pixels && !original.straightening;
      // A hole's patches must fit into the region around it, which may be a small part of the
      // sample.
      const int patch = UsualPatch(tiny                            ? kTinySide
                                   : repair.fills && !plan_.varies ? side / 2
                                                                   : side);
      plan_.patch = std::min(plan_.patch, patch);

      const Canvas own = keeps_pixels || tiny || original.straightening
                             ? Canvas{original.extent(), tiny, tiny}
                             : task.analyses[s]->tiling;
      const int margin = tiny ? kTinySide : options_.patches.patch_size.value_or(patch);
      original.wrap_margin = {own.wrap_x ? margin : 0, own.wrap_y ? margin : 0};
      if (options_.equalize) original.equalize_radius = std::max(4, side / 8);
      // The patterns of several samples need not agree.
      if (atlas.samples.size() == 1 && !tiny && !is_finished_) {
        FollowPattern(task, own, atlas);
      } else {
        for (const Turn& turn : task.turns) atlas.views.push_back(MakeView(atlas, s, turn));
      }
    }
    for (const View& view : atlas.views) plan_.owners.push_back(view.sample);
    return atlas;
  }

  absl::StatusOr<Mapping> Run(const Task& asked, const Context& context) override {
    const Task task = bands_ ? bands_->TaskToSolve(asked) : asked;
    PlacePattern(task);
    if (const Cells* found = std::exchange(found_, nullptr); found && options_.keep_cells) {
      TEXSYNTH_ASSIGN_OR_RETURN(
          cells_, CellKeeper::Create(task, *found, context.Part(0, 0), assessment_.warnings));
    }
    Mapping mapping = task.MappingOf({});
    int radius = std::min({plan_.patch / 6 + 1, kWidestBlend, ShortSide(task.canvas.size) / 12});
    double broken = 0;
    if (cells_) {
      radius = cells_->BlendRadius(radius);
      keeps_ = KeepsOf(task, options_.fit_period == true);
      TEXSYNTH_ASSIGN_OR_RETURN(
          broken, cells_->Fill(task, keeps_, plan_, options_.patches, mapping, context));
    } else {
      TEXSYNTH_ASSIGN_OR_RETURN(mapping.sources,
                                LayPatches(task, plan_, options_.patches, context));
    }
    mapping.joints = plan_.joints();
    // Variants would each warp the frame that they share. Between whole cells or courses the seams
    // lie in joints, which a warp would bend or squeeze shut.
    const bool in_joints = plan_.rows_are_courses || (cells_ && cells_->HasJoints(task.sample));
    if (has_lines_ && !in_joints && !copies_exactly_ && !task.has_variants &&
        mapping.fractions.empty())
      TEXSYNTH_RETURN_IF_ERROR(CloseJogs(task.sample, mapping, context.Part(1, 1)));
    // Without fractions a warped cell takes the nearest pixels, which are exact copies.
    if (copies_exactly_) mapping.fractions.release();
    mapping.blend_radius = options_.blend == true ? radius : 0;
    // Variants must blend the edges that they share alike, and a joint must not tint its stones.
    mapping.blends_holes = task.repair && !cells_ && !task.repair->extends &&
                           !(task.has_variants && (task.canvas.wrap_x || task.canvas.wrap_y));
    assessment_.broken_share = std::max(assessment_.broken_share, broken);
    TEXSYNTH_ASSIGN_OR_RETURN(const double error, RelativeSeamError(task, mapping, kWorstSeams,
                                                                    plan_.patch / 6, context));
    assessment_.seam_error = std::max(assessment_.seam_error, error);
    return bands_ ? bands_->Finish(mapping, context) : mapping;
  }

  Assessment Assess() const override {
    Assessment assessment = assessment_;
    assessment.lays_cells = cells_ && LaysAnew(cells_->kind());
    if (assessment.broken_share > kNoticeableBrokenShare) {
      assessment.warnings.push_back(absl::StrCat(
          cvRound(100 * assessment.broken_share),
          "% of the output is in bricks or stones that could not be kept whole; ",
          keeps_ == Keeps::kMiddle
              ? kFitAdvice
              : "give a sample that holds more of them, or raise patch_size with --set"));
    }
    return assessment;
  }

 private:
  // Notes the pattern and the cells of the task's one sample, which tiles as `own` says, and adds
  // the views that fit them to the canvas.
  void FollowPattern(const Task& task, const Canvas& own, Atlas& atlas) {
    const Analysis& analysis = *task.analyses[0];
    // A patch as large as was asked for, or as a mask leaves room for, must survive the warp.
    const bool may_warp =
        options_.fit_period == true && LargestUsableSquare(task.sample.usable) * 2 / 3 >
                                           options_.patches.patch_size.value_or(0) + kTinySide;
    // Warping would break the one-pixel outlines of pixel art.
    const auto can_keep = [&](const Cells& cells) {
      return options_.keep_cells && cells.kind != Cells::Kind::kNone &&
             !(LaysAnew(cells.kind) &&
               (task.sample.discrete || (!task.start.empty() && !task.repair)));
    };
    Pattern pattern = analysis.pattern;
    const auto fit_for = [&](const Cells& cells) {
      found_ = can_keep(cells) ? &cells : nullptr;
      // Whole blocks are laid to fit, so their courses need only be straight.
      if (found_ != nullptr && cells.kind == Cells::Kind::kCourses) {
        pattern.lattice.clear();
        // Courses that are kept go round only if they are fitted.
        for (Lines& lines : pattern.lines)
          lines.period = task.repair && may_warp ? lines.period : 0;
      }
      return task.start.empty() || may_warp ? FitPeriods(pattern, own, task.canvas, may_warp)
                                            : FitAroundKeptPixels(task, pattern, own);
    };
    PeriodFit fit = fit_for(analysis.cells);
    // A bond that does not go round the canvas is given up, rather than the wall.
    if (IsStrained(fit) && can_keep(analysis.blocks)) fit = fit_for(analysis.blocks);
    has_lines_ = plan_.regular = !pattern.lines.empty() || !pattern.lattice.empty();
    plan_.orientation = OrientationOf(pattern);
    if (!has_lines_ && analysis.cells.kind == Cells::Kind::kNone && !task.sample.discrete)
      plan_.flow =
          std::clamp((analysis.anisotropy - kLeastFlow) / (kFullFlow - kLeastFlow), 0.0, 1.0);
    if (IsStrained(fit) && IsRepeatedTile(analysis, own.size)) fit = PeriodFit();
    if (may_warp) atlas.samples[0].deformation = pattern.deformation;
    plan_.phases.frequencies = fit.frequencies;
    plan_.period = {own.wrap_x ? cvRound(own.size.width * fit.warp(0, 0)) : 0,
                    own.wrap_y ? cvRound(own.size.height * fit.warp(1, 1)) : 0};
    if (fit.frequencies.size() == 1 && plan_.orientation != Orientation::kNone) {
      const Lines& lines = pattern.lines[0];
      if (lines.joint && found_ == nullptr && task.start.empty()) {
        plan_.joint = fit.frequencies[0].in_sample.dot(fit.warp * *lines.joint);
      } else if (lines.strength > kStrongLines) {
        // These are planned one by one, since a pixel or two out of step would show.
        plan_.phases.frequencies.clear();
      }
    }
    if (fit.frequencies.size() == 2) {
      plan_.regular = false;  // Patches that are in step need no help to match.
    } else if (found_ != nullptr && found_->kind == Cells::Kind::kLattice) {
      found_ = nullptr;
    }
    for (const auto& [view, phases] : FitViews(atlas, task.turns, pattern, fit, may_warp)) {
      atlas.views.push_back(view);
      plan_.phases.origins.emplace_back(cv::Point(), phases);
    }
    assessment_.stretch = {fit.warp(0, 0), fit.warp(1, 1)};
    WarnOfFit(task, fit, atlas.views.size());
  }

  // Kept pixels cannot be stretched, so only the bands around them can make the pattern go round.
  PeriodFit FitAroundKeptPixels(const Task& task, const Pattern& pattern, const Canvas& own) {
    const Canvas flat{task.canvas.size};
    if (!task.canvas.wrap_x && !task.canvas.wrap_y) return FitPeriods(pattern, own, flat, false);
    if (!task.repair) return {};
    if (!task.repair->closes_edges && !task.repair->extends)
      return FitPeriods(pattern, own, flat, false);
    bands_ = BandFit::Find(task, pattern, !copies_exactly_ && !task.has_variants);
    if (bands_) return FitPeriods(pattern, own, bands_->canvas(), false);
    return {.incomplete = !FitPeriods(pattern, own, flat, false).frequencies.empty()};
  }

  // Tells the plan where the views lie, and brings its pattern into step with the kept pixels.
  void PlacePattern(const Task& task) {
    Phases& phases = plan_.phases;
    for (size_t i = 0; i < phases.origins.size(); ++i)
      phases.origins[i].first = task.sample.regions[i].tl();
    if (!task.repair || phases.origins.empty()) return;
    const cv::Vec2d middle(task.canvas.size.width / 2.0, task.canvas.size.height / 2.0);
    const cv::Vec2d slip =
        phases.Slip(0, middle + cv::Vec2d(task.repair->shift.x, task.repair->shift.y), middle);
    for (auto& [corner, cycles] : phases.origins) cycles -= slip;
  }

  void WarnOfFit(const Task& task, const PeriodFit& fit, size_t views) {
    std::vector<std::string>& warnings = assessment_.warnings;
    const double stretch = StretchOf(fit);
    if (fit.incomplete && task.repair && options_.fit_period == false) {
      warnings.push_back(absl::StrCat(
          "the pattern does not go round the output a whole number of times, so it breaks at the "
          "edges; ",
          task.repair->extends ? "use another --size, or --no-tile" : kFitAdvice));
    } else if (fit.incomplete) {
      warnings.emplace_back(
          "the output holds too few periods of the pattern to tile, so the pattern breaks; "
          "use a larger --size, or --no-tile");
    } else if (stretch > kNoticeableStretch) {
      warnings.push_back(
          absl::StrCat("the sample was stretched by ", cvRound(100 * stretch),
                       "% to fit the few periods that the output holds; ",
                       task.repair ? "grow it to a larger --size instead" : "use a larger --size"));
    }
    const Analysis& analysis = *task.analyses[0];
    const bool keeps_layout = task.repair && !task.repair->may_change_all;
    if (analysis.convergence > 0 && !keeps_layout && analysis.pattern.lattice.empty()) {
      warnings.push_back(absl::StrCat(
          "the sample looks seen in perspective: its lines converge by about ",
          cvRound(analysis.convergence * 180 / CV_PI), " degrees, so patches will not line up; ",
          task.atlas.samples[0].straightening ? "give the rectangle to use with --corners"
                                              : "add --photo"));
    }
    if (views < task.turns.size()) {
      warnings.push_back(absl::StrCat(
          "only ", views - 1, " of the ", task.turns.size() - 1,
          " turns of --mirror and --rotate were used; the others would break the pattern"));
    }
  }

  AutoOptions options_;
  PatchPlan plan_;
  Assessment assessment_;
  // No position is fractional.
  bool copies_exactly_ = false;
  // The task's partial output lacks nothing.
  bool is_finished_ = false;
  bool has_lines_ = false;
  Keeps keeps_ = Keeps::kFrame;
  std::optional<BandFit> bands_;
  // The cells of the analysis that the first run is to set up `cells_` for, if any.
  const Cells* found_ = nullptr;
  std::unique_ptr<CellKeeper> cells_;
};

}  // namespace

const MethodInfo kAutoMethod = {
    .name = "auto",
    .summary = "Large patches in step with the sample's pattern, keeping bricks and stones whole",
    // A change in engine/patches/ also raises the revisions of the methods that call CloseEdges.
    .revision = 2,
    .abilities = kTiles | kTilesOneAxis | kSeveralSamples | kSampleMask | kCompletes | kTurns,
    .create = []() -> std::unique_ptr<Method> { return std::make_unique<AutoMethod>(); },
    .reads_analysis = true};

}  // namespace texsynth
