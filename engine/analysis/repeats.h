// Reads families of lines and a lattice from the autocorrelation of one copy of a sample.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "engine/analysis/lattice.h"
#include "engine/analysis/pattern.h"

namespace texsynth {

// See Lines::strength. A sample with stronger lines shows little else.
inline constexpr double kStrongLines = 0.45;

// What the autocorrelation shows, with lengths in the sample's pixels.
struct Repeats {
  std::vector<Lines> lines;
  std::optional<Lattice> lattice;

  // The shortest period, and how well the sample matches itself at it. 0 if there is none.
  std::pair<double, double> Finest() const {
    if (lattice) return {cv::norm(lattice->basis.col(0)), lattice->match};
    return lines.empty() ? std::pair(0.0, 0.0) : std::pair(lines[0].period, lines[0].strength);
  }
};

Repeats FindRepeats(const StructurePlanes& structure, const Reduction& reduction,
                    const LatticeSearch& search, Runner& runner);

// Pattern::lattice for the unit cell whose sides are the columns of `basis`.
std::vector<cv::Vec2d> Frequencies(const cv::Matx22d& basis);

}  // namespace texsynth
