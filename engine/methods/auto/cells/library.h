// The cells that the atlas holds, ready to be copied whole.
#pragma once

#include <array>
#include <opencv2/core.hpp>
#include <vector>

#include "engine/analysis/cells.h"
#include "engine/analysis/task.h"
#include "engine/methods/auto/cells/shape.h"

namespace texsynth {

// Whether cells of this kind are warped into new outlines, rather than only moved.
inline bool IsWarped(Cells::Kind kind) {
  return kind == Cells::Kind::kCourses || kind == Cells::Kind::kIrregular;
}

// The usual width of a joint in pixels, from the share of the sample that is not stone.
inline double JointWidth(const Cells& cells) {
  return cells.size * (1 / std::sqrt(std::max(cv::mean(cells.stones)[0] / 255, 0.25)) - 1);
}

// A stone with its territory, which reaches to the middle of the joints around it. Positions are in
// the atlas.
struct Cell {
  // It may be copied: the sample holds all of it, and it looks like the others.
  bool whole = false;
  // It may stay where a patch shows all of it. Its joints may be too odd for it to be whole.
  bool sound = false;
  int region = 0;
  // The bounding box of the territory; for an object, that of the stone and its halo.
  cv::Rect box;
  // Only a sound cell has the outline.
  Shape shape;
  // For a cell that is warped: how far its joint surely reaches on either side of the outline, in
  // pixels.
  float half_joint = 0;
  // The mean of its stone's features.
  cv::Vec4f tone;
  // For a whole cell: how often it should show, relative to an ordinary one; see SharesOfCells.
  float share = 1;
};

// Immutable but for Join.
class CellLibrary {
 public:
  // `sample` shows the views of `atlas`, and `by_sample` has the cells of each of its samples.
  // Those that are shown must be of one kind.
  static absl::StatusOr<CellLibrary> Create(const Sample& sample, const Atlas& atlas,
                                            const std::vector<Cells>& by_sample,
                                            const Context& context);

  // By label. Label 0 is no cell.
  const std::vector<Cell>& cells() const { return cells_; }
  // The labels of the whole ones.
  const std::vector<int>& whole() const { return whole_; }
  // The square root of a typical stone's area.
  double size() const { return size_; }
  // How far around an object its rim and shadow are taken to reach.
  float halo() const { return halo_; }
  // How exactly outlines are known, in pixels.
  int precision() const { return 1 << shift_; }

  // Within this many pixels of an unusable one, an outline may be a cut rather than a joint.
  int rim() const { return rim_; }

  // The squared difference between two cells' tones, where 1 is typical.
  double ToneStep(int label, int other) const {
    const cv::Vec4f step = cells_[label].tone - cells_[other].tone;
    return step.dot(step) / (2 * tone_variance_);
  }

  // Whether `at` lies within the outline of the cell `label`: its territory, or an object's stone.
  bool Holds(int label, cv::Point at) const {
    return LabelAt(at) == label && (!objects_ || DistanceAt(at) == 0);
  }

  // 0 where the atlas is unusable, and outside it.
  int LabelAt(cv::Point at) const {
    const cv::Point reduced(at.x >> shift_, at.y >> shift_);
    return reduced.inside({{}, labels_.size()}) ? labels_(reduced) : 0;
  }
  int LabelAt(const cv::Vec2d& at) const {
    return LabelAt(cv::Point(cvRound(at[0]), cvRound(at[1])));
  }

  // The distance to the nearest stone, in pixels; 0 on one. `at` must have a label.
  float DistanceAt(cv::Point at) const {
    return distances_(at.y >> shift_, at.x >> shift_) * precision();
  }

  // The same for loops along one row of a cell's box.
  struct Row {
    // Whether column `x` is in the territory of the cell `label`, within `reach` of its stone.
    bool Has(int x, int label, float reach) const {
      return labels[x >> shift] == label && distances[x >> shift] * (1 << shift) <= reach;
    }

    // The first column from `x` on, short of `end`, whose label is not that at `x`; else `end`.
    int EndOfRun(int x, int end) const {
      const int last = (end - 1) >> shift;
      return std::min(end,
                      ((x >> shift) + RunLength(labels + (x >> shift), last - (x >> shift) + 1, 0))
                          << shift);
    }

    const int* labels;
    const float* distances;
    int shift;
  };
  Row RowAt(int y) const { return {labels_[y >> shift_], distances_[y >> shift_], shift_}; }

  // Masks of `box`, reduced by the precision: the stone `label`, and all that has a label.
  cv::Mat1b StoneIn(int label, cv::Rect box) const;
  cv::Mat1b UsableIn(cv::Rect box) const;

  // The cut cell `label`, as it would be with `other` as a part of it. Join makes it so.
  Cell Joined(int label, int other) const;
  void Join(int label, int other);

 private:
  CellLibrary() = default;
  void Measure(const Sample& sample, Cells::Kind kind);
  // Half the width of the joint at each ray of a cell, in ascending order.
  using HalfWidths = std::array<float, Shape::kRays>;
  HalfWidths TraceOutline(int label, Cells::Kind kind);
  void DropOddJoints(const std::vector<HalfWidths>& joints);
  void DropNeighboursOfMissedStones();
  void ChooseWhole(Cells::Kind kind);
  double ToneVariance() const;
  cv::Rect Reduced(cv::Rect box) const {
    return {box.tl() / precision(), box.size() / precision()};
  }

  // The images are reduced by 2 to this power.
  int shift_ = 0;
  cv::Mat1i labels_;
  cv::Mat1f distances_;
  std::vector<Cell> cells_;
  std::vector<int> whole_;
  double size_ = 0;
  float halo_ = 0;
  int rim_ = 0;
  double tone_variance_ = 1;
  bool objects_ = false;
};

// Up to `most` labels of whole cells: all of them, or a random choice.
std::vector<int> SomeWhole(const CellLibrary& library, int most, Random& random);

}  // namespace texsynth
