// The corners and edges of a sheet's tiles. Tiles join because all corners of one colour, and all
// edges between the same colours, hold the same pixels.
#pragma once

#include <vector>

#include "engine/image/geometry.h"
#include "engine/methods/auto/layers/layer.h"
#include "engine/render/tile_sheet.h"

namespace texsynth {

// Rectangles of one size on the sheet, which must hold the same pixels. They may run past its
// edges, where it wraps.
using Twins = std::vector<cv::Rect>;

// One tile of `sheet`, as a canvas that tiles.
inline Canvas TileOf(const Canvas& sheet) { return {sheet.size / kSheetSide, true, true}; }

// For each colour, the squares that reach `depth` from its corners.
std::vector<Twins> CornerTwins(cv::Size tile, int depth);

// For each direction and pair of colours, the strips that reach `depth` to either side of its
// edges, and stop `inset` short of their corners.
std::vector<Twins> EdgeTwins(cv::Size tile, int depth, int inset);

// Both, with no gap or overlap.
std::vector<Twins> FrameTwins(cv::Size tile, int depth);

// Copies `rect` of `from` to each of the `twins` of `to`, which may be the same image.
void Stamp(const cv::Mat& from, cv::Rect rect, const Twins& twins, cv::Mat& to);

// Sets the `twins` of `mask` to 255.
void Mark(const std::vector<Twins>& twins, cv::Mat1b& mask);

// What the methods for both kinds of set share.
class TileSetMethod : public LayeredMethod {
 public:
  Assessment Assess() const override;
};

// No seam is blended over more, since tiles must share that much on either side of an edge.
inline int MostBlendRadius(cv::Size tile) { return ShortSide(tile) / 24; }

}  // namespace texsynth
