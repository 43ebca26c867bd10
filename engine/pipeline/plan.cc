#include "engine/pipeline/plan.h"

#include <algorithm>

#include "absl/strings/str_join.h"
#include "engine/image/geometry.h"
#include "engine/methods/table.h"
#include "engine/pipeline/estimate.h"
#include "engine/render/atlas.h"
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
    for (const auto& [part, file] :
         {std::pair{"sample mask", &sample.mask}, {"guide", &sample.guide}}) {
      if (!*file) continue;
      TEXSYNTH_ASSIGN_OR_RETURN(const cv::Size size, SizeOf(part, **file, limits.max_sample_side));
      if (size != sizes[s]) {
        return Invalid(Describe(part, **file), " is ", Describe(size), " but its sample is ",
                       Describe(sizes[s]), "; make them the same size");
      }
    }
    if (sample.guide && !request.target) {
      return Invalid("guide: it needs a target with the same labels; give one");
    }
    if (sample.guide.has_value() != request.samples[0].guide.has_value()) {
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
  if (request.width.has_value() != request.height.has_value()) {
    return Invalid("size: give both a width and a height, or neither");
  }
  return absl::OkStatus();
}

// `layout` is the target's size, or the first sample's.
absl::StatusOr<Canvas> PlanCanvas(const Request& request, cv::Size layout, const Limits& limits) {
  const bool keeps_sample = Fills(request) || request.make_tileable;
  const int growth = keeps_sample || request.target ? 1 : 2;
  const int64_t width = request.width.value_or(int64_t{layout.width} * growth);
  const int64_t height = request.height.value_or(int64_t{layout.height} * growth);
  if (std::min(width, height) < 1 || std::max(width, height) > limits.max_output_side) {
    return Invalid("size is ", width, "x", height, "; use sides from 1 to the limit of ",
                   limits.max_output_side);
  }
  const cv::Size size(static_cast<int>(width), static_cast<int>(height));
  if (keeps_sample && !request.target && size != layout) {
    return Invalid("size is ", Describe(size), ", but ", Fills(request) ? "fill" : "make-tileable",
                   " keeps the sample's ", Describe(layout), "; leave the size out");
  }
  const bool fixed = request.target || (Fills(request) && !request.make_tileable);
  const Tiling tiling = request.tiling.value_or(fixed ? Tiling::kNone : Tiling::kBoth);
  return Canvas{.size = size,
                .wrap_x = tiling == Tiling::kHorizontal || tiling == Tiling::kBoth,
                .wrap_y = tiling == Tiling::kVertical || tiling == Tiling::kBoth};
}

absl::Status CheckAbilities(const MethodInfo& method, const Request& request,
                            const Canvas& canvas) {
  if ((method.abilities & kTarget) != 0 && !request.target) {
    return Invalid("method ", method.name, " needs a target to follow; give one");
  }
  const struct {
    bool asked;
    Ability ability;
    const char* name;
  } wishes[] = {
      {request.target.has_value(), kTarget, "a target"},
      {request.samples[0].guide.has_value(), kGuide, "a guide"},
      {Fills(request), kCompletes, "fill"},
      {request.make_tileable, kCompletes, "make-tileable"},
      {request.variants > 1, kCompletes, "variants"},
      {request.samples.size() > 1, kSeveralSamples, "several samples"},
      {std::ranges::any_of(request.samples,
                           [](const SampleFiles& s) { return s.mask.has_value(); }),
       kSampleMask, "a sample mask"},
      {canvas.wrap_x && canvas.wrap_y, kTiles, "tiling"},
      {canvas.wrap_x != canvas.wrap_y, kTilesOneAxis, "tiling on one axis"},
  };
  for (const auto& wish : wishes) {
    if (!wish.asked || (method.abilities & wish.ability) != 0) continue;
    std::vector<std::string> able;
    for (const MethodInfo* other : Methods()) {
      if ((other->abilities & wish.ability) != 0) able.emplace_back(other->name);
    }
    return Invalid("method ", method.name, " does not support ", wish.name,
                   "; leave that out, or use ", absl::StrJoin(able, " or "));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<const MethodInfo*>> PlanMethods(const Request& request,
                                                           const Canvas& canvas) {
  TEXSYNTH_ASSIGN_OR_RETURN(const MethodInfo* named, FindMethod(request.method));
  std::vector<const MethodInfo*> choices = {named};
  if (request.method == "auto" && request.target) {
    if (!request.options.empty()) {
      return Invalid("option ", request.options.begin()->first,
                     " does not apply, since auto hands ",
                     "a target to paint or guided; name one of those methods to set its options");
    }
    choices = MethodsForTarget();
  }
  TEXSYNTH_RETURN_IF_ERROR(CheckAbilities(*choices[0], request, canvas));
  std::erase_if(choices, [&](const MethodInfo* method) {
    return !CheckAbilities(*method, request, canvas).ok();
  });
  return choices;
}

}  // namespace

absl::StatusOr<Plan> MakePlan(const Request& request, const Limits& limits) {
  TEXSYNTH_RETURN_IF_ERROR(CheckSettings(request, limits));
  TEXSYNTH_ASSIGN_OR_RETURN(SampleHeaders headers, PlanMaps(request, limits));
  TEXSYNTH_RETURN_IF_ERROR(LayOutAtlas(headers.sizes).status());
  TEXSYNTH_RETURN_IF_ERROR(CheckCompanions(request, headers.sizes, limits));
  cv::Size layout = headers.sizes[0];
  int64_t companions = 0;
  if (request.target) {
    TEXSYNTH_ASSIGN_OR_RETURN(layout, SizeOf("target", *request.target, limits.max_output_side));
    companions += Area(layout);
  }
  if (request.fill_mask) {
    // Its size is checked once it is decoded, since an empty mask may have any.
    TEXSYNTH_ASSIGN_OR_RETURN(const cv::Size size,
                              SizeOf("fill mask", *request.fill_mask, limits.max_sample_side));
    companions += Area(size);
  }
  Plan plan{.outline = {.samples = headers.sizes, .single_map = headers.maps.size() == 1},
            .maps = std::move(headers.maps)};
  TEXSYNTH_ASSIGN_OR_RETURN(plan.outline.canvas, PlanCanvas(request, layout, limits));
  for (size_t m = 0; m < plan.maps.size(); ++m) {
    MapPlan& map = plan.maps[m];
    const absl::Status writable = CheckWritable(map.format, plan.outline.canvas.size);
    if (writable.ok()) continue;
    if (request.format || request.samples[0].maps[m].format) return About("format", writable);
    map.format = Format::kPng;
  }
  TEXSYNTH_ASSIGN_OR_RETURN(plan.methods, PlanMethods(request, plan.outline.canvas));
  TEXSYNTH_ASSIGN_OR_RETURN(plan.estimate, EstimateCost(request, plan, companions, limits));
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
