#include "engine/pipeline/outputs.h"

#include <algorithm>

#include "engine/render/mapping_file.h"
#include "engine/render/preview.h"
#include "engine/render/renderer.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

std::string FileName(const Request& request, const std::string& stem, int variant,
                     absl::string_view extension) {
  return absl::StrCat(stem, request.variants > 1 ? absl::StrCat("_", variant + 1) : "", ".",
                      extension);
}

bool IsPrepared(const RenderSources& from, const cv::Vec2d& scale) {
  return from.prepared != nullptr && scale == cv::Vec2d(1, 1);
}

// What the maps of one resolution share.
struct Resolution {
  Renderer renderer;
  // If the mapping has variants: 255 at the pixels of the atlas that any of them may show.
  cv::Mat1b shown;
};

// Variants copy usable pixels, and all keep the same locked ones, which may be others.
cv::Mat1b ShownPixels(const Mapping& mapping, const cv::Mat1b& usable) {
  cv::Mat1b shown = usable.clone();
  for (const Source source : mapping.sources) {
    if (source != kNoSource) shown(PositionOf(source)) = 255;
  }
  return shown;
}

absl::StatusOr<Resolution> MakeResolution(const RenderSources& from, const Mapping& mapping,
                                          const cv::Vec2d& scale, const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(const Mapping scaled, Rescaled(mapping, scale, context));
  TEXSYNTH_ASSIGN_OR_RETURN(const cv::Mat1b usable, IsPrepared(from, scale)
                                                        ? from.prepared->task.sample.usable
                                                        : UsablePixels(scaled.atlas, context));
  TEXSYNTH_ASSIGN_OR_RETURN(Renderer renderer, Renderer::Create(scaled, usable, context));
  const bool needs_range =
      mapping.has_variants && std::ranges::any_of(from.plan.maps, [](const MapPlan& map) {
        return CV_MAT_DEPTH(map.type) == CV_32F;
      });
  return Resolution{std::move(renderer), needs_range ? ShownPixels(scaled, usable) : cv::Mat1b()};
}

// The outline belongs in one place: a material's opacity map, or else the main map's alpha.
void AddOutline(const Material& material, int index, const cv::Mat1b& coverage, Map& map) {
  cv::Mat& pixels = map.image.pixels;
  const bool has_opacity =
      material.size() > 1 && std::ranges::count(material, Role::kOpacity, &Map::role) > 0;
  if (has_opacity && map.role == Role::kOpacity) {
    ScaleByCoverage(pixels, coverage);
  } else if (&material[index] == &MainMap(material) && (!has_opacity || map.may_have_opacity())) {
    DropExtraChannel(map.image);
    pixels = WithCoverage(pixels, coverage);
    if (map.image.tags.premultiplied) ScaleByCoverage(pixels, coverage);
  }
}

// Renders and encodes one map. Sets its entry of `thumbnails` unless that is empty.
absl::StatusOr<Encoded> MakeFile(const RenderSources& from, int index, const Resolution& resolution,
                                 const Context& context, Material& thumbnails) {
  const MapPlan& plan = from.plan.maps[index];
  const Material& material = from.inputs.samples[0];
  const Mapping& mapping = resolution.renderer.mapping();
  Conversion conversion = ConversionFor(material[index], plan.name, from.request.convert_color);
  Map map;
  {  // An atlas that is made here is freed before encoding.
    TEXSYNTH_ASSIGN_OR_RETURN(const AtlasMap atlas,
                              IsPrepared(from, plan.scale)
                                  ? from.prepared->maps[index]
                                  : ViewMap(from.inputs, index, mapping.atlas, context));
    TEXSYNTH_ASSIGN_OR_RETURN(map, resolution.renderer.Render(atlas, context));
    if (!resolution.shown.empty()) {
      TEXSYNTH_RETURN_IF_ERROR(
          ShareScale(atlas.map().image, resolution.shown, plan.format, context, conversion));
    }
  }
  if (!mapping.coverage.empty()) AddOutline(material, index, mapping.coverage, map);
  if (!thumbnails.empty()) {
    thumbnails[index] = Thumbnail(map, from.plan.job.canvas.size);
    thumbnails[index].image.tags.unspecified_alpha = map.image.tags.unspecified_alpha;
  }
  return Encode(map.image, plan.format, context, conversion);
}

