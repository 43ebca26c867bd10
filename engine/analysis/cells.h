// The bricks, tiles or stones of a sample.
#pragma once

#include "engine/analysis/pattern.h"
#include "engine/analysis/reduction.h"
#include "engine/analysis/sample.h"
#include "engine/image/features.h"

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
  // See JointContrast.
  double joint_contrast = 0;
  // Irregular cells may overlap; see IsHeap.
  bool is_heap = false;
  // From 0 to 1: how sure the network is of its outlines, times the share of the stones' area that
  // lies in convex ones. It is also set when it is too low for the cells to be used.
  double confidence = 0;
  // In place of `stones`, outlines that are of no use to a layout. Results are still checked by
  // them.
  cv::Mat1b doubtful_stones;
};

// Has the network read colour, height and normals, but no map whose weight is 0. `material` and
// `features` have the size of `usable`, and `tiling` is the sample's. If `smallest_cell` is given,
// in pixels, the copy that is analysed is fine enough to show it.
class CellFinder {
 public:
  CellFinder(const Material& material, const RoleWeights& weights, const Features& features,
             const cv::Mat1b& usable, const Canvas& tiling, Runner& runner,
             double smallest_cell = 0);

  // Takes `stones`, of the size of `usable`, for the truth.
  CellFinder(const cv::Mat1b& stones, const Features& features, const cv::Mat1b& usable,
             const Canvas& tiling);

  // Whether the copy that is analysed by default is too coarse to show cells of this side.
  static bool NeedsFinerCopy(cv::Size sample, double cell);

  // Segments the average of all periods, in which faint joints show clearly.
  Cells InLattice(const Pattern& pattern, const Canvas& tiling) const;
  Cells Anywhere() const;

 private:
  Canvas tiling_;
  Reduction reduction_;
  // These are of the reduced copy, and empty if it is too small. See Prediction for the evidence.
  cv::Mat1b usable_;
  Features color_;
  cv::Mat1b joints_;
  cv::Mat1b cores_;
  // The material's own, if it has any.
  cv::Mat2f slopes_;
  // The probability that the surface has cells at all.
  double has_cells_ = 0;
  bool is_given_ = false;
};

}  // namespace texsynth
