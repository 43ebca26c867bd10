#include "engine/pipeline/outputs.h"

#include <algorithm>

#include "engine/pipeline/art_direction.h"
#include "engine/pipeline/cell_picture.h"
#include "engine/pipeline/finishing.h"
#include "engine/pipeline/gltf.h"
#include "engine/pipeline/render_order.h"
#include "engine/pipeline/tile_set.h"
#include "engine/render/mapping_file.h"
#include "engine/render/mipmaps.h"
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

const std::string& StemOf(const Request& request, const Inputs& inputs) {
  return request.name.empty() ? MainMap(inputs.samples[0]).name : request.name;
}

bool IsPrepared(const RenderSources& from, const cv::Vec2d& scale) {
  return from.prepared != nullptr && scale == cv::Vec2d(1, 1);
}

// What the maps of one resolution share.
struct Resolution {
  Renderer renderer;
  Finishing finishing;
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
  TEXSYNTH_ASSIGN_OR_RETURN(Finishing finishing,
                            Finishing::Create(from.plan, from.inputs, scaled, usable, context));
  return Resolution{std::move(renderer), std::move(finishing),
                    needs_range ? ShownPixels(scaled, usable) : cv::Mat1b()};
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

struct Rendered {
  Map map;
  // If the mapping has variants: the atlas, which gives all of them one scale. It is otherwise
  // freed before encoding.
  Map atlas;
};

absl::StatusOr<Rendered> RenderMap(const RenderSources& from, int index, const cv::Vec2d& scale,
                                   const Resolution& resolution, const Context& context) {
  const Mapping& mapping = resolution.renderer.mapping();
  // Colours are matched by the statistics of all the atlas.
  TEXSYNTH_ASSIGN_OR_RETURN(
      const AtlasMap atlas,
      IsPrepared(from, scale) && index < std::ssize(from.prepared->maps) &&
              index != from.inputs.delit.map
          ? from.prepared->maps[index]
          : ViewMap(from.inputs, index, mapping.atlas, context,
                    from.inputs.reference
                        ? cv::Mat1b()
                        : resolution.renderer.BlocksRead(from.inputs.AllMaps(0)[index])));
  TEXSYNTH_ASSIGN_OR_RETURN(Map map, resolution.renderer.Render(atlas, context));
  TEXSYNTH_RETURN_IF_ERROR(resolution.finishing.Finish(index, atlas, context, map));
  if (!mapping.coverage.empty()) AddOutline(from.inputs.AllMaps(0), index, mapping.coverage, map);
  return Rendered{std::move(map), resolution.shown.empty() ? Map() : atlas.map()};
}

absl::StatusOr<Rendered> RenderPacked(const RenderSources& from, const FilePlan& file,
                                      const Resolution& resolution, const Context& context) {
  Packer packer({file.stem, file.name.role, {}, file.name.channels}, file.sources,
                CV_MAT_DEPTH(file.type));
  Packer atlas_packer = packer;
  const bool has_atlas = !resolution.shown.empty();
  for (const int index : file.Maps()) {
    TEXSYNTH_ASSIGN_OR_RETURN(const Rendered part,
                              RenderMap(from, index, file.scale, resolution, context));
    TEXSYNTH_RETURN_IF_ERROR(packer.Add(index, part.map, context));
    if (has_atlas) TEXSYNTH_RETURN_IF_ERROR(atlas_packer.Add(index, part.atlas, context));
  }
  return Rendered{std::move(packer).Finish(), has_atlas ? std::move(atlas_packer).Finish() : Map()};
}

// Packing has no place for alpha whose meaning no name gives, such as smoothness beside metallic.
void WarnOfDroppedAlpha(const RenderSources& from, const FilePlan& file,
                        std::vector<std::string>& warnings) {
  if (file.sources.empty() || file.is_custom || file.name.role == Role::kBaseColor) return;
  for (const int index : file.Maps()) {
    const Map map = from.inputs.AllMaps(0)[index];
    const cv::Mat& pixels = map.image.pixels;
    if (!map.image.has_alpha() || map.channels[3] ||
        TransparencyOf(pixels, pixels.channels() - 1) == Transparency::kOpaque) {
      continue;
    }
    warnings.push_back(absl::StrCat("the alpha of ", map.name,
                                    " is dropped; to keep it, say in the map's name what it holds, "
                                    "as MetallicSmoothness and NormalHeight do"));
  }
}

struct MadeFile {
  Encoded encoded;
  // If the tiled preview needs it.
  Map thumbnail;
  // If a glTF material needs it.
  Transparency transparency = Transparency::kOpaque;
};

absl::StatusOr<MadeFile> MakeFile(const RenderSources& from, const FilePlan& file,
                                  const Resolution& resolution, bool with_thumbnail,
                                  const Context& context) {
  const Request& request = from.request;
  TEXSYNTH_ASSIGN_OR_RETURN(Rendered rendered,
                            file.sources.empty()
                                ? RenderMap(from, file.map, file.scale, resolution, context)
                                : RenderPacked(from, file, resolution, context));
  Map& map = rendered.map;
  map.role = file.name.role;
  Conversion conversion =
      file.ConversionOf(file.sources.empty() ? from.inputs.AllMaps(0)[file.map] : map);
  if (!resolution.shown.empty()) {
    TEXSYNTH_RETURN_IF_ERROR(
        ShareScale(rendered.atlas.image, resolution.shown, file.format, context, conversion));
    rendered.atlas = {};
  }
  if (request.pack == Packing::kGltf) {
    // glTF's readers must ignore these, and its validator warns of them.
    map.image.tags.icc_profile.clear();
    map.image.tags.chromaticities.reset();
  }
  MadeFile made;
  if (with_thumbnail) {
    made.thumbnail = Thumbnail(map, from.plan.job.canvas.size);
    made.thumbnail.image.tags.unspecified_alpha = map.image.tags.unspecified_alpha;
  }
  if (request.pack == Packing::kGltf && map.role == Role::kBaseColor && map.may_have_opacity() &&
      file.format == Format::kPng) {
    made.transparency = TransparencyOf(map.image.pixels, map.image.pixels.channels() - 1);
  }
  TEXSYNTH_ASSIGN_OR_RETURN(made.encoded,
                            Encode(map.image, file.format, context, conversion,
                                   request.no_mipmaps ? nullptr : MipmapsFor(file.name, context)));
  return made;
}

// Renders and encodes every file, those of one resolution together.
absl::StatusOr<std::vector<absl::StatusOr<MadeFile>>> MakeFiles(const RenderSources& from,
                                                                const Mapping& mapping,
                                                                bool with_thumbnails,
                                                                const Context& context) {
  const std::vector<FilePlan>& files = from.plan.files;
  std::vector<absl::StatusOr<MadeFile>> made(files.size());
  size_t done = 0;
  for (const std::vector<int>& group : GroupByScale(files)) {
    TEXSYNTH_ASSIGN_OR_RETURN(const Resolution resolution,
                              MakeResolution(from, mapping, files[group[0]].scale, context));
    for (const Batch& batch : BatchesOf(from.request, from.plan, group)) {
      TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(static_cast<int>(batch.size()), [&](int i) {
        const int f = batch[i];
        made[f] = MakeFile(from, files[f], resolution, with_thumbnails, context);
      }));
      done += batch.size();
      TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(1.0 * done / files.size()));
    }
  }
  return made;
}

