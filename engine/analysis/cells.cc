#include "engine/analysis/cells.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <opencv2/imgproc.hpp>

#include "engine/analysis/ground.h"
#include "engine/analysis/period_average.h"
#include "engine/analysis/stone_mask.h"
#include "engine/analysis/stones.h"
#include "engine/analysis/surface_picture.h"
#include "engine/network/prediction.h"

namespace texsynth {
namespace {

// Below this, most outlines are wrong.
constexpr double kMinConfidence = 0.4;
// Below this probability of cells, no time is spent on their outlines.
constexpr double kMinHasCells = 0.35;
constexpr int kMinCells = 5;
constexpr int kEven = Prediction::kEven;
constexpr int kSurelyStone = kEven - 30;
// If joints cover a larger fraction, the stones are objects that lie on a ground.
constexpr double kMaxJoints = 0.42;
// An uneven ground may still be joints plus the rims of the stones, up to this fraction.
constexpr double kMaxErodedJoints = 0.52;
// See GroundVariation. Ground is patched in small pieces, which shows if it has shapes of its own.
constexpr double kMaxGroundVariation = 0.45;
// The longest side of the copy that is analysed. Large samples can afford a finer one.
int CopySide(cv::Size sample) { return std::max(sample.width, sample.height) < 1000 ? 300 : 384; }

// A cell needs this many pixels of the copy a side, and the copy may grow to this side for it.
constexpr int kMinCellSide = 14;
constexpr int kLongestFineSide = 1024;

Reduction ReductionFor(cv::Size sample, double smallest_cell) {
  const Reduction usual(sample, CopySide(sample));
  if (smallest_cell == 0 || smallest_cell >= kMinCellSide * usual.factor()) return usual;
  const int least = (std::max(sample.width, sample.height) - 1) / kLongestFineSide + 1;
  const Reduction fine(sample, std::max(least, static_cast<int>(smallest_cell / kMinCellSide)), 1);
  return smallest_cell >= 0.55 * kMinCellSide * fine.factor() ? fine : usual;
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
  bool is_convex;
};

// The stones that are whole, no specks, and centred in `inner`.
std::vector<Box> WholeStones(const cv::Mat1b& mask, cv::Rect inner, double typical_area) {
  constexpr double kSpeck = 0.1;
  const Stones stones = JudgeStones(~mask, 0, true);
  std::vector<cv::Rect> rects(stones.areas.size());
  for (int y = 0; y < mask.rows; ++y) {
    for (int x = 0; x < mask.cols; ++x) rects[stones.labels(y, x)] |= cv::Rect(x, y, 1, 1);
  }
  const cv::Rect inside(1, 1, mask.cols - 2, mask.rows - 2);
  std::vector<Box> boxes;
  for (size_t i = 1; i < rects.size(); ++i) {
    const cv::Rect& rect = rects[i];
    const bool is_convex = stones.convexity[i] > 0.3;
    if ((is_convex || stones.areas[i] > kSpeck * typical_area) && (rect & inside) == rect &&
        inner.contains((rect.tl() + rect.br()) / 2)) {
      boxes.push_back({rect, stones.areas[i], is_convex});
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
  for (const Box& first : boxes) {
    for (const Box& second : boxes) {
      const cv::Rect& a = first.rect;
      const cv::Rect& b = second.rect;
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

// The mean over the `usable` pixels of a function of the probability that `evidence` stands for.
double MeanOver(const cv::Mat1b& evidence, const cv::Mat1b& usable, double (*function)(double)) {
  std::array<int, 256> counts{};
  for (size_t i = 0, total = evidence.total(); i < total; ++i)
    counts[evidence[0][i]] += usable[0][i] & 1;
  double sum = 0;
  for (int value = 0; value < 256; ++value)
    sum += counts[value] * function(Prediction::Probability(value));
  return sum / cv::countNonZero(usable);
}

// The stones of the reduced copy.
struct Segmentation {
  // Evidence, which is at most kEven exactly on the stones.
  cv::Mat1b joints;
  double typical_area = 0;
  // Those that are whole and convex, and how many are whole.
  std::vector<Box> whole;
  int count = 0;
  double confidence = 0;

  cv::Mat1b stones() const { return joints <= kEven; }
};

// Grows `seeds` over what is surely stone, and then a little way over what may be. They would
// otherwise run far along a doubtful joint.
cv::Mat1b GrownToJoints(const cv::Mat1b& seeds, const cv::Mat1b& joints) {
  const cv::Mat1b sure = GrownStones(seeds, joints, kSurelyStone);
  cv::Mat1b near;
  cv::dilate(sure, near, cv::Mat1b(5, 5, 1));
  return GrownStones(sure, joints | ~near, kEven);
}

// Adds the stones of which an edge or a hole leaves too little to have a core.
void AddCutStones(const cv::Mat1b& joints, const cv::Mat1b& usable, cv::Mat1b& stones) {
  cv::Mat1b inner;
  cv::erode(usable, inner, cv::Mat1b(5, 5, 1), {-1, -1}, 1, cv::BORDER_CONSTANT, 0);
  cv::Mat1b taken;
  cv::dilate(stones, taken, cv::Mat1b(5, 5, 1));
  const cv::Mat1b cut = (joints < kSurelyStone) & ~inner & ~taken;
  if (cv::countNonZero(cut) > 0) stones = GrownToJoints(stones | cut, joints);
}

// Grows each core out to its joints. Cores lie apart even where a joint is too faint to close.
Segmentation Segment(const cv::Mat1b& joints, const cv::Mat1b& cores, const Canvas& tiling,
                     const cv::Mat1b& usable) {
  // A core is about half of its stone, and may be thin.
  constexpr double kCoreShare = 0.5;
  const Padding padding(tiling, usable.size());
  const cv::Mat1b ground = padding.Around(joints | ~usable);
  const cv::Mat1b outside = ~(cores & usable);
  const double core_area = kCoreShare * TypicalArea(JudgeStones(outside, kEven));
  cv::Mat1b stones = GrownToJoints(
      CleanStones(padding.Around(outside), kEven, core_area, padding.Around(usable)), ground);
  AddCutStones(ground, padding.Around(usable), stones);
  const Stones judged = JudgeStones(~stones(padding.inner), 0);
  const double sureness = MeanOver(cores, usable, [](double p) { return std::abs(2 * p - 1); });
  const double typical_area = TypicalArea(judged);
  std::vector<Box> whole = WholeStones(stones, padding.inner, typical_area);
  const int count = static_cast<int>(whole.size());
  std::erase_if(whole, [](const Box& box) { return !box.is_convex; });
  Segmentation found{.joints = joints.clone(),
                     .typical_area = typical_area,
                     .whole = whole,
                     .count = count,
                     .confidence = sureness * judged.convex_share / std::max(judged.share, 0.1)};
  stones = stones(padding.inner);
  constexpr int kOverride = 24;
  found.joints.setTo(kEven - kOverride, stones & (joints > kEven));
  found.joints.setTo(255, ~stones & (joints <= kEven));
  return found;
}

Cells Describe(Cells::Kind kind, const Segmentation& found, cv::Size sample,
               const Reduction& reduction) {
  // The evidence is smooth, so enlarging it places an outline to a fraction of a pixel.
  const auto enlarged = [&](const cv::Mat1b& plane, int filter) {
    const int fine = std::clamp(cvRound(reduction.factor()), 1, 4);
    cv::Mat1b large;
    cv::resize(plane, large, {}, fine, fine, filter);
    // The copy leaves out the last few pixels of a side that its factor does not divide.
    const double per_pixel = fine / reduction.factor();
    cv::copyMakeBorder(large, large, 0, cvRound(sample.height * per_pixel) - large.rows, 0,
                       cvRound(sample.width * per_pixel) - large.cols, cv::BORDER_REPLICATE);
    return large;
  };
  const cv::Mat1b joints = enlarged(found.joints, cv::INTER_LINEAR_EXACT);
  // Interpolation alone would open a joint that is one pixel wide.
  const cv::Mat1b seeds = (joints <= kEven) & enlarged(found.stones(), cv::INTER_NEAREST);
  return {.kind = kind,
          .stones = GrownStones(seeds, joints, kEven),
          .count = found.count,
          .size = std::sqrt(found.typical_area) * reduction.factor(),
          .confidence = found.confidence};
}

double JointShare(const cv::Mat1b& stones, const cv::Mat1b& usable) {
  return 1 - 1.0 * cv::countNonZero(stones) / cv::countNonZero(usable);
}

}  // namespace

CellFinder::CellFinder(const Material& material, const RoleWeights& weights,
                       const Features& features, const cv::Mat1b& usable, const Canvas& tiling,
                       Runner& runner, double smallest_cell)
    : tiling_(tiling), reduction_(ReductionFor(usable.size(), smallest_cell)) {
  constexpr int kShortestSide = 32;
  if (ShortSide(reduction_.size()) < kShortestSide || ShortSide(usable.size()) < 16) return;
  const cv::Mat1b known = reduction_.Mean(usable) == 255;
  if (cv::countNonZero(known) < kShortestSide * kShortestSide) return;
  const SurfacePicture picture =
      ReducedPicture(material, weights, features, usable, tiling, reduction_);
  slopes_ = picture.slopes;
  const Prediction prediction(picture, runner);
  color_ = picture.color;
  joints_ = prediction.Joints();
  cores_ = prediction.Cores();
  has_cells_ = MeanOver(prediction.HasCells(), known, [](double p) { return p; });
  // The picture is continued into holes, so a stone can be followed right up to their edge.
  cv::dilate(known, usable_, cv::Mat1b(5, 5, 1));
}

CellFinder::CellFinder(const cv::Mat1b& stones, const Features& features, const cv::Mat1b& usable,
                       const Canvas& tiling)
    : tiling_(tiling), reduction_(usable.size(), kLongestFineSide), has_cells_(1), is_given_(true) {
  if (reduction_.size().empty()) return;
  usable_ = reduction_.Mean(usable) > 0;
  color_ = reduction_.Mean(features);
  // The thinnest joint survives.
  joints_ = reduction_.Mean(~stones) > 0;
  cores_ = ~joints_;
}

bool CellFinder::NeedsFinerCopy(cv::Size sample, double cell) {
  return ReductionFor(sample, cell).factor() < ReductionFor(sample, 0).factor();
}

Cells CellFinder::InLattice(const Pattern& pattern, const Canvas& tiling) const {
  if (usable_.empty() || has_cells_ < kMinHasCells) return {};
  const std::vector<cv::Mat1b> mean =
      is_given_ ? std::vector{joints_, cores_}
                : AverageOverPeriods({joints_, cores_}, usable_, pattern, reduction_);
  Segmentation found = Segment(mean[0], mean[1], tiling, usable_);
  found.confidence = is_given_ ? 1 : found.confidence * std::sqrt(has_cells_);
  if (found.confidence < kMinConfidence || found.whole.size() < 2) return {};
  if (JointShare(found.stones(), usable_) > kMaxJoints) return {};
  return Describe(Cells::Kind::kLattice, found, tiling.size, reduction_);
}

Cells CellFinder::Anywhere() const {
  if (usable_.empty() || has_cells_ < kMinHasCells) return {};
  Segmentation found = Segment(joints_, cores_, tiling_, usable_);
  found.confidence = is_given_ ? 1 : found.confidence * std::sqrt(has_cells_);
  Cells unsure{.size = std::sqrt(found.typical_area) * reduction_.factor(),
               .confidence = found.confidence};
  if (found.confidence < kMinConfidence) return unsure;
  const cv::Mat1b stones = found.stones();
  const double joint_share = JointShare(stones, usable_);
  const bool is_sparse = joint_share > kMaxErodedJoints;
  if (std::ssize(found.whole) < kMinCells) {
    if (!is_sparse)
      unsure.doubtful_stones = Describe(Cells::Kind::kNone, found, tiling_.size, reduction_).stones;
    return unsure;
  }
  if (joint_share > kMaxJoints &&
      ((is_given_ && is_sparse) ||
       GroundVariation(color_, slopes_, stones, usable_) < kMaxGroundVariation)) {
    if (!is_given_) {
      // Whatever is taken for ground gets cut, so a faint object must not pass for it.
      const cv::Mat1b like_ground = LikeGround(color_, OpenGround(stones, usable_));
      cv::Mat1b unlike;
      cv::erode(like_ground <= kEven, unlike, cv::Mat1b(3, 3, 1));
      const double confidence = found.confidence;
      found = Segment(cv::min(cv::Mat(joints_), cv::Mat(like_ground)), cores_ | unlike, tiling_,
                      usable_);
      found.confidence = confidence;
    }
    return Describe(Cells::Kind::kObjects, found, tiling_.size, reduction_);
  }
  if (is_sparse) return unsure;
  const bool level = LieInCourses(found.whole, false);
  const bool upright = LieInCourses(found.whole, true);
  // Courses both ways are a grid, which would become a running bond if it were laid row by row.
  const Cells::Kind kind = level && upright   ? Cells::Kind::kLattice
                           : level || upright ? Cells::Kind::kCourses
                                              : Cells::Kind::kIrregular;
  Cells cells = Describe(kind, found, tiling_.size, reduction_);
  cells.upright = upright && !level;
  return cells;
}

}  // namespace texsynth
