#include "engine/analysis/cells.h"

#include <algorithm>
#include <numeric>
#include <opencv2/imgproc.hpp>

#include "engine/analysis/joints.h"
#include "engine/analysis/period_average.h"
#include "engine/analysis/planes.h"
#include "engine/analysis/stone_mask.h"

namespace texsynth {
namespace {

// Lower thresholds treat more samples as cells, which does harm where the segmentation is wrong.
constexpr double kMinConfidence = 0.5;
constexpr double kMinCourseConfidence = 0.62;  // Patches do fairly well on courses.
constexpr double kMinObjectConfidence = 0.45;
constexpr int kMinCells = 5;
// If joints cover a larger fraction, the stones are objects that lie on a ground.
constexpr double kMaxJoints = 0.42;
// An uneven ground may still be joints plus the rims of the stones, up to this fraction.
constexpr double kMaxErodedJoints = 0.52;
// The ground's own variation, relative to how far the objects differ from it. Ground is patched in
// small pieces, which shows if it has shapes of its own.
constexpr double kMaxGroundVariation = 0.45;
// The longest side of the copy that is analysed. Large samples can afford a finer one.
int CopySide(cv::Size sample) { return std::max(sample.width, sample.height) < 1000 ? 300 : 384; }

// A cell needs this many pixels of the copy a side, and the copy may grow to this side for it.
constexpr int kMinCellSide = 10;
constexpr int kLongestFineSide = 1536;

Reduction ReductionFor(cv::Size sample, double smallest_cell) {
  const Reduction usual(sample, CopySide(sample));
  if (smallest_cell == 0 || smallest_cell >= kMinCellSide * usual.factor()) return usual;
  const int least = (std::max(sample.width, sample.height) - 1) / kLongestFineSide + 1;
  const Reduction fine(sample, std::max(least, static_cast<int>(smallest_cell / kMinCellSide)), 1);
  return smallest_cell >= 0.8 * kMinCellSide * fine.factor() ? fine : usual;
}

// Pads an image by a quarter of itself on each side where it tiles, so that no stone is cut by its
// edge.
struct Padding {
  Padding(const Canvas& tiling, cv::Size size)
      : inner(tiling.wrap_x ? size.width / 4 : 0, tiling.wrap_y ? size.height / 4 : 0, size.width,
              size.height) {}

  cv::Mat Around(const cv::Mat& image) const {
    cv::Mat padded;
    cv::copyMakeBorder(image, padded, inner.y, inner.y, inner.x, inner.x, cv::BORDER_WRAP);
    return padded;
  }

