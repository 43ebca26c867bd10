#include "engine/pipeline/estimate.h"

#include <algorithm>
#include <numeric>

#include "absl/strings/str_format.h"
#include "engine/image/geometry.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Raise it when decoding, rendering or encoding comes to give other bytes.
constexpr int kPipelineRevision = 2;

// All but the method's own share.
absl::StatusOr<Cost> PipelineCost(const Request& request, const Plan& plan, int64_t companions,
                                  double atlas_growth) {
  constexpr int64_t kWebpBytes = 19;  // Per pixel, inside libwebp's lossless encoder.
  const auto atlas = static_cast<int64_t>(atlas_growth * Area(plan.atlas.size()));
  int64_t decoded = 0;
  int64_t atlas_maps = 0;
  int64_t files = 0;
  std::vector<int64_t> in_flight;
  for (const MapPlan& map : plan.maps) {
    const int64_t pixel = CV_ELEM_SIZE(map.type);
    for (const cv::Size size : map.sizes) decoded += pixel * Area(size);
    if (!request.mapping) atlas_maps += pixel * atlas;
    files += pixel * Area(map.size) * request.variants;
    int64_t bytes = (2 * pixel + (map.format == Format::kWebp ? kWebpBytes : 0)) * Area(map.size);
    if (request.mapping || map.scale != cv::Vec2d(1, 1)) {
      TEXSYNTH_ASSIGN_OR_RETURN(const Atlas scaled, Rescaled(plan.atlas, map.scale));
      bytes += static_cast<int64_t>(atlas_growth * (pixel + 2) * Area(scaled.size())) +
               7 * Area(map.size);
    }
    in_flight.push_back(bytes);
  }
  std::ranges::sort(in_flight, std::greater());
  in_flight.resize(kMapsInFlight);
  const bool completes = request.variants > 1 || Fills(request) || request.make_tileable;
  const int64_t layout =
      Area(plan.job.canvas.size) * ((completes ? 15 : 4) + (request.target ? 5 : 0));
  return Cost{.seconds = 1e-8 * static_cast<double>(decoded + files),
              .bytes = (int64_t{8} << 20) + 2 * decoded + atlas_maps + 12 * atlas +
                       companions * 20 + layout + files +
                       std::reduce(in_flight.begin(), in_flight.end())};
}

}  // namespace

int PipelineRevision() { return kPipelineRevision; }

absl::StatusOr<Estimate> EstimateCost(const Request& request, const Plan& plan, int64_t companions,
                                      const Limits& limits) {
  Cost worst;
  std::string revision = absl::StrCat("pipeline ", kPipelineRevision);
  for (const MethodInfo* info : plan.methods) {
    TEXSYNTH_ASSIGN_OR_RETURN(const auto method, CreateMethod(*info, request));
    TEXSYNTH_ASSIGN_OR_RETURN(const Cost cost, method->Estimate(plan.job));
    const int64_t bytes = std::max(worst.bytes, cost.bytes);
    if (cost.seconds >= worst.seconds) worst = cost;
    worst.bytes = bytes;
    absl::StrAppend(&revision, ", ", info->name, " ", info->revision);
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const Cost rest,
                            PipelineCost(request, plan, companions, worst.atlas_growth));
  const double seconds = worst.seconds * static_cast<double>(request.variants) + rest.seconds;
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
                  .bytes = worst.bytes + rest.bytes,
                  .seconds = seconds,
                  .revision = revision};
}

}  // namespace texsynth
