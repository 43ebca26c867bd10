#include "engine/pipeline/mix_derivation.h"

#include <utility>

#include "engine/pipeline/deriver.h"
#include "engine/pipeline/mixing.h"
#include "engine/pipeline/scaling.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Appends to the `files` of sample `index` what it would get from --derive in a job of its own.
absl::Status DeriveAlone(const Request& request, const Plan& plan, const Inputs& inputs,
                         size_t index, const MixedSample& sample, const Context& context,
                         Material& files) {
  const std::vector<Material> samples = {files};
  const Request own_request{.make_tileable = index == 0 && KeepsSample(request),
                            .mapping = request.mapping};
  Plan own_plan{.job = {.samples = {plan.given_sizes[index]}},
                .given_sizes = {plan.given_sizes[index]},
                .atlas = {.samples = {plan.atlas.samples[index]}}};
  for (int m = 0; m < sample.files; ++m) own_plan.maps.push_back({sample.maps[m]});
  const Inputs own_inputs{.samples = samples,
                          .usable = {inputs.usable[index]},
                          .hole = inputs.hole,
                          .scalings = {inputs.scalings[index]},
                          .originals = {inputs.originals[index]}};
  Deriver deriver(own_request, own_plan, own_inputs, samples);
  const cv::Size size = files[sample.surface].image.pixels.size();
  for (size_t m = sample.files; m < sample.maps.size(); ++m) {
    TEXSYNTH_ASSIGN_OR_RETURN(
        const std::vector<cv::Mat> pixels,
        deriver.Derive({.name = sample.maps[m], .sizes = {size}, .type = CV_8U}, context));
    files.push_back({.role = sample.maps[m].role, .image = {pixels[0]}});
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status DeriveForMix(const Request& request, const Plan& plan, const Context& context,
                          std::vector<Material>& unscaled, Inputs& inputs) {
  if (!inputs.unmixed) return absl::OkStatus();
  auto [mix, samples] = *std::exchange(inputs.unmixed, std::nullopt);
  for (size_t s = 0; s < samples.size(); ++s) {
    if (!mix.samples[s].derives()) continue;
    TEXSYNTH_RETURN_IF_ERROR(
        DeriveAlone(request, plan, inputs, s, mix.samples[s], context, samples[s]));
  }
  TEXSYNTH_RETURN_IF_ERROR(Reconcile(request, mix, context, samples, inputs.warnings));
  for (size_t s = 0; s < samples.size(); ++s) {
    for (size_t m = 0; m < samples[s].size(); ++m) samples[s][m].name = plan.maps[m].stem;
    inputs.samples[s] = unscaled[s] = samples[s];
    if (inputs.scalings[s])
      TEXSYNTH_RETURN_IF_ERROR(ScaleMaps(plan, s, *inputs.scalings[s], context, inputs.samples[s]));
  }
  return absl::OkStatus();
}

}  // namespace texsynth
