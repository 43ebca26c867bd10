#include "engine/pipeline/plan.h"

#include <algorithm>

#include "absl/strings/str_join.h"
#include "engine/image/geometry.h"
#include "engine/material/contents.h"
#include "engine/methods/table.h"
#include "engine/pipeline/added_maps.h"
#include "engine/pipeline/art_direction.h"
#include "engine/pipeline/estimate.h"
#include "engine/pipeline/photo.h"
#include "engine/pipeline/scaling.h"
#include "engine/pipeline/tile_set.h"
#include "engine/render/mapping_file.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

absl::StatusOr<cv::Size> SizeOf(absl::string_view part, const ImageFile& file, int max_side) {
  const absl::StatusOr<ImageHeader> header = Probe(file.bytes, max_side);
  TEXSYNTH_RETURN_IF_ERROR(About(Describe(part, file), header.status()));
  return header->size;
}

absl::Status CheckCompanions(const Request& request, const std::vector<cv::Size>& sizes,
                             const Limits& limits) {
  for (size_t s = 0; s < sizes.size(); ++s) {
    const SampleFiles& sample = request.samples[s];
    std::vector<std::pair<const char*, const ImageFile*>> companions;
    if (sample.mask) companions.emplace_back("sample mask", &*sample.mask);
    if (sample.guide) companions.emplace_back("guide", &*sample.guide);
    for (const ImageFile& guide : sample.more_guides) companions.emplace_back("guide", &guide);
    for (const auto& [part, file] : companions) {
      TEXSYNTH_ASSIGN_OR_RETURN(const cv::Size size, SizeOf(part, *file, limits.max_sample_side));
      if (size != sizes[s]) {
        return Invalid(Describe(part, *file), " is ", Describe(size), " but its sample is ",
                       Describe(sizes[s]), "; make them the same size");
      }
    }
    if (sample.has_guide() && !request.target) {
      return Invalid("guide: it needs a target with the same labels; give one");
    }
    if (sample.has_guide() != request.samples[0].has_guide()) {
      return Invalid("guide: only some samples have one; give each sample its own");
    }
  }
  return absl::OkStatus();
}

absl::Status CheckSettings(const Request& request, const Limits& limits) {
  if (request.variants < 1 || request.variants > limits.max_variants) {
    return Invalid("variants is ", request.variants, "; use 1 to ", limits.max_variants);
  }
  for (const auto& [role, weight] : request.weights) {
    if (!(weight >= 0 && weight <= 100)) {
      return Invalid("weights: that of ", RoleName(role), " is ", weight, "; use 0 to 100");
    }
  }
  if (request.fill_mask && request.fill_transparent) {
    return Invalid("fill: both a mask and transparency are given; choose one");
  }
  if (request.make_tileable && request.tiling == Tiling::kNone) {
    return Invalid("make-tileable contradicts turning tiling off; drop one of them");
  }
  if (request.extend && (request.make_tileable || request.target)) {
    return Invalid("extend does not go with ", request.target ? "a target" : "make-tileable",
                   "; drop one of them");
  }
  if (request.fill_grow != 0 && !Fills(request)) {
    return Invalid(
        "fill-grow widens the holes of a fill, but there is none; add a fill or drop it");
  }
  if (request.fill_grow < 0 || request.fill_grow > limits.max_sample_side) {
    return Invalid("fill-grow is ", request.fill_grow, "; use 0 to ", limits.max_sample_side);
  }
  if (request.max_faults && !(*request.max_faults >= 0 && *request.max_faults <= 1))
    return Invalid("max-faults is ", *request.max_faults,
                   "; use a share from 0 to 1, such as 0.02");
  if (request.rotate != 0 && request.rotate != 90 && request.rotate != 180) {
    return Invalid("rotate is ", request.rotate, "; use 90 or 180, or leave it out");
  }
  if (request.transfer) {
    if (!(*request.transfer >= 0 && *request.transfer <= 1))
      return Invalid("transfer is ", *request.transfer, "; use 0 to 1");
    if (!request.target && !request.mapping)
      return Invalid("transfer: it needs a target, whose light and dark are to show; give one");
    if (!request.samples.empty() && request.samples[0].has_guide())
      return Invalid("transfer: with a guide the target holds labels, not light; drop one of them");
  }
  if (request.width.has_value() != request.height.has_value()) {
    return Invalid("size: give both a width and a height, or neither");
  }
  return absl::OkStatus();
}

