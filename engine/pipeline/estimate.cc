#include "engine/pipeline/estimate.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "engine/image/geometry.h"
#include "engine/methods/effort_presets.h"
#include "engine/network/estimate.h"
#include "engine/pipeline/added_maps.h"
#include "engine/pipeline/peak_memory.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Raise it when decoding, rendering or encoding comes to give other bytes.
constexpr int kPipelineRevision = 3;

// All but the method's own share.
double PipelineSeconds(const Request& request, const Plan& plan) {
  constexpr double kSecondsPerByte = 1.5e-8;
  int64_t bytes = 0;
  for (const MapPlan& map : plan.AllMaps()) {
    int64_t pixels = Area(map.size) * request.variants;
    for (const cv::Size size : map.sizes) pixels += Area(size);
    bytes += pixels * CV_ELEM_SIZE(map.type);
  }
  // Both of these work on a reduced copy.
  constexpr double kEstimatingSecondsPerPixel = 1.2e-6;
  constexpr double kCorrectingSecondsPerPixel = 0.7e-6;
  const double per_pixel = (EstimatesSurface(request, plan) ? kEstimatingSecondsPerPixel : 0) +
                           (request.photo ? kCorrectingSecondsPerPixel : 0);
  int64_t reduced = 0;
  for (const cv::Size size : plan.given_sizes)
    reduced += std::min<int64_t>(Area(size), kLargestEstimate);
  // BC7, with mipmaps. One channel costs little more than any other format.
  constexpr double kCompressingSecondsPerPixel = 3e-7;
  int64_t compressed = 0;
  for (const FilePlan& file : plan.files) {
    if (IsTexture(file.format) && CV_MAT_CN(file.type) > 1)
      compressed += Area(file.size) * request.variants;
  }
  // A method's samples are analysed, and its results are checked.
  constexpr double kAnalysingSecondsPerPixel = 1.8e-7;
  constexpr double kCheckingSecondsPerPixel = 5e-8;
  const double around_method =
      kAnalysingSecondsPerPixel * static_cast<double>(Area(plan.atlas.size()) * plan.job.turns) +
      kCheckingSecondsPerPixel * static_cast<double>(Area(plan.job.canvas.size) * request.variants);
  return (plan.methods.empty() ? 0 : around_method) + kSecondsPerByte * static_cast<double>(bytes) +
         per_pixel * static_cast<double>(reduced) +
         kCompressingSecondsPerPixel * static_cast<double>(compressed);
}

}  // namespace

int PipelineRevision() { return kPipelineRevision; }

absl::StatusOr<Estimate> EstimateCost(const Request& request, const Plan& plan, int64_t companions,
                                      const Limits& limits) {
  Cost worst;
  TEXSYNTH_ASSIGN_OR_RETURN(int64_t bytes, PeakMemory(request, plan, {}, companions));
  std::string revision = absl::StrCat("pipeline ", kPipelineRevision);
  for (const MethodInfo* info : plan.methods) {
    TEXSYNTH_ASSIGN_OR_RETURN(const auto method, CreateMethod(*info, request));
    TEXSYNTH_ASSIGN_OR_RETURN(const Cost cost, method->Estimate(plan.job));
    TEXSYNTH_ASSIGN_OR_RETURN(const int64_t peak, PeakMemory(request, plan, cost, companions));
    bytes = std::max(bytes, peak);
    if (cost.seconds >= worst.seconds) worst = cost;
    absl::StrAppend(&revision, ", ", info->name, " ", info->revision);
  }
  // Few results need a repair, so only the attempts that the effort allows are counted.
  const EffortPreset effort = PresetOf(request.effort.value_or(EffortLevel::kNormal));
  const int attempts = effort.seeds > 0 ? 1 + effort.readings + effort.seeds : 0;
  const double seconds = worst.seconds * static_cast<double>(request.variants + attempts) +
                         PipelineSeconds(request, plan);
  if (seconds > limits.max_seconds) {
    const auto in_words = [](double time) {
      return time < 3600 ? absl::StrFormat("%.3g seconds", time)
                         : absl::StrFormat("%.1f hours", time / 3600);
    };
    return Invalid(
        plan.methods.empty() ? "rendering" : absl::StrCat("method ", plan.methods[0]->name),
        " would take an estimated ", in_words(seconds), " on one core, more than the limit of ",
        in_words(limits.max_seconds), "; ",
        worst.advice.empty() ? "ask for a smaller size" : worst.advice);
  }
  const cv::Size largest =
      std::ranges::max(plan.maps, {}, [](const MapPlan& map) { return Area(map.size); }).size;
  return Estimate{.width = largest.width,
                  .height = largest.height,
                  .bytes = bytes,
                  .seconds = seconds,
                  .revision = revision};
}

}  // namespace texsynth
