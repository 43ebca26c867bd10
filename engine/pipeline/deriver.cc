#include "engine/pipeline/deriver.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/image/depth.h"
#include "engine/material/contents.h"
#include "engine/pipeline/scaling.h"
#include "engine/runtime/status.h"
#include "engine/surface/resample.h"

namespace texsynth {
namespace {

HeightField Deepened(HeightField field, double relief) {
  if (relief == 1) return field;
  for (float& value : field.heights) value *= static_cast<float>(relief);
  return field;
}

// The surface of `material`, with the request's relief. `names` are those of its maps.
absl::StatusOr<HeightField> SurfaceOf(const Material& material, const std::vector<MapName>& names,
                                      double relief, const Canvas& tiling, const Context& context) {
  const std::optional<int> normals = FindNormals(names);
  const std::optional<MapChannel> height = FindChannel(names, Role::kHeight);
  if (!height) {
    TEXSYNTH_ASSIGN_OR_RETURN(HeightField field,
                              HeightsOfNormals(material[*normals], tiling, context));
    return Deepened(std::move(field), relief);
  }
  const cv::Mat& pixels = material[height->map].image.pixels;
  const int channel = height->channel == 3 ? pixels.channels() - 1
                                           : std::min(height->channel, ColorChannels(pixels) - 1);
  std::optional<double> depth;
  if (normals) depth = DepthByNormals(pixels, channel, material[*normals]);
  if (!depth) depth = UsualDepth(pixels, channel) * (height->inverted ? -1 : 1);
  return HeightsOfMap(pixels, channel, *depth * relief, tiling, context);
}

// The heights of all samples on one scale, at which the deepest has `share` of the whole range.
// `sizes` are those of the samples, in the pixels of the output.
absl::StatusOr<std::vector<cv::Mat>> HeightPixels(const std::vector<HeightField>& fields,
                                                  const std::vector<cv::Size>& sizes, double share,
                                                  const Context& context) {
  // In pixels. Less is the noise of a flat normal map, which must not fill the range.
  double depth = 0.25;
  std::vector<double> middles;
  std::vector<double> zooms;
  for (size_t s = 0; s < fields.size(); ++s) {
    zooms.push_back(std::sqrt(static_cast<double>(Area(sizes[s])) /
                              static_cast<double>(fields[s].heights.total())));
    double low = 0;
    double high = 0;
    cv::minMaxIdx(fields[s].heights, &low, &high);
    middles.push_back((low + high) / 2);
    depth = std::max(depth, (high - low) * zooms[s]);
  }
  std::vector<cv::Mat> pixels(fields.size());
  for (size_t s = 0; s < fields.size(); ++s) {
    TEXSYNTH_ASSIGN_OR_RETURN(
        pixels[s], HeightPixelsOf(fields[s], middles[s], depth / share / zooms[s], context));
  }
  return pixels;
}

}  // namespace

Deriver::Deriver(const Request& request, const Plan& plan, const Inputs& inputs,
                 const std::vector<Material>& unscaled)
    : request_(request),
      plan_(plan),
      inputs_(inputs),
      unscaled_(unscaled),
      names_(NamesOf(plan.maps)),
      relief_(request.relief.value_or(1)) {}

// Enlarging adds no detail, but would add time and make the steps of a height wider.
bool Deriver::Grows(size_t sample) const {
  return Area(plan_.job.samples[sample]) > Area(plan_.given_sizes[sample]);
}

const Original& Deriver::OriginalOf(size_t sample) const {
  return request_.mapping ? plan_.atlas.samples[sample] : inputs_.originals[sample];
}

Canvas Deriver::TilingOfSample(size_t sample) const {
  const std::optional<Scaling>& scaling = inputs_.scalings[sample];
  return scaling ? scaling->from : TilingOf(request_, inputs_, sample);
}

absl::Status Deriver::EstimateSurfaces(const Context& context) {
  const int color = FindChannel(names_, Role::kBaseColor)->map;
  for (size_t s = estimates_.size(); s < unscaled_.size(); ++s) {
    const Material& material = Grows(s) ? unscaled_[s] : inputs_.samples[s];
    Original sample = OriginalOf(s);
    sample.usable = inputs_.usable[s];
    // Pixels that are kept need their relief, even if they may not be copied.
    if (s == 0 && KeepsSample(request_))
      sample.usable =
          inputs_.hole.empty() ? cv::Mat1b(sample.usable.size(), 255) : cv::Mat1b(~inputs_.hole);
    TEXSYNTH_ASSIGN_OR_RETURN(
        ColorSurface estimate,
        ColorSurface::Estimate(material[color].image.pixels, Opacity(material), sample,
                               sample.straightening ? Canvas() : TilingOfSample(s), context));
    estimates_.push_back(std::move(estimate));
  }
  return absl::OkStatus();
}

absl::Status Deriver::FindHeights(const Context& context) {
  if (!HasRelief(names_)) TEXSYNTH_RETURN_IF_ERROR(EstimateSurfaces(context));
  for (size_t s = fields_.size(); s < unscaled_.size(); ++s) {
    TEXSYNTH_ASSIGN_OR_RETURN(HeightField field,
                              HasRelief(names_)
                                  ? SurfaceOf(Grows(s) ? unscaled_[s] : inputs_.samples[s], names_,
                                              relief_, TilingOfSample(s), context)
                                  : estimates_[s].Heights(relief_, context));
    fields_.push_back(std::move(field));
  }
  return absl::OkStatus();
}

absl::StatusOr<cv::Mat> Deriver::DeriveOne(const MapPlan& map, size_t sample,
                                           const Context& context) const {
  const Role role = map.name.role;
  if (role == Role::kRoughness) return estimates_[sample].Roughness();
  if (IsNormal(role)) return NormalsOf(fields_[sample], role, CV_MAT_DEPTH(map.type), context);
  // The finest detail hides next to no sky, and would take most of the time.
  return OcclusionOf(
      HasRelief(names_) ? fields_[sample] : Deepened(estimates_[sample].CoarseHeights(), relief_),
      context);
}

absl::StatusOr<std::vector<cv::Mat>> Deriver::Derive(const MapPlan& map, const Context& context) {
  const Role role = map.name.role;
  TEXSYNTH_RETURN_IF_ERROR(role == Role::kRoughness ? EstimateSurfaces(context)
                                                    : FindHeights(context));
  std::vector<cv::Mat> pixels(unscaled_.size());
  if (role == Role::kHeight) {
    TEXSYNTH_ASSIGN_OR_RETURN(
        pixels, HeightPixels(fields_, plan_.job.samples, std::min(relief_, 1.0), context));
  }
  for (size_t s = 0; s < pixels.size(); ++s) {
    if (role != Role::kHeight) {
      TEXSYNTH_ASSIGN_OR_RETURN(pixels[s], DeriveOne(map, s, context));
    }
    // Straightening resamples a small map anyway, and has no edges to wrap.
    if (OriginalOf(s).straightening &&
        Area(pixels[s].size()) <= Area(ScaledMapSize(plan_, s, map.sizes[s])))
      continue;
    Canvas to = role == Role::kRoughness ? estimates_[s].canvas()
                                         : Canvas{{}, fields_[s].wrap_x, fields_[s].wrap_y};
    to.size = ScaledMapSize(plan_, s, map.sizes[s]);
    TEXSYNTH_ASSIGN_OR_RETURN(pixels[s], Resample({.role = role, .image = {pixels[s]}},
                                                  /*is_srgb=*/false, {}, to, context));
  }
  return pixels;
}

absl::StatusOr<std::vector<cv::Mat>> Deriver::Delit(double share, const Context& context) {
  TEXSYNTH_RETURN_IF_ERROR(EstimateSurfaces(context));
  const int index = FindChannel(names_, Role::kBaseColor)->map;
  std::vector<cv::Mat> pixels;
  for (size_t s = 0; s < estimates_.size(); ++s) {
    Map color = inputs_.samples[s][index];
    Canvas to = estimates_[s].canvas();
    to.size = color.image.pixels.size();
    TEXSYNTH_ASSIGN_OR_RETURN(color.image.pixels, estimates_[s].Delit(share, context));
    TEXSYNTH_ASSIGN_OR_RETURN(pixels.emplace_back(),
                              Resample(color, /*is_srgb=*/false, {}, to, context));
  }
  return pixels;
}

}  // namespace texsynth
