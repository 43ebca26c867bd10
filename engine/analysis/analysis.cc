#include "engine/analysis/analysis.h"

#include "engine/analysis/tiling.h"
#include "engine/runtime/status.h"

namespace texsynth {

absl::StatusOr<Analysis> AnalyzeSample(const Material& /*material*/, const RoleWeights& /*weights*/,
                                       const Features& features, const cv::Mat1b& usable,
                                       const Context& context) {
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  return Analysis{FindTiling(features), FindPattern(features, usable)};
}

}  // namespace texsynth
