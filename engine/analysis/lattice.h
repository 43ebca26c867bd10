// Finds the lattice of a regular sample.
#pragma once

#include <opencv2/core/matx.hpp>
#include <optional>

#include "engine/analysis/autocorrelation.h"

namespace texsynth {

struct Lattice {
  // The sides of its cell, as columns.
  cv::Matx22d basis;
  // The mean correlation at its points, and how far that stands out from the one between them.
  double match;
  double contrast;
};

// The smallest lattice whose points match clearly better than the shifts halfway between them.
// `tiles` says that the sample does so on both axes.
std::optional<Lattice> FindLattice(const Autocorrelation& correlation, bool tiles);

}  // namespace texsynth
