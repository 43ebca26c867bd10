// The analysis only reports findings: lines, a lattice and cells, any of which may be there at once
// or be a false alarm. A reading is a choice among them.
#pragma once

#include <vector>

#include "engine/analysis/analysis.h"
#include "engine/render/mapping.h"

namespace texsynth {

// Below this confidence, patches do better than cells that are laid anew along doubtful outlines.
inline constexpr double kLikelyCellConfidence = 0.62;

// Findings that can be kept together.
struct Reading {
  Pattern pattern;
  Cells cells;

  // See SampleReport::structure.
  const char* name() const;
  bool has_pattern() const { return !pattern.lines.empty() || !pattern.lattice.empty(); }
  bool has_cells() const { return cells.kind != Cells::Kind::kNone; }
};

// The ways to read a sample, the likeliest first. There is at least one.
std::vector<Reading> ReadingsOf(const Analysis& analysis);

// The cells of the likeliest reading, or else those that were found but are too doubtful to lay.
Cells FoundCells(const Analysis& analysis);

// The same, but none if they are unsure and a lattice contradicts them, as when the network takes a
// row of roof tiles for one stone. A sound result would seem to cut and fuse those.
Cells CellsToJudgeBy(const Analysis& analysis);

// The axis that the pattern's strongest lines run along, if any.
Orientation OrientationOf(const Pattern& pattern);

}  // namespace texsynth