  cv::Rect inner;
};

// The area-weighted median area of the convex stones.
double TypicalArea(const Stones& stones) {
  std::vector<int> areas;
  for (size_t i = 0; i < stones.areas.size(); ++i) {
    if (stones.convexity[i] > 0.5) areas.push_back(stones.areas[i]);
  }
  std::ranges::sort(areas);
  int left = std::reduce(areas.begin(), areas.end()) / 2;
  for (const int area : areas) {
    if ((left -= area) <= 0) return area;
  }
  return 0;
}

struct Box {
  cv::Rect rect;
  int area;
};

// The stones that are convex, whole, and centred in `inner`.
std::vector<Box> WholeStones(const cv::Mat1b& mask, cv::Rect inner) {
  const Stones stones = JudgeStones(~mask, 0, true);
  std::vector<cv::Rect> rects(stones.areas.size());
  for (int y = 0; y < mask.rows; ++y) {
    for (int x = 0; x < mask.cols; ++x) rects[stones.labels(y, x)] |= cv::Rect(x, y, 1, 1);
  }
  const cv::Rect inside(1, 1, mask.cols - 2, mask.rows - 2);
  std::vector<Box> boxes;
  for (size_t i = 1; i < rects.size(); ++i) {
    const cv::Rect& rect = rects[i];
    if (stones.convexity[i] > 0.3 && (rect & inside) == rect &&
        inner.contains((rect.tl() + rect.br()) / 2)) {
      boxes.push_back({rect, stones.areas[i]});
    }
  }
  return boxes;
}

// Whether nearly all stones are boxes that share their top and bottom with the next one along.
bool LieInCourses(std::vector<Box> boxes, bool upright) {
  // The fraction of its bounding box that a stone fills. Hexagons lie in rows too, but they
  // interlock, and fill only three quarters.
  constexpr double kMinFill = 0.79;
  constexpr double kMaxOffset = 0.2;
  constexpr double kMinShare = 0.75;
  double fill = 0;
  for (Box& box : boxes) {
    const cv::Rect r = box.rect;
    if (upright) box.rect = {r.y, r.x, r.height, r.width};
    fill += 1.0 * box.area / r.area() / std::ssize(boxes);
  }
  int level = 0;
  int pairs = 0;
  for (const auto& [a, a_area] : boxes) {
    for (const auto& [b, b_area] : boxes) {
      const int height = std::min(a.height, b.height);
      const bool beside = b.x > a.x + a.width / 2 && b.x - a.br().x < height &&
                          std::min(a.br().y, b.br().y) - std::max(a.y, b.y) > height / 4;
      if (!beside) continue;
      ++pairs;
      const int offset = std::max(std::abs(a.y - b.y), std::abs(a.br().y - b.br().y));
      level += offset <= kMaxOffset * height + 1 ? 1 : 0;
    }
  }
  return fill >= kMinFill && pairs > 0 && level >= kMinShare * pairs;
}

// See kMaxGroundVariation. It is measured on brightness, blurred so that grain does not count. If
// brightness does not separate stones from ground, the last of `planes` is used, such as height.
double GroundVariation(const std::vector<cv::Mat1b>& planes, const cv::Mat1b& stones,
                       const cv::Mat1b& usable) {
  constexpr double kMaxUsefulVariation = 3;
  cv::Mat1b ground;
  cv::erode(~stones & usable, ground, cv::Mat1b(7, 7, 1));
  const auto variation = [&](const cv::Mat1b& plane) {
    cv::Mat1b smooth;
    cv::blur(plane, smooth, {3, 3});
    cv::Scalar mean;
    cv::Scalar deviation;
    cv::meanStdDev(smooth, mean, deviation, ground);
    return deviation[0] / (std::abs(cv::mean(smooth, stones)[0] - mean[0]) + 1);
  };
  const double in_brightness = variation(planes.front());
  return in_brightness < kMaxUsefulVariation ? in_brightness : variation(planes.back());
}

// The stones of the reduced copy.
struct Segmentation {
  cv::Mat1b stones;
  double typical_area;
  std::vector<Box> whole;
};

Segmentation Segment(const Joints& joints, const Canvas& tiling, const cv::Mat1b& usable) {
  const Padding padding(tiling, usable.size());
  const double area = TypicalArea(JudgeStones(joints.jointness, joints.threshold));
  const cv::Mat1b clean =
      CleanStones(padding.Around(joints.jointness), joints.threshold, area, padding.Around(usable));
  return {clean(padding.inner).clone(), area, WholeStones(clean, padding.inner)};
}

Cells Describe(Cells::Kind kind, const Joints& joints, const Segmentation& found, cv::Size sample,
               const Reduction& reduction) {
  // The response is smooth, so enlarging it places an outline to a fraction of a pixel.
  const auto enlarged = [&](const cv::Mat1b& response, int filter = cv::INTER_LINEAR_EXACT) {
    const int fine = std::clamp(cvRound(reduction.factor()), 1, 4);
    cv::Mat1b large;
    cv::resize(response, large, {}, fine, fine, filter);
    // The copy leaves out the last few pixels of a side that its factor does not divide.
    const double per_pixel = fine / reduction.factor();
    cv::copyMakeBorder(large, large, 0, cvRound(sample.height * per_pixel) - large.rows, 0,
                       cvRound(sample.width * per_pixel) - large.cols, cv::BORDER_REPLICATE);
    return large;
  };
  cv::Mat1b corrected = joints.jointness.clone();
  constexpr int kOverride = 24;
  corrected.setTo(std::max(joints.threshold - kOverride, 0),
                  found.stones & (corrected > joints.threshold));
  corrected.setTo(255, ~found.stones & (corrected <= joints.threshold));
  corrected = enlarged(corrected);
  // Interpolation alone would open a joint that is one pixel wide.
  Cells cells{.kind = kind,
              .stones = (corrected <= joints.threshold) & enlarged(found.stones, cv::INTER_NEAREST),
              .count = static_cast<int>(found.whole.size()),
              .size = std::sqrt(found.typical_area) * reduction.factor(),
              .confidence = joints.confidence};
  // A threshold that closes every joint makes most of them too wide, and unevenly so.
  if (kind == Cells::Kind::kCourses || kind == Cells::Kind::kIrregular) {
    const cv::Mat1b crests = enlarged(joints.crests);
    GrowStones(crests, HalfHeight(crests, cells.stones), cells.stones);
  } else {
    GrowStones(corrected, joints.threshold, cells.stones);
  }
  return cells;
}

double JointShare(const cv::Mat1b& stones, const cv::Mat1b& usable) {
  return 1 - 1.0 * cv::countNonZero(stones) / cv::countNonZero(usable);
}

}  // namespace

CellFinder::CellFinder(const Material& material, const RoleWeights& weights,
                       const Features& features, const cv::Mat1b& usable, const Canvas& tiling,
                       double smallest_cell)
    : tiling_(tiling), reduction_(ReductionFor(usable.size(), smallest_cell)) {
  constexpr int kShortestSide = 32;
  if (ShortSide(reduction_.size()) < kShortestSide || ShortSide(usable.size()) < 16) return;
  usable_ = reduction_.Mean(usable) == 255;
  if (cv::countNonZero(usable_) < kShortestSide * kShortestSide) return;
  planes_ = MakePlanes(material, weights, features, usable_, reduction_);
  // The planes are padded into holes, so a stone can be followed right up to a hole's edge.
  cv::dilate(usable_, usable_, cv::Mat1b(5, 5, 1));
}

bool CellFinder::NeedsFinerCopy(cv::Size sample, double cell) {
  return ReductionFor(sample, cell).factor() < ReductionFor(sample, 0).factor();
}

Cells CellFinder::InLattice(const Pattern& pattern, const Canvas& tiling, Runner& runner) const {
  if (planes_.empty()) return {};
  const Joints joints =
      FindJoints(AverageOverPeriods(planes_, usable_, pattern, reduction_), usable_, runner);
  if (joints.confidence < kMinConfidence) return {};
  const Segmentation found = Segment(joints, tiling, usable_);
  if (found.whole.size() < 2 || JointShare(found.stones, usable_) > kMaxJoints) return {};
  return Describe(Cells::Kind::kLattice, joints, found, tiling.size, reduction_);
}

Cells CellFinder::Anywhere(Runner& runner) const {
  if (planes_.empty()) return {};
  const Joints joints = FindJoints(planes_, usable_, runner);
  const Cells unsure{.confidence = joints.confidence};
  if (joints.confidence < kMinObjectConfidence) return unsure;
  Segmentation found = Segment(joints, tiling_, usable_);
  if (std::ssize(found.whole) < kMinCells) return unsure;
  const double joint_share = JointShare(found.stones, usable_);
  if (joint_share > kMaxJoints &&
      GroundVariation(planes_, found.stones, usable_) < kMaxGroundVariation) {
    return Describe(Cells::Kind::kObjects, joints, found, tiling_.size, reduction_);
  }
  if (joints.confidence < kMinConfidence || joint_share > kMaxErodedJoints) return unsure;
  const bool level = LieInCourses(found.whole, false);
  const bool upright = !level && LieInCourses(found.whole, true);
  if ((level || upright) && joints.confidence < kMinCourseConfidence) return unsure;
  AddMissedStones(found.typical_area, usable_, found.stones);
  Cells cells = Describe(level || upright ? Cells::Kind::kCourses : Cells::Kind::kIrregular, joints,
                         found, tiling_.size, reduction_);
  cells.upright = upright;
  return cells;
}

}  // namespace texsynth
