// Finds the lattice of a regular sample.
#pragma once

#include <opencv2/core/matx.hpp>
#include <optional>

#include "engine/analysis/autocorrelation.h"

namespace texsynth {

struct Lattice {
  // The columns are the two sides of the unit cell.
  cv::Matx22d basis;
  // The mean correlation at the lattice points, and how far it exceeds the correlation halfway
  // between them.
  double match;
  double contrast;
};

struct LatticeSearch {
  // The sample tiles on both axes.
  bool tiles = false;
  // A smaller cell wins if its match is at least this fraction of the best. A lower value gives
  // more patches to choose from, but mistakes herringbone or a chessboard for a plain grid.
  double min_relative_match = 0.92;
};

// The longest side of the unit cell along either axis, as a share of `size`.
double LongestStep(const cv::Matx22d& basis, cv::Size size);

// The smallest lattice whose points match clearly better than the shifts halfway between them.
std::optional<Lattice> FindLattice(const Autocorrelation& correlation, const LatticeSearch& search);

}  // namespace texsynth
