// Finds the lattice of a regular sample.
#pragma once

#include <opencv2/core/matx.hpp>
#include <optional>

#include "engine/analysis/autocorrelation.h"

namespace texsynth {

// The smallest cell, its sides as columns, whose every multiple matches clearly better than the
// shifts halfway between; empty if there is none.
std::optional<cv::Matx22d> FindLattice(const Autocorrelation& correlation);

}  // namespace texsynth