// Adds every map or packed texture, and a glTF material of them if that is asked for. Fills
// `thumbnails` unless it is empty.
absl::Status AddMaps(const RenderSources& from, const Mapping& mapping, int variant,
                     const Context& context, Material& thumbnails, Products& products) {
  const Request& request = from.request;
  TEXSYNTH_ASSIGN_OR_RETURN(auto made, MakeFiles(from, mapping, !thumbnails.empty(), context));
  GltfMaterial gltf{.canvas = mapping.canvas};
  for (size_t f = 0; f < made.size(); ++f) {
    const FilePlan& file = from.plan.files[f];
    const std::string name = FileName(request, file.stem, variant, FormatExtension(file.format));
    TEXSYNTH_RETURN_IF_ERROR(About(name, made[f].status()));
    auto& [bytes, warnings] = made[f]->encoded;
    if (!mapping.own_pixels.empty() && CV_MAT_DEPTH(file.type) != CV_8U) {
      warnings.emplace_back("the method's own pixels have only 8 bits of precision");
    }
    if (variant == 0) WarnOfDroppedAlpha(from, file, warnings);
    for (const std::string& warning : warnings) {
      if (variant == 0) products.warnings.push_back(absl::StrCat(name, ": ", warning));
    }
    if (!thumbnails.empty()) thumbnails[f] = std::move(made[f]->thumbnail);
    if (!file.is_custom && gltf.files.emplace(file.name.role, name).second &&
        file.name.role == Role::kBaseColor) {
      gltf.transparency = made[f]->transparency;
    }
    products.files.push_back(
        {kMapKind,
         {name, from.plan.AllMaps()[file.map].index_in_sample[0], variant, file.name.role,
          file.format, file.size.width, file.size.height, std::move(bytes)}});
  }
  if (request.pack == Packing::kGltf) {
    const std::vector<MapName> names = NamesOf(from.plan.maps);
    const std::string stem = PackedName(Packing::kGltf, names, GivenName(request, names));
    const std::string name = FileName(request, stem, variant, "gltf");
    gltf.name = name.substr(0, name.rfind('.'));
    products.files.push_back(
        {kGltfKind, {.name = name, .variant = variant, .bytes = WriteGltf(gltf)}});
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

absl::Status AddCellPicture(const RenderSources& from, const Cells& cells, const Context& context,
                            Products& products) {
  TEXSYNTH_ASSIGN_OR_RETURN(
      std::string bytes,
      EncodeCellPicture(cells, from.inputs.originals[0], from.plan.given_sizes[0], context));
  products.files.push_back(
      {kCellsKind,
       {.name = StemOf(from.request, from.inputs) + ".cells.png", .bytes = std::move(bytes)}});
  return absl::OkStatus();
}

absl::Status AddFaultPicture(const RenderSources& from, const FaultMap& faults, int variant,
                             const Context& context, Products& products) {
  const Estimate& largest = from.plan.estimate;
  TEXSYNTH_ASSIGN_OR_RETURN(
      Encoded picture,
      Encode({faults.Picture({largest.width, largest.height})}, Format::kPng, context));
  products.files.push_back(
      {kFaultsKind,
       {.name = FileName(from.request, StemOf(from.request, from.inputs), variant, "faults.png"),
        .variant = variant,
        .bytes = std::move(picture.bytes)}});
  return absl::OkStatus();
}

absl::Status AddProducts(const RenderSources& from, Mapping mapping, int variant,
                         const Context& context, Products& products) {
  const Request& request = from.request;
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  if (request.tileset) mapping.is_tile_sheet = true;
  SetLifts(request, mapping.atlas);
  if (variant == 0) {
    products.warnings = from.inputs.warnings;
    std::ranges::copy(LiftWarnings(from.plan, from.inputs, mapping.atlas),
                      std::back_inserter(products.warnings));
    std::ranges::copy(FileWarnings(request, NamesOf(from.plan.maps), from.plan.files),
                      std::back_inserter(products.warnings));
  }
  Material thumbnails(request.tiled_preview && variant == 0 ? from.plan.files.size() : 0);
  TEXSYNTH_RETURN_IF_ERROR(AddMaps(from, mapping, variant, context, thumbnails, products));
  if (!thumbnails.empty()) {
    Features tiled = TiledView(thumbnails);
    if (request.tileset) tiled = TilesetPreview(request, tiled);
    TEXSYNTH_ASSIGN_OR_RETURN(Encoded view, Encode({tiled}, Format::kPng, context));
    products.files.push_back({kTiledPreviewKind, {.bytes = std::move(view.bytes)}});
  }
  if (request.save_layers) {
    const Estimate& largest = from.plan.estimate;
    TEXSYNTH_ASSIGN_OR_RETURN(
        std::string bytes, EncodeLayers(mapping, cv::Size(largest.width, largest.height), context));
    products.files.push_back(
        {kLayersKind,
         {.name = FileName(request, StemOf(request, from.inputs), variant, "layers.png"),
          .variant = variant,
          .bytes = std::move(bytes)}});
  }
  if (request.save_mapping) {
    TEXSYNTH_ASSIGN_OR_RETURN(std::string bytes, EncodeMapping(mapping, context));
    products.files.push_back(
        {kMappingKind,
         {.name = FileName(request, StemOf(request, from.inputs), variant, "mapping"),
          .variant = variant,
          .bytes = std::move(bytes)}});
  }
  return absl::OkStatus();
}

}  // namespace texsynth
