// Fills a canvas so that the sample's cells stay whole, in the way that suits their kind.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "engine/methods/auto/cells/courses.h"
#include "engine/methods/auto/cells/paving.h"
#include "engine/patches/patches.h"

namespace texsynth {

// Whether cells of this kind are warped into a new layout, rather than restored where they lie.
inline bool LaysAnew(Cells::Kind kind) {
  return kind == Cells::Kind::kCourses || kind == Cells::Kind::kIrregular;
}

// For all variants of one job.
class CellKeeper {
 public:
  // For the cells `found` in the task's one sample. Null, with a warning, if there are too few to
  // keep.
  static absl::StatusOr<std::unique_ptr<CellKeeper>> Create(const Task& task, const Cells& found,
                                                            const Context& context,
                                                            std::vector<std::string>& warnings);

  CellKeeper(CellLibrary library, const Cells& found);
  CellKeeper(const CellKeeper&) = delete;
  CellKeeper& operator=(const CellKeeper&) = delete;

  Cells::Kind kind() const { return kind_; }

  // `radius`, or less where blending that far would tint the stones.
  int BlendRadius(int radius) const;

  // Whether something of another colour lies between the cells, as it does not on a chessboard.
  bool HasJoints(const Sample& sample) const;

  // Sets the sources of `mapping`, from patches where they help. Returns the share of the canvas
  // in cells that stay cut.
  absl::StatusOr<double> Fill(const Task& task, Keeps keeps, PatchPlan& plan, PatchOptions& options,
                              Mapping& mapping, const Context& context);

 private:
  CellLibrary library_;
  Cells::Kind kind_;
  std::optional<Bond> bond_;
  std::optional<CourseLayer> courses_;
  std::optional<Paver> paver_;
  // The first variant of a repair.
  std::optional<Mapping> first_;
};

}  // namespace texsynth
