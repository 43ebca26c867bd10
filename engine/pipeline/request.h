// A request for a texture, and its result. Plain data: encoded images in, encoded images out.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "engine/codec/format.h"
#include "engine/material/role.h"
#include "engine/methods/effort.h"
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
  // One image, or the maps of one material.
  std::vector<MapFile> maps;
  // Copy only from where this is white.
  std::optional<ImageFile> mask;
  // Labels of the sample's regions, in the colours that the target uses.
  std::optional<ImageFile> guide;
  // In place of a guide, one label for the whole sample: a name such as "green", or "#rrggbb".
  std::string guide_color;
  // One for each of Request::more_targets.
  std::vector<ImageFile> more_guides;

  bool has_guide() const { return guide || !guide_color.empty(); }
};

// What a sample's x axis follows, if anything.
struct DirectionFile {
  // Its red is x and its green is up. It covers the output, at any size.
  std::optional<ImageFile> flow_map;
  // The run of the sample's label in the target.
  bool path = false;
};

enum class Tiling { kNone, kHorizontal, kVertical, kBoth };

// kX swaps left and right, kY top and bottom.
enum class Mirror { kX, kY, kBoth };

// An engine's conventions for channels, normals and names.
enum class Packing { kGltf, kUnreal, kUnity, kGodot };

enum class Tileset { kWang, kTerrain };

// A texture whose channels come from any of the maps.
struct ChannelPacking {
  // The output is named after the material, an underscore and this.
  std::string suffix;
  // What each channel holds, such as "base_color.r", "height", "1-roughness" or "0".
  std::vector<std::string> channels;
};

struct Request {
  std::vector<SampleFiles> samples;
  // Of the largest map's output; both or neither. Unset: the target's size, the first sample's when
  // filling, converting or making it tileable, and otherwise twice the first sample's. A sample
  // counts at its scale.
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
  // Patches may be mirrored so.
  std::optional<Mirror> mirror;
  // Patches may be turned by multiples of this many degrees: 90 or 180, or 0 for not at all.
  int64_t rotate = 0;
  // Also return each variant's mapping, as an attachment of the kind kMappingKind.
  bool save_mapping = false;
  // A saved mapping. The samples are rendered through it, and no method runs.
  std::optional<ImageFile> mapping;
  // Convert colour maps between linear and sRGB where their output's format calls for it.
  bool convert_color = false;
  // Remove the samples' perspective, tilt and uneven light first. With make_tileable, also crop and
  // stretch to whole periods.
  bool photo = false;
  // None, or those of a rectangle in the first sample, clockwise from its top left.
  std::vector<Position> corners;
  // Widen the holes of a fill by this many pixels.
  int64_t fill_grow = 0;
  // Keep the first sample in the middle of a larger size.
  bool extend = false;
  // With a target, from 0 to 1: how strongly its light and dark show, whatever its colours.
  std::optional<double> transfer;
  // Of DDS and KTX2 outputs. Unset: by each map's role and depth.
  std::optional<Compression> compression;
  // DDS and KTX2 outputs hold their top level alone.
  bool no_mipmaps = false;
  std::optional<Packing> pack;
  // Make a sheet of tiles that join. The size is then one tile's.
  std::optional<Tileset> tileset;
  // No synthesis: the one sample's maps are resampled to the size or the scale, if there is one,
  // and encoded.
  bool convert = false;
  // A sample's features come out this many times as large. One factor for each sample, or one for
  // all. With make_tileable or convert, a size sets it instead.
  std::vector<double> scale;
  // Add those of these maps that the material lacks: normals, height, occlusion or roughness. What
  // does not follow from its height or normals is estimated from its colour.
  std::vector<Role> derive;
  // Multiplies the depth of derived maps. Unset: 1.
  std::optional<double> relief;
  // Add a flat map, of a value from 0 to 1, for each of these roles that the material lacks.
  std::map<Role, double> constants;
  // The material's name in its outputs. Empty: from the names of its maps.
  std::string name;
  // Further outputs, each gathered from channels of the maps.
  std::vector<ChannelPacking> channels;
  // The compression of the maps of a role, where it differs from `compression`.
  std::map<Role, Compression> role_compressions;
  // From 0 to 1: how much of the relief's own shading leaves the colour. Unset: 1 with both photo
  // and derive, and otherwise 0.
  std::optional<double> delight;
  // Also return a picture of the first sample's cells, as an attachment of the kind kCellsKind.
  bool save_cells = false;
  // Such a picture, corrected. Its black marks the joints, and stands in for the analysis.
  std::optional<ImageFile> cells;
  // Degrees anticlockwise. This list and the next two have one entry for each sample, or one for
  // all.
  std::vector<double> angle;
  std::vector<DirectionFile> direction;
  // In a mix: added to a sample's height, as a share of its full range. Higher lies over lower.
  std::vector<double> layer_height;
  // In a mix or a terrain set: the width of a border, in pixels.
  std::optional<double> transition;
  // Also return a picture of each pixel's sample, as an attachment of the kind kLayersKind.
  bool save_layers = false;
  // Each sample's base colour takes this picture's colours.
  std::optional<ImageFile> match_color;
  // Further targets, each for the guides at the same place in SampleFiles::more_guides.
  std::vector<ImageFile> more_targets;
  // How much `target` counts, and then each further one. Empty: 1 each.
  std::vector<double> guide_weight;
  // How hard the job tries again where its result shows faults. Unset: kNormal.
  std::optional<EffortLevel> effort;
  // Also return a grey picture of each variant's faults, as an attachment of the kind kFaultsKind.
  // It has the output's size, and is over 127 on a fault.
  bool fault_map = false;
  // From 0 to 1: the largest Report::fault_share that is not Report::too_faulty.
  std::optional<double> max_faults;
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
  // An index into the first sample's maps: the one that the file is chiefly made from, if any is.
  int map = 0;
  // From 0.
  int variant = 0;
  Role role = Role::kBaseColor;
  Format format = Format::kPng;
  int width = 0;
  int height = 0;
  std::string bytes;
};

