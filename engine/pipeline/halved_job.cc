#include "engine/pipeline/halved_job.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/analysis/sample.h"
#include "engine/image/box_reduction.h"
#include "engine/runtime/status.h"
#include "engine/surface/resample.h"

namespace texsynth {
namespace {

constexpr int kFactor = 2;

// An odd row or column is dropped, so that the factor is exact.
absl::StatusOr<cv::Mat> HalvedMap(Map map, bool is_discrete, const Context& context) {
  cv::Mat& pixels = map.image.pixels;
  const cv::Size half = pixels.size() / kFactor;
  pixels = pixels({{}, half * kFactor});
  if (is_discrete) return ResampleNearest(pixels, half);
  // OpenCV's mean of floats may round differently between processors.
  if (pixels.depth() == CV_8U) return BoxReduced(pixels, kFactor, context);
  return Resample(map, /*is_srgb=*/false, {}, {half}, context);
}

class HalvedJob : public ReducedJob {
 public:
  HalvedJob(const Request& request, const Plan& plan) : ReducedJob(request, plan, kFactor) {
    plan_.job.samples[0] /= kFactor;
    plan_.job.canvas.size /= kFactor;
    plan_.given_sizes = plan_.job.samples;
  }

  absl::Status Reduce(const Inputs& inputs, const Context& context) {
    original_ = inputs.originals[0];
    Original half = original_;
    half.size = plan_.job.samples[0];
    half.usable = HalvedMask(original_.usable);
    half.scaling.reset();
    if (std::optional<Straightening>& rectangle = half.straightening) {
      rectangle->size /= kFactor;
      rectangle->to_picture = ToFull().inv() * rectangle->to_picture * ToFull();
    }
    inputs_ = {.samples = inputs.samples,
               .usable = {half.usable},
               .flows = inputs.flows,
               .stones = inputs.stones,
               .is_pixel_art = IsDiscrete(inputs.samples[0], original_.size),
               .scalings = {std::nullopt},
               .originals = {half},
               .reports = inputs.reports};
    if (!inputs.hole.empty()) inputs_.hole = ~HalvedMask(~inputs.hole);
    for (Map& map : inputs_.samples[0]) {
      if (map.image.pixels.size() != original_.size) continue;
      TEXSYNTH_ASSIGN_OR_RETURN(map.image.pixels, HalvedMap(map, inputs_.is_pixel_art, context));
    }
    return absl::OkStatus();
  }

  absl::StatusOr<Mapping> Enlarge(const Mapping& solved, const Context& context) const override {
    TEXSYNTH_ASSIGN_OR_RETURN(Mapping mapping, Rescaled(solved, {kFactor, kFactor}, context));
    // Its views are at the full resolution now, but still show the halved sample.
    for (View& view : mapping.atlas.views) view.to_sample = ToFull() * view.to_sample;
    const Original& half = solved.atlas.samples[0];
    Original& sample = mapping.atlas.samples[0] = original_;
    sample.wrap_margin = half.wrap_margin * kFactor;
    sample.equalize_radius = half.equalize_radius * kFactor;
    if (!half.deformation.empty()) sample.deformation = half.deformation * kFactor;
    return mapping;
  }

 private:
  static cv::Matx33d ToFull() { return ResolutionChange({kFactor, kFactor}); }

  Original original_;
};

bool IsWorthHalving(const Request& request, const Plan& plan, const Inputs& inputs) {
  // Of the part that is used. Its half is still larger than any copy that is analysed.
  constexpr int64_t kLeastArea = 3'000'000;
  constexpr int kLeastSide = 1024;
  // A small output leaves its seams little room.
  constexpr int kLeastCanvasSide = 512;
  const cv::Size sample = inputs.originals[0].extent();
  const cv::Size canvas = plan.job.canvas.size;
  // The outline of a hole, a label or a tile must hold to the pixel.
  const bool has_outlines = Fills(request) || request.extend || request.target || request.tileset;
  return plan.job.is_photo && request.method == "auto" && !has_outlines &&
         inputs.samples.size() == 1 && Area(sample) >= kLeastArea &&
         ShortSide(sample) >= kLeastSide && ShortSide(canvas) >= kLeastCanvasSide &&
         canvas / kFactor * kFactor == canvas;
}

}  // namespace

absl::StatusOr<std::unique_ptr<ReducedJob>> HalveJob(const Request& request, const Plan& plan,
                                                     const Inputs& inputs, const Context& context) {
  if (!IsWorthHalving(request, plan, inputs)) return nullptr;
  auto job = std::make_unique<HalvedJob>(request, plan);
  TEXSYNTH_RETURN_IF_ERROR(job->Reduce(inputs, context));
  return job;
}

}  // namespace texsynth
