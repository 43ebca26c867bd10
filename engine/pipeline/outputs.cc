#include "engine/pipeline/outputs.h"

#include <algorithm>

#include "engine/image/rgba.h"
#include "engine/render/blend.h"
#include "engine/render/preview.h"
#include "engine/render/render.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

absl::StatusOr<Map> RenderMap(const Material& atlas, int index, const Synthesis& synthesis,
                              const Blender& blender, const Context& context) {
  const Map& from = atlas[index];
  Map map = from;
  cv::Mat& pixels = map.image.pixels;
  if (synthesis.own_pixels.empty()) {
    TEXSYNTH_ASSIGN_OR_RETURN(pixels, Render(from.image.pixels, synthesis.sources, context));
    TEXSYNTH_RETURN_IF_ERROR(blender.Blend(from, pixels, context));
  } else {
    pixels = FromRgba(synthesis.own_pixels, FeatureRange(pixels), pixels.type());
  }
  if (synthesis.coverage.empty()) return map;
  // The outline belongs in one place: a material's opacity map, or else the main map's alpha.
  const bool has_opacity =
      atlas.size() > 1 && std::ranges::count(atlas, Role::kOpacity, &Map::role) > 0;
  if (has_opacity && map.role == Role::kOpacity) {
    ScaleByCoverage(pixels, synthesis.coverage);
  } else if (&from == &MainMap(atlas) && (!has_opacity || map.image.has_alpha())) {
    pixels = WithCoverage(pixels, synthesis.coverage);
    if (map.image.tags.premultiplied) ScaleByCoverage(pixels, synthesis.coverage);
  }
  return map;
}

}  // namespace

absl::Status AddOutputs(const Request& request, const Plan& plan, const Workpiece& work,
                        const Synthesis& synthesis, int variant, const Context& context,
                        Result& result) {
  const Task& task = work.task;
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  TEXSYNTH_ASSIGN_OR_RETURN(const Blender blender,
                            Blender::Create(synthesis.sources, task.canvas, task.sample.usable,
                                            task.locked, synthesis.blend_radius, context));
  const int count = static_cast<int>(plan.maps.size());
  const bool previews = request.tiled_preview && variant == 0;
  Material thumbnails(count);
  std::vector<absl::StatusOr<Encoded>> files(count);
  const auto make_file = [&](int m) -> absl::StatusOr<Encoded> {
    TEXSYNTH_ASSIGN_OR_RETURN(const Map map, RenderMap(work.atlas, m, synthesis, blender, context));
    if (previews) thumbnails[m] = Thumbnail(map);
    return Encode(map.image, plan.maps[m].format, context);
  };
  for (int first = 0; first < count; first += kMapsInFlight) {
    const int batch = std::min(kMapsInFlight, count - first);
    TEXSYNTH_RETURN_IF_ERROR(
        context.ParallelFor(batch, [&](int i) { files[first + i] = make_file(first + i); }));
    TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(1.0 * (first + batch) / count));
  }
  for (int m = 0; m < count; ++m) {
    const MapPlan& map = plan.maps[m];
    const std::string name =
        absl::StrCat(map.stem, request.variants > 1 ? absl::StrCat("_", variant + 1) : "", ".",
                     FormatExtension(map.format));
    TEXSYNTH_RETURN_IF_ERROR(About(name, files[m].status()));
    if (!synthesis.own_pixels.empty() && CV_MAT_DEPTH(map.type) != CV_8U) {
      files[m]->warnings.emplace_back("the method's own pixels have only 8 bits of precision");
    }
    for (const std::string& warning : files[m]->warnings) {
      if (variant == 0) result.warnings.push_back(absl::StrCat(name, ": ", warning));
    }
    result.outputs.push_back({name, m, variant, map.role, map.format, task.canvas.size.width,
                              task.canvas.size.height, std::move(files[m]->bytes)});
  }
  if (previews) {
    TEXSYNTH_ASSIGN_OR_RETURN(Encoded view, Encode({TiledView(thumbnails)}, Format::kPng, context));
    result.tiled_preview = std::move(view.bytes);
  }
  return absl::OkStatus();
}

}  // namespace texsynth
