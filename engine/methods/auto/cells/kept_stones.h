// The stones of a pavement that hold locked pixels, as the start of a partition.
#pragma once

#include <vector>

#include "engine/methods/auto/cells/fragments.h"
#include "engine/methods/auto/cells/partition.h"

namespace texsynth {

// Immutable.
class KeptStones {
 public:
  // `partition` has a site for each of `placements`. Marks those with `locked` pixels as kept, or
  // as moving if they are cut. The first three arguments must outlive this.
  KeptStones(const CellLibrary& library, const Grid& grid,
             const std::vector<PlacedCell>& placements, const cv::Mat1b& locked,
             Partition& partition, const Context& context);

  // Gives each cut stone of `partition` the shape of a whole one that it could be a part of: the
  // `likeliest`, or another. Stones of patches give way to those.
  void Guess(bool likeliest, Random random, Partition& partition) const;

  // Holes share no stone, so each can be divided by itself.
  int hole_count() const { return hole_count_; }
  int HoleOf(int index, const Site& site) const;

 private:
  const CellLibrary& library_;
  const Grid& grid_;
  const std::vector<PlacedCell>& placements_;
  // By site. Empty but for a cut stone that can be completed.
  std::vector<std::vector<Completion>> completions_;
  // For each square.
  cv::Mat1i holes_;
  int hole_count_ = 1;
};

}  // namespace texsynth
