#include "engine/pipeline/method_plan.h"

#include <algorithm>
#include <string>

#include "absl/strings/str_join.h"
#include "engine/methods/table.h"
#include "engine/pipeline/art_direction.h"
#include "engine/pipeline/plan.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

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

}  // namespace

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

}  // namespace texsynth
