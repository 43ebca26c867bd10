// The layout of a sheet of corner tiles (Lagae and Dutre 2006). Each corner of a tile has one of
// two colours, and two tiles join if the corners of their common edge agree.
#pragma once

#include <array>
#include <opencv2/core/mat.hpp>

#include "engine/image/features.h"
#include "engine/runtime/random.h"

namespace texsynth {

// A sheet is this many tiles wide and high.
inline constexpr int kSheetSide = 4;
inline constexpr int kSheetTiles = kSheetSide * kSheetSide;

// A tile's column and row, which are also those of its top left corner.
inline cv::Point TileAt(int index) { return {index % kSheetSide, index / kSheetSide}; }

// 0 or 1. The corners wrap, and give each combination of four colours once. So the sheet is itself
// a legal arrangement that tiles, and no filter meets a seam in it.
int CornerColor(cv::Point corner);

// Top left, top right, bottom left and bottom right.
std::array<int, 4> CornerColors(cv::Point tile);

// A legal arrangement of `side` x `side` tiles of `sheet`. The corners' colours are independent, or
// with `clustered` form patches, as terrain does.
Features RandomMap(const Features& sheet, int side, bool clustered, Random random);

}  // namespace texsynth
