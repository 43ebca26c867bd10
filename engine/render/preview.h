// Small pictures for people to look at.
#pragma once

#include "engine/image/features.h"
#include "engine/image/source_map.h"
#include "engine/material/material.h"

namespace texsynth {

inline constexpr int kPreviewSide = 256;

// A partial output, sampled to fit kPreviewSide. `scale` times a source is a position in `atlas`.
Features SketchOf(const SourceMap& sources, int scale, const cv::Mat& atlas);

// A map as 8-bit RGBA, at the size that fits `canvas` into kPreviewSide. Normals keep the usual
// 8-bit encoding.
Map Thumbnail(const Map& map, cv::Size canvas);

// Three by three copies of a material's thumbnails, lit from its normal map if it has one.
Features TiledView(const Material& thumbnails);

}  // namespace texsynth
