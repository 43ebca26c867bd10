// Keeps the stones of an irregular pavement whole.
#pragma once

#include <optional>

#include "absl/functional/function_ref.h"
#include "engine/methods/auto/cells/partition.h"

namespace texsynth {

// No two places of such a pavement have the same joints, so every seam cuts stones. Those are taken
// out, the gaps are divided into convex cells, and each is filled with the whole stone of the
// sample that is nearest in shape. Stones that no seam comes near stay exact copies.
class Paver {
 public:
  // `library` must outlive this.
  explicit Paver(const CellLibrary& library);

  // Repairs the patches of `mapping`, around what it `keeps`. If that is a frame, a later call
  // gives it the stones of the first that hold its locked pixels. Returns the share of the canvas
  // that stays cut.
  absl::StatusOr<double> Repair(Keeps keeps, Mapping& mapping, const Context& context);

  struct Finished {
    // If the mapping has variants, its labels follow the final outlines.
    Partition partition;
    Mapping mapping;
    double broken = 0;
  };

  // The same, around the stones that `preset` first puts into the patches. It writes to the pixels
  // of `mapping`.
  absl::StatusOr<Finished> RepairAround(const Grid& grid, Keeps keeps, Mapping mapping,
                                        absl::FunctionRef<void(Partition&, Mapping&)> preset,
                                        const Context& context) const;

  // The grid that a pavement is planned on.
  Grid GridOver(const Canvas& canvas) const;

 private:
  // A site that is to be painted.
  struct Plot {
    int index;
    Site site;
    // Empty if the layout gave it none.
    Polygon outline;
    double fault;
  };

  absl::StatusOr<std::vector<Plot>> LayOut(const Grid& grid,
                                           const std::vector<PlacedCell>& placements,
                                           Partition& partition, const Context& context) const;
  absl::StatusOr<std::vector<Plot>> Mend(const Grid& grid,
                                         const std::vector<PlacedCell>& placements,
                                         const Mapping& mapping, Partition& partition,
                                         const Context& context) const;

  const CellLibrary& library_;
  // The range of areas that cells are kept to.
  double least_area_;
  double most_area_;
  // The stones are boxes along the axes.
  bool rectilinear_;
  std::optional<Finished> first_;
};

}  // namespace texsynth
