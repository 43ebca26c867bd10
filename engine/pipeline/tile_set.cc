#include "engine/pipeline/tile_set.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "engine/render/tile_sheet.h"
#include "engine/runtime/status.h"
#include "engine/runtime/xml.h"

namespace texsynth {
namespace {

// A smaller tile would be all frame.
constexpr int kSmallestTile = 8;
constexpr int kPreviewTiles = 12;

// What Tiled calls a corner's colour: the sample that it shows, for terrain.
std::string ColorName(const Request& request, int color) {
  if (request.tileset == Tileset::kWang) return color == 0 ? "A" : "B";
  std::vector<std::string> names;
  std::vector<std::optional<Role>> roles;
  for (const auto& map : request.samples[color].maps) {
    names.push_back(map.file.name);
    roles.push_back(map.role);
  }
  const std::vector<MapName> maps = ReadSampleNames(names, roles);
  const MapName& main = maps[MainMapIndex(maps)];
  const bool is_material = maps.size() > 1 && !main.material_name.empty();
  return OutputStems({is_material ? main.material_name + ".png" : main.file}, {"tsx"})[0];
}

}  // namespace

absl::StatusOr<Canvas> PlanSheet(const Request& request, cv::Size sample, const Limits& limits) {
  const std::pair<bool, const char*> conflicts[] = {
      {request.method != "auto", "method"},
      {request.tiling.value_or(Tiling::kBoth) != Tiling::kBoth, "tiling"},
      {request.target.has_value(), "target"},
      {request.extend, "extend"},
      {Fills(request), "fill"},
      {request.make_tileable, "make-tileable"},
      {request.variants != 1, "variants"}};
  for (const auto& [given, name] : conflicts) {
    if (given) return Invalid("tileset lays its tiles out by itself; leave out ", name);
  }
  const size_t count = request.samples.size();
  if (request.tileset == Tileset::kWang && count != 1) {
    return Invalid("tileset wang takes one sample, but ", count,
                   " are given; for the transitions between two, use terrain");
  }
  if (request.tileset == Tileset::kTerrain && count != 2)
    return Invalid("tileset terrain takes two samples, not ", count, "; give one for each terrain");
  const int64_t width = request.width.value_or(sample.width);
  const int64_t height = request.height.value_or(sample.height);
  const int largest = limits.max_output_side / kSheetSide;
  if (std::min(width, height) < kSmallestTile || std::max(width, height) > largest) {
    return Invalid("size is ", width, "x", height, ", which is one tile of a sheet of ", kSheetSide,
                   "x", kSheetSide, "; use sides from ", kSmallestTile, " to ", largest);
  }
  return Canvas{cv::Size(static_cast<int>(width), static_cast<int>(height)) * kSheetSide, true,
                true};
}

absl::Status CheckTileSizes(const std::vector<MapPlan>& maps, cv::Size sheet) {
  for (const MapPlan& map : maps) {
    // A map of less than a pixel to a tile is flat.
    if (map.size / kSheetSide * kSheetSide == map.size || ShortSide(map.size) < kSheetSide)
      continue;
    return Invalid("size: tiles of ", Describe(sheet / kSheetSide), " give the map '", map.stem,
                   "', which has another resolution, a sheet of ", Describe(map.size),
                   " that does not divide into ", kSheetSide, "x", kSheetSide,
                   " tiles; use the sample's own size, or maps of one size");
  }
  return absl::OkStatus();
}

Features TilesetPreview(const Request& request, const Features& tiled) {
  return RandomMap(tiled({{}, tiled.size() / 3}), kPreviewTiles,
                   request.tileset == Tileset::kTerrain, Random(request.seed));
}

void AddTiledFile(const Request& request, Products& products) {
  const auto rank = [](const Products::File& file) {
    return std::pair(file.kind != kMapKind, file.output.role != Role::kBaseColor);
  };
  const Output& sheet = std::ranges::min_element(products.files, {}, rank)->output;
  const std::string stem = sheet.name.substr(0, sheet.name.rfind('.'));
  if (IsTexture(sheet.format) || sheet.format == Format::kExr) {
    products.warnings.push_back(
        absl::StrCat("Tiled cannot show ", FormatName(sheet.format),
                     "; for editing, run the same job again with the format png"));
  }
  std::string text = absl::StrFormat(
      R"(<?xml version="1.0" encoding="UTF-8"?>
<tileset version="1.5" name="%s" tilewidth="%d" tileheight="%d" tilecount="%d" columns="%d">
 <image source="%s" width="%d" height="%d"/>
 <wangsets>
  <wangset name="%s" type="corner" tile="-1">
   <wangcolor name="%s" color="#ff0000" tile="-1" probability="1"/>
   <wangcolor name="%s" color="#00ff00" tile="-1" probability="1"/>
)",
      EscapeXml(stem), sheet.width / kSheetSide, sheet.height / kSheetSide, kSheetTiles, kSheetSide,
      EscapeXml(sheet.name), sheet.width, sheet.height, EscapeXml(stem),
      EscapeXml(ColorName(request, 0)), EscapeXml(ColorName(request, 1)));
  for (int i = 0; i < kSheetTiles; ++i) {
    // Edges and corners by turns, clockwise from the top. Colours count from 1.
    const auto [top_left, top_right, bottom_left, bottom_right] = CornerColors(TileAt(i));
    absl::StrAppendFormat(&text, "   <wangtile tileid=\"%d\" wangid=\"0,%d,0,%d,0,%d,0,%d\"/>\n", i,
                          top_right + 1, bottom_right + 1, bottom_left + 1, top_left + 1);
  }
  text += "  </wangset>\n </wangsets>\n</tileset>\n";
  products.files.push_back({kTilesetKind, {.name = stem + ".tsx", .bytes = std::move(text)}});
}

}  // namespace texsynth