// `layout` is the target's size, or the first sample's.
absl::StatusOr<Canvas> PlanCanvas(const Request& request, cv::Size layout, const Limits& limits) {
  if (request.tileset) return PlanSheet(request, layout, limits);
  const bool keeps_sample = KeepsSample(request) && !request.extend;
  const int growth = keeps_sample || request.target ? 1 : 2;
  const int64_t width = request.width.value_or(int64_t{layout.width} * growth);
  const int64_t height = request.height.value_or(int64_t{layout.height} * growth);
  if (std::min(width, height) < 1 || std::max(width, height) > limits.max_output_side) {
    return Invalid("size is ", width, "x", height, "; use sides from 1 to the limit of ",
                   limits.max_output_side);
  }
  const cv::Size size(static_cast<int>(width), static_cast<int>(height));
  if (request.extend && (size.width < layout.width || size.height < layout.height)) {
    return Invalid("size is ", Describe(size), ", but extend keeps all of the sample's ",
                   Describe(layout), "; give a larger size");
  }
  // The rectangle between corners is resampled anyway, so it may as well get any size.
  if (keeps_sample && request.corners.empty() && size != layout) {
    return Invalid("size is ", Describe(size), ", but fill keeps the sample's ", Describe(layout),
                   "; leave the size out, and use scale to resize");
  }
  const bool fixed = request.target || (keeps_sample && !request.make_tileable);
  return CanvasOf(size, request.tiling.value_or(fixed ? Tiling::kNone : Tiling::kBoth));
}

