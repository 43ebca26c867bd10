// The bricks, tiles or stones of a sample.
#pragma once

#include "engine/analysis/pattern.h"
#include "engine/analysis/reduction.h"
#include "engine/analysis/sample.h"

namespace texsynth {

struct Cells {
  enum class Kind {
    kNone,       // There are none, or the analysis is unsure.
    kLattice,    // They repeat with the pattern's lattice.
    kCourses,    // Rectangles in rows.
    kIrregular,  // They fill the surface, with joints between them.
    kObjects,    // They lie apart on an even ground.
  };

  Kind kind = Kind::kNone;
  // 255 on stones; no two touch. It covers the sample, at a resolution of its own.
  cv::Mat1b stones;
  // How many lie whole in the sample.
  int count = 0;
  // The square root of a typical stone's area, in the sample's pixels.
  double size = 0;
  // Courses run down the sample rather than across it.
  bool upright = false;
  // See Joints::confidence. It is also set when it is too low for the cells to be used.
  double confidence = 0;
};

// Reads colour, height and normals, but no map whose weight is 0. `material` and `features` have
// the size of `usable`, and `tiling` is the sample's. If `smallest_cell` is given, in pixels, the
// copy that is analysed is fine enough to show it.
class CellFinder {
 public:
  CellFinder(const Material& material, const RoleWeights& weights, const Features& features,
             const cv::Mat1b& usable, const Canvas& tiling, double smallest_cell = 0);

  // Whether the copy that is analysed by default is too coarse to show cells of this side.
  static bool NeedsFinerCopy(cv::Size sample, double cell);

  // Segments the average of all periods, in which faint joints show clearly.
  Cells InLattice(const Pattern& pattern, const Canvas& tiling, Runner& runner) const;
  Cells Anywhere(Runner& runner) const;

 private:
  Canvas tiling_;
  Reduction reduction_;
  cv::Mat1b usable_;
  std::vector<cv::Mat1b> planes_;
};

}  // namespace texsynth
