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

// The smallest lattice whose points match clearly better than the shifts halfway between them.
// `tiles` says that the sample tiles on both axes.
std::optional<Lattice> FindLattice(const Autocorrelation& correlation, bool tiles);

}  // namespace texsynth
