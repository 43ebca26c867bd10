// A request for a texture, and its result. Plain data: encoded images in, encoded images out.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "engine/codec/format.h"
#include "engine/image/role.h"
#include "engine/methods/option.h"

namespace texsynth {

struct ImageFile {
  // For messages, roles and output names; never opened.
  std::string name;
  // Not owned: must outlive the calls that take the request.
  absl::string_view bytes;
};

struct MapFile {
  ImageFile file;
  // Unset: from the file's name.
  std::optional<Role> role;
  // Of this map's output. Unset: Request::format.
  std::optional<Format> format;
};

struct SampleFiles {
  // One image, or the maps of one material. Later samples must have the first one's roles.
  std::vector<MapFile> maps;
  // Copy only from where this is white.
  std::optional<ImageFile> mask;
  // Labels of the sample's regions, in the colours that the target uses.
  std::optional<ImageFile> guide;
};

enum class Tiling { kNone, kHorizontal, kVertical, kBoth };

struct Request {
  std::vector<SampleFiles> samples;
  // Both or neither. Unset: the target's size, the first sample's when filling or making it
  // tileable, and otherwise twice the first sample's.
  std::optional<int64_t> width;
  std::optional<int64_t> height;
  // Unset: kBoth, unless a target or a fill fixes the layout.
  std::optional<Tiling> tiling;
  uint64_t seed = 0;
  std::string method = "auto";
  OptionValues options;
  std::optional<ImageFile> target;
  // Keep the first sample and synthesize only where this is white.
  std::optional<ImageFile> fill_mask;
  // The same, where the first sample is not opaque.
  bool fill_transparent = false;
  // Keep the first sample and rework only a band along its edges.
  bool make_tileable = false;
  // Textures that differ inside but share their edges.
  int64_t variants = 1;
  // How much each role counts in matching, where it differs from the default.
  std::map<Role, double> weights;
  // Unset: for each map, a format that loses nothing.
  std::optional<Format> format;
  // Also return a small 3x3 tiled view.
  bool tiled_preview = false;
};

struct Limits {
  int max_sample_side = 8192;
  int max_output_side = 16384;
  int max_maps = 16;
  int max_samples = 16;
  int max_variants = 64;
  // Of the estimated time on one core.
  double max_seconds = 3600;
};

struct Output {
  // A file name with no folder, unique in its result: the map's stem, "_N" for variant N (from 1)
  // if there are several, and the format's extension.
  std::string name;
  // An index into the first sample's maps.
  int map = 0;
  // From 0.
  int variant = 0;
  Role role = Role::kBaseColor;
  Format format = Format::kPng;
  int width = 0;
  int height = 0;
  std::string bytes;
};

struct Result {
  // By variant, then by map.
  std::vector<Output> outputs;
  // A PNG, if the request asked for it.
  std::string tiled_preview;
  // The method that ran, and every option as it was used.
  std::string method;
  OptionValues options;
  std::vector<std::string> warnings;
  // As Validate gives it.
  std::string revision;
};

}  // namespace texsynth
