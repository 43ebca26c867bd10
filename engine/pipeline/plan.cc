#include "engine/pipeline/plan.h"

#include <algorithm>

#include "engine/image/geometry.h"
#include "engine/material/contents.h"
#include "engine/pipeline/added_maps.h"
#include "engine/pipeline/art_direction.h"
#include "engine/pipeline/estimate.h"
#include "engine/pipeline/method_plan.h"
#include "engine/pipeline/photo.h"
#include "engine/pipeline/scaling.h"
#include "engine/pipeline/settings.h"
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

absl::Status PlanSavedMapping(const Request& request, const Limits& limits, Plan& plan) {
  const std::string subject = Describe("mapping", *request.mapping);
  TEXSYNTH_RETURN_IF_ERROR(CheckSettingsOfMapping(request));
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
