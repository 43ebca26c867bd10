// What a tile set adds to a job: its rules, and its files beside the sheet.
#pragma once

#include "absl/status/statusor.h"
#include "engine/pipeline/outputs.h"

namespace texsynth {

inline constexpr char kTilesetKind[] = "tileset";

// The sheet's canvas, for a first sample of the size `sample`. Refuses what does not go with a tile
// set.
absl::StatusOr<Canvas> PlanSheet(const Request& request, cv::Size sample, const Limits& limits);

// Refuses a map whose resolution would give it tiles of no whole number of pixels.
absl::Status CheckTileSizes(const std::vector<MapPlan>& maps, cv::Size sheet);

// In place of `tiled`, which shows the sheet three by three: a map of randomly chosen tiles.
Features TilesetPreview(const Request& request, const Features& tiled);

// Adds the tile set as Tiled reads it. It names the sheet of the base colour among `products`.
void AddTiledFile(const Request& request, Products& products);

}  // namespace texsynth
