#include "engine/pipeline/prepare.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/analysis/stone_edges.h"
#include "engine/methods/auto/structure.h"
#include "engine/pipeline/art_direction.h"
#include "engine/pipeline/kept_pixels.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

absl::StatusOr<Features> GuideOfAtlas(const std::vector<cv::Mat>& by_sample, const Atlas& atlas,
                                      const Context& context) {
  std::vector<cv::Mat> guides;
  for (const View& view : atlas.views) {
    TEXSYNTH_ASSIGN_OR_RETURN(guides.emplace_back(), ViewOfLabels(atlas.samples[view.sample], view,
                                                                  by_sample[view.sample], context));
  }
  return Features(Pack(guides, atlas.regions()));
}

// The option of `auto`. Applying it here makes the report and the picture of cells agree with it.
Structure StructureOf(const Request& request) {
  const auto option = request.options.find("structure");
  const std::vector<std::string> names = StructureNames();
  for (size_t i = 0; i < names.size() && option != request.options.end(); ++i) {
    if (option->second == OptionValue(names[i])) return static_cast<Structure>(i);
  }
  return Structure::kAuto;
}

}  // namespace

Material PreparedInputs::material() const {
  Material material(maps.size());
  std::ranges::transform(maps, material.begin(), &AtlasMap::map);
  return material;
}

Material PreparedInputs::material(cv::Rect region) const {
  Material part = material();
  for (Map& map : part) map.image.pixels = map.image.pixels(region);
  return part;
}

absl::StatusOr<Atlas> PlainAtlas(const Inputs& inputs) {
  Atlas atlas{.samples = inputs.originals};
  for (int s = 0; s < std::ssize(atlas.samples); ++s) atlas.views.push_back(MakeView(atlas, s));
  TEXSYNTH_RETURN_IF_ERROR(LayOut(atlas));
  return atlas;
}

absl::StatusOr<PreparedInputs> PrepareInputs(const Request& request, const Plan& plan,
                                             const Inputs& inputs, Atlas atlas,
                                             const Context& context) {
  TEXSYNTH_RETURN_IF_ERROR(LayOut(atlas));
  SetLifts(request, atlas);
  const Canvas& canvas = plan.job.canvas;
  PreparedInputs prepared{.task = {.canvas = canvas,
                                   .target = inputs.target,
                                   .guide_weights = request.guide_weight,
                                   .directions = DirectionsOf(request, inputs),
                                   .transition = request.transition,
                                   .sheet = plan.job.sheet,
                                   .atlas = atlas,
                                   .turns = plan.turns}};
  Inputs shaded = inputs;
  shaded.delit = {};
  for (int m = 0; m < std::ssize(plan.maps); ++m) {
    TEXSYNTH_ASSIGN_OR_RETURN(AtlasMap map, ViewMap(shaded, m, atlas, context));
    prepared.maps.push_back(std::move(map));
  }
  Task& task = prepared.task;
  Sample& sample = task.sample;
  sample.regions = atlas.regions();
  sample.discrete = true;
  for (size_t s = 0; s < inputs.samples.size() && sample.discrete; ++s) {
    sample.discrete = inputs.is_pixel_art || IsDiscrete(inputs.samples[s], plan.job.samples[s]);
  }
  TEXSYNTH_ASSIGN_OR_RETURN(sample.usable, UsablePixels(atlas, context));
  Material matched = prepared.material();
  // Patches must meet at the same level where height is not integrated, as along shared edges.
  const bool shares_edges = request.variants > 1 || request.tileset;
  if (request.method == "auto" && !request.target && !shares_edges && Blends(request, sample))
    TEXSYNTH_RETURN_IF_ERROR(ReplaceHeightBySlopes(sample, request.weights, context, matched));
  TEXSYNTH_ASSIGN_OR_RETURN(sample.features,
                            request.target
                                ? Appearance(prepared.material())
                                : MakeFeatures(matched, sample.usable, request.weights, context));
  // A method that chooses other views has read the labels by then.
  if (!inputs.guides.empty() && atlas.IsPlain()) {
    TEXSYNTH_ASSIGN_OR_RETURN(task.guide, GuideOfAtlas(inputs.guides, atlas, context));
    for (size_t t = 0; t < inputs.more_targets.size(); ++t) {
      TEXSYNTH_ASSIGN_OR_RETURN(const Features guide,
                                GuideOfAtlas(inputs.more_guides[t], atlas, context));
      task.more_guides.push_back({guide, inputs.more_targets[t]});
    }
  }
  if (KeepsSample(request))
    TEXSYNTH_RETURN_IF_ERROR(KeepPixels(request, inputs, context, task, prepared.warnings));
  return prepared;
}

absl::Status AnalyzeSamples(const Request& request, const Inputs& inputs, PreparedInputs& prepared,
                            const Context& context) {
  const Sample& sample = prepared.task.sample;
  for (const cv::Rect& region : sample.regions) {
    const Material material = prepared.material(region);
    cv::Mat stones;
    if (prepared.task.analyses.empty() && !inputs.stones.empty()) {
      const Atlas& atlas = prepared.task.atlas;
      TEXSYNTH_ASSIGN_OR_RETURN(
          stones, ViewOfLabels(atlas.samples[0], atlas.views[0], inputs.stones, context));
    }
    TEXSYNTH_ASSIGN_OR_RETURN(Analysis analysis,
                              AnalyzeSample(material, request.weights, sample.features(region),
                                            sample.usable(region), stones, context));
    Cells& found = prepared.found_cells.emplace_back(CellsToJudgeBy(analysis));
    // The network's outlines are several pixels off in a picture of few colours.
    if (sample.discrete && !found.stones.empty())
      FitStonesToEdges(sample.features(region), sample.usable(region), found);
    analysis = ReadAs(analysis, StructureOf(request)).value_or(analysis);
    prepared.task.analyses.push_back(std::make_shared<Analysis>(std::move(analysis)));
  }
  return absl::OkStatus();
}

void ReportAnalyses(const Task& task, std::vector<SampleReport>& reports) {
  for (size_t s = 0; s < task.analyses.size(); ++s) {
    const Analysis& analysis = *task.analyses[s];
    const Reading reading = ReadingsOf(analysis).front();
    const Pattern& pattern = reading.pattern;
    SampleReport& report = reports[s];
    report.structure = reading.name();
    const Cells cells = FoundCells(analysis);
    report.cells = cells.count;
    report.cell_confidence = cells.confidence;
    report.tiles_x = analysis.tiling.wrap_x;
    report.tiles_y = analysis.tiling.wrap_y;
    if (!pattern.lattice.empty()) {
      const cv::Vec2d& a = pattern.lattice[0];
      const cv::Vec2d& b = pattern.lattice[1];
      const double cell_area = 1 / std::abs(a[0] * b[1] - a[1] * b[0]);
      report.periods = {cv::norm(b) * cell_area, cv::norm(a) * cell_area};
    } else if (!pattern.lines.empty() && pattern.lines[0].period > 0) {
      report.periods = {pattern.lines[0].period};
    }
  }
}

}  // namespace texsynth
