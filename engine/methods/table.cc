#include "engine/methods/table.h"

#include <vector>

#include "absl/strings/str_join.h"
#include "engine/methods/auto/auto.h"
#include "engine/methods/auto/parts.h"
#include "engine/methods/cooccurrence/cooccurrence.h"
#include "engine/methods/gibbs/gibbs.h"
#include "engine/methods/guided/guided.h"
#include "engine/methods/guided/smooth_guides.h"
#include "engine/methods/paint/paint.h"
#include "engine/methods/quilt/quilt.h"
#include "engine/methods/self_tile/self_tile.h"
#include "engine/methods/wei_levoy.h"
#include "engine/runtime/status.h"

namespace texsynth {

std::span<const MethodInfo* const> Methods() {
  static const std::vector<const MethodInfo*> kTable = {
      &kAutoMethod,  &kQuiltMethod,    &kSelfTileMethod, &kCooccurrenceMethod,
      &kGibbsMethod, &kWeiLevoyMethod, &kGuidedMethod,   &kPaintMethod};
  return kTable;
}

absl::StatusOr<const MethodInfo*> FindMethod(absl::string_view name) {
  std::vector<std::string> names;
  for (const MethodInfo* method : Methods()) {
    if (name == method->name) return method;
    names.emplace_back(method->name);
  }
  return Invalid("unknown method '", name, "'; the methods are ", absl::StrJoin(names, ", "));
}

std::vector<const MethodInfo*> MethodsForTarget(bool has_guide) {
  return {&kGuidedMethod, has_guide ? &LabelledMixMethod() : &kPaintMethod};
}

absl::StatusOr<const MethodInfo*> ChooseForTarget(const std::vector<const MethodInfo*>& choices,
                                                  const Task& task, const Context& context) {
  if (choices.size() == 1 || HasSmoothGuide(task)) return choices.front();
  TEXSYNTH_ASSIGN_OR_RETURN(const bool suits_layers, SuitsLayers(task, context));
  return suits_layers || SuitsPaint(task) ? choices.back() : choices.front();
}

}  // namespace texsynth