// Renders and encodes every map, those of one resolution together. Fills `thumbnails` unless it is
// empty.
absl::Status AddMaps(const RenderSources& from, const Mapping& mapping, int variant,
                     const Context& context, Material& thumbnails, Products& products) {
  const std::vector<MapPlan>& maps = from.plan.maps;
  const int count = static_cast<int>(maps.size());
  std::vector<absl::StatusOr<Encoded>> files(count);
  int done = 0;
  for (const std::vector<int>& group : GroupByScale(maps)) {
    TEXSYNTH_ASSIGN_OR_RETURN(const Resolution resolution,
                              MakeResolution(from, mapping, maps[group[0]].scale, context));
    for (size_t next = 0; next < group.size(); next += kMapsInFlight) {
      const int batch = std::min<int>(kMapsInFlight, group.size() - next);
      TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(batch, [&](int i) {
        files[group[next + i]] = MakeFile(from, group[next + i], resolution, context, thumbnails);
      }));
      done += batch;
      TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(1.0 * done / count));
    }
  }
  for (int m = 0; m < count; ++m) {
    const MapPlan& map = maps[m];
    const std::string name = FileName(from.request, map.stem, variant, FormatExtension(map.format));
    TEXSYNTH_RETURN_IF_ERROR(About(name, files[m].status()));
    if (!mapping.own_pixels.empty() && CV_MAT_DEPTH(map.type) != CV_8U) {
      files[m]->warnings.emplace_back("the method's own pixels have only 8 bits of precision");
    }
    for (const std::string& warning : files[m]->warnings) {
      if (variant == 0) products.warnings.push_back(absl::StrCat(name, ": ", warning));
    }
    products.files.push_back({kMapKind,
                              {name, m, variant, map.name.role, map.format, map.size.width,
                               map.size.height, std::move(files[m]->bytes)}});
  }
  return absl::OkStatus();
}

}  // namespace

void Products::MoveInto(Result& result) && {
  for (auto& [kind, output] : files) {
    if (kind == kMapKind) {
      result.outputs.push_back(std::move(output));
    } else if (kind == kTiledPreviewKind) {
      result.tiled_preview = std::move(output.bytes);
    } else {
      result.attachments.push_back({kind, output.name, output.variant, std::move(output.bytes)});
    }
  }
  result.warnings.insert(result.warnings.end(), warnings.begin(), warnings.end());
}

absl::Status AddProducts(const RenderSources& from, const Mapping& mapping, int variant,
                         const Context& context, Products& products) {
  const Request& request = from.request;
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  if (variant == 0) products.warnings = from.inputs.warnings;
  Material thumbnails(request.tiled_preview && variant == 0 ? from.plan.maps.size() : 0);
  TEXSYNTH_RETURN_IF_ERROR(AddMaps(from, mapping, variant, context, thumbnails, products));
  if (!thumbnails.empty()) {
    TEXSYNTH_ASSIGN_OR_RETURN(Encoded view, Encode({TiledView(thumbnails)}, Format::kPng, context));
    products.files.push_back({kTiledPreviewKind, {.bytes = std::move(view.bytes)}});
  }
  if (request.save_mapping) {
    TEXSYNTH_ASSIGN_OR_RETURN(std::string bytes, EncodeMapping(mapping, context));
    const std::string& stem = MainMap(from.inputs.samples[0]).name;
    products.files.push_back({kMappingKind,
                              {.name = FileName(request, stem, variant, "mapping"),
                               .variant = variant,
                               .bytes = std::move(bytes)}});
  }
  return absl::OkStatus();
}

}  // namespace texsynth
