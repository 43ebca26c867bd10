// The stones of the sample that hold locked pixels, as sites of a partition.
#pragma once

#include <vector>

#include "engine/methods/auto/cells/fragments.h"
#include "engine/methods/auto/cells/partition.h"

namespace texsynth {

// Immutable.
class CutStones {
 public:
  // The first sites of `partition` are those of `placements`. Marks the locked ones as kept, or as
  // moving if they are cut; those get their likeliest shape, and stones of patches give way to it.
  // `locked` is the constraints' mask, and holds pixels of the sample only if it `keeps_sample`.
  // `library` must outlive this.
  CutStones(const CellLibrary& library, const Grid& grid, const std::vector<PlacedCell>& placements,
            const cv::Mat1b& locked, bool keeps_sample, Partition& partition,
            const Context& context);

  // Gives the cut stone `index` the shape of a whole one that it could be a part of: a `random`
  // one, or the likeliest if that is null. False if it has none.
  bool GuessShape(int index, Random* random, Site& site) const;

 private:
  const CellLibrary& library_;
  // By site. Empty but for a cut stone that can be completed.
  std::vector<std::vector<Completion>> completions_;
};

}  // namespace texsynth
