#include "engine/pipeline/estimate.h"

#include <algorithm>
#include <numeric>

#include "absl/strings/str_format.h"
#include "engine/image/geometry.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Raise it when decoding, rendering or encoding comes to give other bytes.
constexpr int kPipelineRevision = 1;

// All but the method's own share.
Cost PipelineCost(const Request& request, const Plan& plan, int64_t companions) {
  std::vector<int64_t> pixel_bytes;
  pixel_bytes.reserve(plan.maps.size());
  for (const MapPlan& map : plan.maps) pixel_bytes.push_back(CV_ELEM_SIZE(map.type));
  std::ranges::sort(pixel_bytes, std::greater());
  const int64_t all_maps = std::reduce(pixel_bytes.begin(), pixel_bytes.end());
  pixel_bytes.resize(std::min<size_t>(pixel_bytes.size(), kMapsInFlight));
  constexpr int64_t kWebpBytes = 19;  // Per pixel, inside libwebp's lossless encoder.
  const int64_t webp_in_flight = std::min<int64_t>(
      kMapsInFlight, std::ranges::count(plan.maps, Format::kWebp, &MapPlan::format));
  const int64_t in_flight =
      2 * std::reduce(pixel_bytes.begin(), pixel_bytes.end()) + kWebpBytes * webp_in_flight;

  int64_t samples = 0;
  for (const cv::Size size : plan.outline.samples) samples += Area(size);
  const int64_t output = Area(plan.outline.canvas.size);
  const bool completes = request.variants > 1 || Fills(request) || request.make_tileable;
  // Samples: as decoded, treated and packed, and their features. Output: source maps, the maps in
  // flight with their encoder's copy, and every finished file.
  const int64_t per_output_pixel =
      (completes ? 15 : 4) + (request.target ? 5 : 0) + in_flight + all_maps * request.variants;
  return {.seconds = 1e-8 * static_cast<double>(all_maps * (samples + output * request.variants)),
          .bytes = (int64_t{8} << 20) + samples * (3 * all_maps + 12) + companions * 20 +
                   output * per_output_pixel};
}

}  // namespace

int PipelineRevision() { return kPipelineRevision; }

absl::StatusOr<Estimate> EstimateCost(const Request& request, const Plan& plan, int64_t companions,
                                      const Limits& limits) {
  Cost worst;
  std::string revision = absl::StrCat("pipeline ", kPipelineRevision);
  for (const MethodInfo* info : plan.methods) {
    TEXSYNTH_ASSIGN_OR_RETURN(const auto method, CreateMethod(*info, request));
    TEXSYNTH_ASSIGN_OR_RETURN(const Cost cost, method->Estimate(plan.outline));
    const int64_t bytes = std::max(worst.bytes, cost.bytes);
    if (cost.seconds >= worst.seconds) worst = cost;
    worst.bytes = bytes;
    absl::StrAppend(&revision, ", ", info->name, " ", info->revision);
  }
  const Cost rest = PipelineCost(request, plan, companions);
  const double seconds = worst.seconds * static_cast<double>(request.variants) + rest.seconds;
  if (seconds > limits.max_seconds) {
    const auto in_words = [](double time) {
      return time < 3600 ? absl::StrFormat("%.3g seconds", time)
                         : absl::StrFormat("%.1f hours", time / 3600);
    };
    return Invalid("method ", plan.methods[0]->name, " would take an estimated ", in_words(seconds),
                   " on one core, more than the limit of ", in_words(limits.max_seconds), "; ",
                   worst.advice.empty() ? "ask for a smaller size" : worst.advice);
  }
  return Estimate{.width = plan.outline.canvas.size.width,
                  .height = plan.outline.canvas.size.height,
                  .bytes = worst.bytes + rest.bytes,
                  .seconds = seconds,
                  .revision = revision};
}

}  // namespace texsynth