inline constexpr char kMappingKind[] = "mapping";
inline constexpr char kCellsKind[] = "cells";
inline constexpr char kLayersKind[] = "layers";
inline constexpr char kFaultsKind[] = "faults";

// A file that a job made beside its maps.
struct Attachment {
  // A lower-case word. Later releases add kinds, so carry those that you do not know.
  std::string kind;
  // A file name with no folder, unique among the result's outputs and attachments.
  std::string name;
  // From 0.
  int variant = 0;
  std::string bytes;
};

// What the analysis found in one sample.
struct SampleReport {
  // "none", "lines", "lattice", "courses", "cells" or "objects". Later releases may add kinds.
  std::string structure = "none";
  // In pixels: the two periods of a lattice, or the spacing of even lines.
  std::vector<double> periods;
  // How many whole bricks, tiles or stones it holds.
  int cells = 0;
  // It already tiles on that axis.
  bool tiles_x = false;
  bool tiles_y = false;
  // If it was straightened: the part that was used, as Request::corners takes it.
  std::vector<Position> corners;
  // If its light was evened out: the brightest place over the darkest, before. Otherwise 0.
  double light_ratio = 0;
  // From 0 to 1: how sure the analysis is of the cells.
  double cell_confidence = 0;
};

// One kind of fault in an output.
struct FaultReport {
  // "seam", "cell", "pattern", "repeat", "blotch" or "unlike". Later releases may add kinds.
  std::string kind;
  // Of the output, from 0 to 1.
  double share = 0;
};

// How a job went. With variants, the figures on faults are of the worst one.
struct Report {
  std::vector<SampleReport> samples;
  // The factors by which the first sample was stretched to fit whole periods.
  double stretch_x = 1;
  double stretch_y = 1;
  // How much the worst seams show, where 0 is no more than the sample's own edges and 1 is as much
  // as a cut between unrelated pixels.
  double seam_error = 0;
  // The share of the output, from 0 to 1, in cells that are cut, fused or misshapen.
  double broken_share = 0;
  // The share of the output, from 0 to 1, that shows a fault of any kind.
  double fault_share = 0;
  // The kinds of fault that were found, the largest first. They may overlap.
  std::vector<FaultReport> faults;
  // The fault share is above Request::max_faults.
  bool too_faulty = false;
  // How often the job solved a part or the whole again.
  int retries = 0;
  // The degrees by which the first sample was turned.
  double angle = 0;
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
  std::vector<Attachment> attachments;
  // Has no samples for a method that reads no analysis, and is empty when a mapping is applied. A
  // conversion reports only what it did to a photograph.
  Report report;
};

}  // namespace texsynth
