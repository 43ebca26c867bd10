// The corners and edges of a sheet's tiles. Tiles join because all corners of one colour, and all
// edges between the same colours, hold the same pixels.
#pragma once

#include <vector>

#include "engine/render/mapping.h"
#include "engine/render/tile_sheet.h"

namespace texsynth {

// Rectangles of one size on the sheet, which must hold the same pixels. They may run past its
// edges, where it wraps.
using SharedRegions = std::vector<cv::Rect>;

// One tile of `sheet`, as a canvas that tiles.
inline Canvas TileOf(const Canvas& sheet) { return {sheet.size / kSheetSide, true, true}; }

// The sheet that shows `tile` sixteen times.
Mapping OnEveryTile(Mapping tile);

// For each colour, the squares that reach `depth` from its corners.
std::vector<SharedRegions> SharedCorners(cv::Size tile, int depth);

// The squares that reach `corner` from the corners; and for each direction and pair of colours, the
// strips between those squares that reach `depth` to either side of its edges.
std::vector<SharedRegions> SharedFrame(cv::Size tile, int depth, int corner);

// Copies the first of `regions` to the others, unless `sheet` is empty.
void Stamp(const SharedRegions& regions, cv::Mat& sheet);

// No seam is blended over more, since tiles must share that much on either side of an edge.
inline int MostBlendRadius(cv::Size tile) { return ShortSide(tile) / 24; }

}  // namespace texsynth