absl::Status CheckAbilities(const MethodInfo& method, const Request& request,
                            const Canvas& canvas) {
  if ((method.abilities & kTarget) != 0 && !request.target) {
    return Invalid("method ", method.name, " needs a target to follow; give one");
  }
  const struct {
    bool asked;
    unsigned ability;
    const char* name;
  } wishes[] = {
      {request.target.has_value(), kTarget, "a target"},
      {request.samples[0].has_guide(), kGuide, "a guide"},
      {request.transfer.has_value(), kTransfer, "transfer"},
      {Fills(request), kCompletes | kFills, "fill"},
      {request.make_tileable, kCompletes, "make-tileable"},
      {request.extend, kCompletes, "extend"},
      {request.variants > 1, kVariants, "variants"},
      {request.samples.size() > 1, kSeveralSamples, "several samples"},
      {std::ranges::any_of(request.samples,
                           [](const SampleFiles& s) { return s.mask.has_value(); }),
       kSampleMask, "a sample mask"},
      {request.mirror.has_value(), kTurns, "mirror"},
      {request.rotate != 0, kTurns, "rotate"},
      {IsTurned(request), kDirection, "angle"},
      {IsBent(request), kDirection, "direction"},
      {!request.layer_height.empty(), kLayers, "layer-height"},
      {request.transition.has_value(), kLayers, "transition"},
      {!request.more_targets.empty(), kSeveralGuides, "several guides"},
      {!request.guide_weight.empty(), kSeveralGuides, "guide-weight"},
      {canvas.wrap_x && canvas.wrap_y, kTiles, "tiling"},
      {canvas.wrap_x != canvas.wrap_y, kTilesOneAxis, "tiling on one axis"},
  };
  for (const auto& wish : wishes) {
    if (!wish.asked || (method.abilities & wish.ability) != 0) continue;
    std::vector<std::string> able;
    for (const MethodInfo* other : Methods()) {
      if ((other->abilities & wish.ability) != 0) able.emplace_back(other->name);
    }
    if (request.method == "auto")
      return Invalid(wish.name, " does not go with ",
                     !request.more_targets.empty()   ? "several guides"
                     : !request.guide_weight.empty() ? "guide-weight"
                                                     : "a target",
                     "; leave one of them out");
    return Invalid("method ", method.name, " does not support ", wish.name,
                   "; leave that out, or use ", absl::StrJoin(able, " or "));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<const MethodInfo*>> PlanMethods(const Request& request,
                                                           const Canvas& canvas) {
  TEXSYNTH_ASSIGN_OR_RETURN(const MethodInfo* named, FindMethod(request.method));
  const bool hands_on = request.method == "auto" && request.target;
  std::vector<const MethodInfo*> choices = {named};
  if (hands_on) choices = MethodsForTarget(request.samples[0].has_guide());
  const absl::Status refusal = CheckAbilities(*choices[0], request, canvas);
  std::erase_if(choices, [&](const MethodInfo* method) {
    return !CheckAbilities(*method, request, canvas).ok();
  });
  if (choices.empty()) return refusal;
  if (hands_on && !request.options.empty()) {
    // Only a mix by labels has the options of auto.
    std::erase_if(choices,
                  [&](const MethodInfo* method) { return request.method != method->name; });
    if (choices.empty()) {
      return Invalid("option ", request.options.begin()->first,
                     " does not apply, since auto hands ",
                     "a target to paint or guided; name one of those methods to set its options");
    }
  }
  return choices;
}

// All turns that those asked for give when they are combined.
std::vector<Turn> TurnsOf(const Request& request) {
  std::vector<Turn> steps;
  if (request.mirror && request.mirror != Mirror::kY) steps.emplace_back(-1, 0, 0, 1);
  if (request.mirror && request.mirror != Mirror::kX) steps.emplace_back(1, 0, 0, -1);
  if (request.rotate == 180) steps.emplace_back(-1, 0, 0, -1);
  if (request.rotate == 90) steps.emplace_back(0, -1, 1, 0);
  std::vector<Turn> turns = {Turn::eye()};
  for (size_t i = 0; i < turns.size(); ++i) {
    for (const Turn& step : steps) {
      const Turn turn = step * turns[i];
      if (std::ranges::count(turns, turn) == 0) turns.push_back(turn);
    }
  }
  return turns;
}

// The area of the further targets and guides, and of the flow maps.
absl::StatusOr<int64_t> DirectingArea(const Request& request, const Limits& limits,
                                      const std::vector<cv::Size>& samples) {
  std::vector<std::pair<const char*, const ImageFile*>> files;
  int64_t area = 0;
  for (const ImageFile& target : request.more_targets) {
    files.emplace_back("target", &target);
    for (const cv::Size size : samples) area += Area(size);
  }
  for (const DirectionFile& direction : request.direction) {
    if (direction.flow_map) files.emplace_back("direction", &*direction.flow_map);
  }
  for (const auto& [part, file] : files) {
    TEXSYNTH_ASSIGN_OR_RETURN(const cv::Size size, SizeOf(part, *file, limits.max_output_side));
    area += Area(size);
  }
  return area;
}

// Returns the area of the reference. A grey base colour gains the channels for its colours.
absl::StatusOr<int64_t> PlanColorMatch(const Request& request, const Limits& limits, Plan& plan) {
  if (!request.match_color) return 0;
  const std::optional<MapChannel> color = FindChannel(NamesOf(plan.maps), Role::kBaseColor);
  if (!color) {
    return Invalid(
        "match-color changes a base colour, but the material has none; drop it, or give the role "
        "of a map whose name does not tell");
  }
  int& type = plan.maps[color->map].type;
  type = CommonType(type, CV_8UC3);
  TEXSYNTH_ASSIGN_OR_RETURN(const cv::Size size,
                            SizeOf("match-color", *request.match_color, limits.max_sample_side));
  return Area(size);
}

// Returns the area of the target and the fill mask.
absl::StatusOr<int64_t> PlanSynthesis(const Request& request, const Limits& limits, Plan& plan) {
  TEXSYNTH_ASSIGN_OR_RETURN(plan.job.samples, ScaledSizes(request, plan, limits));
  const std::vector<cv::Size>& sizes = plan.job.samples;
  plan.turns = TurnsOf(request);
  plan.job.keeps_pixels = KeepsSample(request);
  plan.job.is_photo = request.photo || !request.corners.empty();
  if (request.tileset)
    plan.job.sheet = request.tileset == Tileset::kWang ? Sheet::kWang : Sheet::kTerrain;
  plan.job.turns = static_cast<int>(plan.turns.size());
  for (int s = 0; s < std::ssize(sizes); ++s) {
    plan.atlas.samples.push_back({sizes[s]});
    for (const Turn& turn : plan.turns) plan.atlas.views.push_back(MakeView(plan.atlas, s, turn));
  }
  TEXSYNTH_RETURN_IF_ERROR(LayOut(plan.atlas));
  TEXSYNTH_RETURN_IF_ERROR(CheckCompanions(request, plan.given_sizes, limits));
  TEXSYNTH_ASSIGN_OR_RETURN(const std::optional<Quad> corners,
                            CornersIn(request, plan.given_sizes[0]));
  cv::Size layout =
      corners ? ScaledMapSize(plan, 0, SizeOfCorners(request, *corners, plan.given_sizes[0]))
              : sizes[0];
  plan.job.has_direction = IsTurned(request) || IsBent(request);
  plan.job.targets = request.target ? 1 + static_cast<int>(request.more_targets.size()) : 0;
  TEXSYNTH_ASSIGN_OR_RETURN(int64_t companions, DirectingArea(request, limits, plan.given_sizes));
  if (request.target) {
    TEXSYNTH_ASSIGN_OR_RETURN(const cv::Size size,
                              SizeOf("target", *request.target, limits.max_output_side));
    companions += Area(size);
    // Otherwise the target is scaled to the pixels that are kept.
    if (!plan.job.keeps_pixels) layout = size;
  }
  if (request.fill_mask) {
    // Its size is checked once it is decoded, since an empty mask may have any.
    TEXSYNTH_ASSIGN_OR_RETURN(const cv::Size size,
                              SizeOf("fill mask", *request.fill_mask, limits.max_sample_side));
    companions += Area(size);
  }
  if (request.cells) {
    TEXSYNTH_ASSIGN_OR_RETURN(const cv::Size size,
                              SizeOf("cells", *request.cells, limits.max_sample_side));
    if (!SameShape(size, plan.given_sizes[0])) {
      return Invalid(Describe("cells", *request.cells), " is ", Describe(size),
                     " but its sample is ", Describe(plan.given_sizes[0]),
                     "; give a picture of the same shape, as --save-cells writes");
    }
    if (request.method != "auto" || request.target)
      return Invalid("cells: only the method auto without a target follows them; leave them out");
    companions += Area(size);
  }
  TEXSYNTH_ASSIGN_OR_RETURN(plan.job.canvas, PlanCanvas(request, layout, limits));
  if (request.convert) return companions;
  TEXSYNTH_ASSIGN_OR_RETURN(plan.methods, PlanMethods(request, plan.job.canvas));
  return companions;
}

// The name of a setting that only synthesis can follow, or null if the request has none.
const char* SynthesisSetting(const Request& request) {
  const auto has_companion = [](const SampleFiles& sample) {
    return sample.mask || sample.has_guide();
  };
  const std::pair<bool, const char*> settings[] = {
      {request.seed != 0, "seed"},
      {request.method != "auto" || !request.options.empty(), "method"},
      {request.target.has_value(), "target"},
      {request.transfer.has_value(), "transfer"},
      {request.tileset.has_value(), "tileset"},
      {Fills(request), "fill"},
      {request.make_tileable, "make-tileable"},
      {request.extend, "extend"},
      {request.variants != 1, "variants"},
      {!request.weights.empty(), "weights"},
      {request.mirror.has_value(), "mirror"},
      {request.rotate != 0, "rotate"},
      {request.cells.has_value(), "cells"},
      {request.effort.has_value(), "effort"},
      {request.fault_map, "fault-map"},
      {request.max_faults.has_value(), "max-faults"},
      {std::ranges::any_of(request.samples, has_companion), "a sample mask or guide"}};
  for (const auto& [given, name] : settings) {
    if (given) return name;
  }
  return ArtDirectionSetting(request);
}

absl::Status CheckConversion(const Request& request) {
  if (const char* setting = request.mapping ? "mapping" : SynthesisSetting(request))
    return Invalid("convert synthesizes nothing; leave out ", setting);
  if (request.samples.size() > 1) {
    return Invalid("convert takes one sample, but ", request.samples.size(),
                   " are given; convert each by itself");
  }
  return absl::OkStatus();
}

absl::Status PlanSavedMapping(const Request& request, const Limits& limits, Plan& plan) {
  const std::string subject = Describe("mapping", *request.mapping);
  const char* const setting = SynthesisSetting(request);
  const std::pair<bool, const char*> settled[] = {
      {request.width.has_value(), "size"},   {request.tiling.has_value(), "tiling"},
      {!request.scale.empty(), "scale"},     {request.photo, "photo"},
      {!request.corners.empty(), "corners"}, {request.save_cells, "save-cells"},
      {setting != nullptr, setting}};
  for (const auto& [given, name] : settled) {
    if (given) return Invalid(subject, " has settled the layout; leave out ", name);
  }
  const absl::StatusOr<Mapping> header =
      DecodeMappingHeader(request.mapping->bytes, limits.max_sample_side, limits.max_output_side);
  TEXSYNTH_RETURN_IF_ERROR(About(subject, header.status()));
  plan.atlas = header->atlas;
  plan.job.canvas = header->canvas;
  if (plan.atlas.samples.size() != request.samples.size()) {
    return Invalid(subject, " was made from ", plan.atlas.samples.size(), " sample(s), but ",
                   request.samples.size(), " are given; give the same samples in the same order");
  }
  for (size_t s = 0; s < request.samples.size(); ++s) {
    const Original& sample = plan.atlas.samples[s];
    plan.job.samples[s] = sample.size;
    plan.given_sizes[s] = sample.scaling ? sample.scaling->from.size : sample.size;
  }
  return absl::OkStatus();
}

// Settles the output of each map, read or added, and the files that hold them.
absl::Status PlanProducts(const Request& request, const Limits& limits, Plan& plan) {
  TEXSYNTH_ASSIGN_OR_RETURN(plan.added, PlanAddedMaps(request, plan.maps, limits));
  std::vector<MapPlan> all = plan.AllMaps();
  for (MapPlan& map : all) {
    for (size_t s = 0; s < map.sizes.size(); ++s)
      map.sizes[s] = ScaledMapSize(plan, s, map.sizes[s]);
  }
  TEXSYNTH_RETURN_IF_ERROR(
      PlanOutputs(request, plan.job.samples, plan.job.canvas.size, limits, all));
  if (request.tileset) TEXSYNTH_RETURN_IF_ERROR(CheckTileSizes(all, plan.job.canvas.size));
  TEXSYNTH_ASSIGN_OR_RETURN(plan.files, PlanFiles(request, all));
  for (size_t m = 0; m < all.size(); ++m) {
    MapPlan& map = m < plan.maps.size() ? plan.maps[m] : plan.added[m - plan.maps.size()];
    all[m].sizes = map.sizes;
    map = all[m];
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<MapPlan> Plan::AllMaps() const {
  std::vector<MapPlan> all = maps;
  all.insert(all.end(), added.begin(), added.end());
  return all;
}

absl::StatusOr<Plan> MakePlan(const Request& request, const Limits& limits, const FlatMaps& flat) {
  if (request.convert) TEXSYNTH_RETURN_IF_ERROR(CheckConversion(request));
  TEXSYNTH_RETURN_IF_ERROR(CheckSettings(request, limits));
  Plan plan;
  TEXSYNTH_ASSIGN_OR_RETURN(plan.maps, PlanMaps(request, limits));
  TEXSYNTH_RETURN_IF_ERROR(CheckArtDirection(request, limits));
  TEXSYNTH_ASSIGN_OR_RETURN(const int64_t reference, PlanColorMatch(request, limits, plan));
  plan.job = {.samples = SampleSizes(plan.maps, flat),
              .single_map = plan.maps.size() == 1,
              .saves_mapping = request.save_mapping,
              .has_variants = request.variants > 1};
  plan.given_sizes = plan.job.samples;
  int64_t companions = 0;
  if (request.mapping) {
    TEXSYNTH_RETURN_IF_ERROR(PlanSavedMapping(request, limits, plan));
  } else {
    TEXSYNTH_ASSIGN_OR_RETURN(companions, PlanSynthesis(request, limits, plan));
  }
  TEXSYNTH_RETURN_IF_ERROR(PlanProducts(request, limits, plan));
  TEXSYNTH_ASSIGN_OR_RETURN(plan.estimate,
                            EstimateCost(request, plan, companions + reference, limits));
  return plan;
}

absl::StatusOr<std::unique_ptr<Method>> CreateMethod(const MethodInfo& info,
                                                     const Request& request) {
  std::unique_ptr<Method> method = info.create();
  TEXSYNTH_RETURN_IF_ERROR(
      About(absl::StrCat("method ", info.name), SetOptions(method->Options(), request.options)));
  return method;
}

}  // namespace texsynth
