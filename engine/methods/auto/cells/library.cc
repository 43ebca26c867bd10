#include "engine/methods/auto/cells/library.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>

#include "engine/analysis/moments.h"
#include "engine/analysis/stones.h"
#include "engine/analysis/stones_in_atlas.h"
#include "engine/methods/auto/cells/outline.h"
#include "engine/methods/auto/cells/usage.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Outlines are traced on a copy where a stone is at most about twice this wide.
constexpr int kLeastReducedSize = 64;
// A wider halo keeps more of a shadow, and leaves less ground to patch with.
constexpr double kHaloInStoneSizes = 0.1;
constexpr float kLeastHalo = 2.5;
// A cell is an outlier, most likely a fault of the analysis, if its area is outside this range of
// the median, or if it is less compact than this (see JudgeStones).
constexpr double kLeastArea = 0.12;
constexpr double kMostArea = 4;
constexpr double kLeastCompactness = 10.5;
// So is one with a joint this many times as wide as the median cell's widest.
constexpr double kWidestJoint = 1.8;
// So is a block in a course that fills less than this share of its box, unless more than a quarter
// of them do, as rough bricks may.
constexpr double kLeastFill = 0.8;
// An outline is straightened where it strays by less than this many half widths of its joint, or
// this many pixels of the copy.
constexpr float kTolerance = 1;
constexpr float kLeastTolerance = 2.4F;
// A joint is thinner than the analysis makes it, by about this many pixels on each side.
constexpr float kOverestimate = 0.6F;

struct Sums {
  Moments moments;
  cv::Point low = {INT32_MAX, INT32_MAX};
  cv::Point high;
  cv::Vec4d tone;
  int stone_pixels = 0;
  bool cut = false;
};

}  // namespace

absl::StatusOr<CellLibrary> CellLibrary::Create(const Sample& sample, const Atlas& atlas,
                                                const std::vector<Cells>& by_sample,
                                                const Context& context) {
  const Cells& found = by_sample[atlas.views.front().sample];
  CellLibrary library;
  library.size_ = found.size;
  library.objects_ = found.kind == Cells::Kind::kObjects;
  library.halo_ = std::max(static_cast<float>(kHaloInStoneSizes * found.size),
                           sample.discrete ? 1 : kLeastHalo);
  // The analysis was no finer than its mask, whatever the stones' size.
  const int mask_factor =
      atlas.samples[atlas.views.front().sample].extent().width / found.stones.cols;
  while (library.precision() * 2 <= std::max<double>(found.size / kLeastReducedSize, mask_factor))
    ++library.shift_;
  const int factor = library.precision();
  library.rim_ = factor + 1;
  const cv::Size size = sample.size() / factor;
  cv::Mat1b usable;
  cv::resize(sample.usable({{}, size * factor}), usable, size, 0, 0, cv::INTER_AREA);
  usable = usable == 255;
  TEXSYNTH_ASSIGN_OR_RETURN(cv::Mat1b stones,
                            StonesInAtlas(atlas, by_sample, factor, size, context));

  // Each pixel goes to the nearest stone. The transform numbers the stones' pixels in raster order.
  cv::Mat1i parts;
  library.cells_.resize(LabelParts(stones, parts));
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  cv::distanceTransform(~stones, library.distances_, library.labels_, cv::DIST_L2, 5,
                        cv::DIST_LABEL_PIXEL);
  const int* part_of = parts[0];
  const ptrdiff_t numbered = std::remove(parts[0], parts[0] + size.area(), 0) - part_of;
  std::transform(library.labels_[0], library.labels_[0] + size.area(), usable[0],
                 library.labels_[0], [&](int number, uint8_t is_usable) {
                   return is_usable != 0 && number > 0 && number <= numbered ? part_of[number - 1]
                                                                             : 0;
                 });
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  library.Measure(sample, found.kind);
  library.ChooseWhole(found.kind);
  std::vector<HalfWidths> joints(library.whole_.size());
  TEXSYNTH_RETURN_IF_ERROR(
      context.ParallelRows(1024, static_cast<int>(joints.size()), [&](int begin, int end) {
        for (int i = begin; i < end; ++i) {
          joints[i] = library.TraceOutline(library.whole_[i], found.kind);
          Cell& cell = library.cells_[library.whole_[i]];
          cell.region = atlas.ViewAt((cell.box.tl() + cell.box.br()) / 2);
        }
      }));
  if (IsWarped(found.kind)) {
    library.DropNeighboursOfMissedStones();
    library.DropOddJoints(joints);
  }
  std::erase_if(library.whole_, [&](int label) {
    return library.cells_[label].region < 0 || !library.cells_[label].whole;
  });
  library.tone_variance_ = library.ToneVariance();
  const std::vector<float> shares = SharesOfCells(library, sample.features);
  for (size_t i = 0; i < shares.size(); ++i) library.cells_[library.whole_[i]].share = shares[i];
  return library;
}

void CellLibrary::Measure(const Sample& sample, Cells::Kind kind) {
  const int factor = precision();
  const float reach = kind == Cells::Kind::kObjects ? halo_ / static_cast<float>(factor) : INFINITY;
  std::vector<Sums> sums(cells_.size());
  for (int y = 0; y < labels_.rows; ++y) {
    const int* row = labels_[y];
    const float* distances = distances_[y];
    const cv::Vec4b* features = sample.features[y * factor];
    const bool edge_row = y == 0 || y == labels_.rows - 1;
    // Each run of one label is added at once.
    for (int begin = 0, end = 1, width = labels_.cols; begin < width; begin = end++) {
      const int label = row[begin];
      if (label == 0 || distances[begin] > reach) continue;
      while (end < width && row[end] == label && distances[end] <= reach) ++end;
      Sums& sum = sums[label];
      sum.moments.AddRun(y, begin, end);
      sum.low = {std::min(sum.low.x, begin), std::min(sum.low.y, y)};
      sum.high = {std::max(sum.high.x, end), y + 1};
      const auto has_gap = [&](const int* other) {
        return std::count(other + begin, other + end, 0) > 0;
      };
      sum.cut = sum.cut || edge_row || begin == 0 || end == width || row[begin - 1] == 0 ||
                row[end] == 0 || has_gap(labels_[y - 1]) || has_gap(labels_[y + 1]);
      cv::Vec4i tone;
      for (int at = begin + (begin + y) % 2; at < end; at += 2) {
        if (distances[at] > 0) continue;
        for (int c = 0; c < 4; ++c) tone[c] += features[at * factor][c];
        ++sum.stone_pixels;
      }
      sum.tone += static_cast<cv::Vec4d>(tone);
    }
  }
  for (size_t label = 1; label < cells_.size(); ++label) {
    const Sums& sum = sums[label];
    if (sum.moments.area() == 0) continue;
    cells_[label] = {.whole = !sum.cut,
                     .box = {sum.low * factor, sum.high * factor},
                     .shape = {.centre = (sum.moments.Centre() + cv::Vec2d::all(0.5)) * factor -
                                         cv::Vec2d::all(0.5),
                               .axes = SquareRoot(sum.moments.Covariance()) * factor,
                               .area = sum.moments.area() * factor * factor},
                     .tone = sum.tone / std::max(sum.stone_pixels, 1)};
  }
}

// A stone of the joints' own colour is mistaken for a wide joint, and so ends up in the territories
// of its neighbours.
void CellLibrary::DropNeighboursOfMissedStones() {
  std::vector<float> widest(cells_.size());
  for (size_t i = 0, count = labels_.total(); i < count; ++i) {
    widest[labels_[0][i]] = std::max(widest[labels_[0][i]], distances_[0][i] * precision());
  }
  std::vector<float> usual;
  for (size_t label = 1; label < cells_.size(); ++label) {
    if (cells_[label].whole) usual.push_back(widest[label]);
  }
  if (usual.empty()) return;
  std::ranges::sort(usual);
  const double limit = kWidestJoint * usual[usual.size() / 2];
  for (size_t label = 1; label < cells_.size(); ++label)
    cells_[label].whole &= widest[label] <= limit;
}

void CellLibrary::ChooseWhole(Cells::Kind kind) {
  std::vector<double> areas;
  std::vector<double> fills;
  for (const Cell& cell : cells_) {
    if (!cell.whole || cell.shape.area <= kLeastArea * size_ * size_) continue;
    areas.push_back(cell.shape.area);
    fills.push_back(cell.shape.area / cell.box.area());
  }
  std::ranges::sort(areas);
  const double median = areas.empty() ? 0 : areas[areas.size() / 2];
  // Where most stones have the same size, a far smaller cell is a piece of one.
  const double least =
      std::max(kLeastArea * median, areas.empty() || objects_ ? 0 : areas[areas.size() / 5] / 2);
  std::ranges::sort(fills);
  const double least_fill = std::min(kLeastFill, fills.empty() ? 0 : fills[fills.size() / 4]);
  for (int label = 1; label < std::ssize(cells_); ++label) {
    Cell& cell = cells_[label];
    const double area = cell.shape.area;
    // Objects and the cells of a lattice are only moved, so any shape will do. The largest objects
    // may be many times the usual size.
    if (objects_) {
      cell.whole = cell.whole && area >= least && LabelAt(cell.shape.centre) == label;
    } else if (kind != Cells::Kind::kLattice) {
      cell.whole = cell.whole && area >= least && area <= kMostArea * median &&
                   area >= kLeastCompactness * cv::determinant(cell.shape.axes) &&
                   LabelAt(cell.shape.centre) == label &&
                   (kind != Cells::Kind::kCourses || area >= least_fill * cell.box.area());
    }
    cell.sound = cell.whole;
    if (cell.whole) whole_.push_back(label);
  }
}

double CellLibrary::ToneVariance() const {
  const auto count = static_cast<double>(whole_.size());
  cv::Vec4d mean;
  double squares = 0;
  for (const int label : whole_) {
    const cv::Vec4d tone = cells_[label].tone;
    mean += tone / count;
    squares += tone.dot(tone) / count;
  }
  return squares - mean.dot(mean) + 1;
}

Cell CellLibrary::Joined(int label, int other) const {
  Cell cell = cells_[label];
  const Shape& part = cells_[other].shape;
  cell.shape.centre +=
      (part.centre - cell.shape.centre) * (part.area / (cell.shape.area + part.area));
  cell.shape.area += part.area;
  cell.box |= cells_[other].box;
  return cell;
}

void CellLibrary::Join(int label, int other) {
  cv::Mat1i labels = labels_(Reduced(cells_[other].box));
  labels.setTo(label, labels == other);
  cells_[label] = Joined(label, other);
  cells_[other].box = {};
}

cv::Mat1b CellLibrary::StoneIn(int label, cv::Rect box) const {
  return (labels_(Reduced(box)) == label) & (distances_(Reduced(box)) == 0);
}

cv::Mat1b CellLibrary::UsableIn(cv::Rect box) const { return labels_(Reduced(box)) != 0; }

// A joint that is far thinner or wider than most was not seen where it is, so a copy of that cell
// would lose it, or bring a piece of its neighbour along.
void CellLibrary::DropOddJoints(const std::vector<HalfWidths>& joints) {
  constexpr float kThinnest = 0.45F;
  constexpr float kWidest = 2.1F;
  constexpr int kMostOddRays = Shape::kRays / 10;
  // Joints may really be uneven, and the cells that are left must fill the canvas.
  constexpr double kMostDropped = 0.3;
  constexpr ptrdiff_t kFewestLeft = 8;
  if (joints.empty()) return;
  std::vector<float> medians(joints.size());
  std::ranges::transform(joints, medians.begin(),
                         [](const HalfWidths& one) { return one[Shape::kRays / 2]; });
  std::ranges::sort(medians);
  const float usual = medians[medians.size() / 2];
  std::vector<std::pair<ptrdiff_t, int>> odd;
  for (size_t i = 0; i < joints.size(); ++i) {
    odd.emplace_back(
        std::ranges::count_if(
            joints[i],
            [&](float width) { return width < kThinnest * usual || width > kWidest * usual; }),
        whole_[i]);
  }
  std::ranges::sort(odd, std::greater());
  odd.resize(std::clamp<ptrdiff_t>(std::ssize(odd) - kFewestLeft, 0,
                                   cvFloor(kMostDropped * std::ssize(odd))));
  for (const auto& [rays, label] : odd) cells_[label].whole &= rays <= kMostOddRays;
}

CellLibrary::HalfWidths CellLibrary::TraceOutline(int label, Cells::Kind kind) {
  Shape& shape = cells_[label].shape;
  const auto distance_at = [&](const cv::Vec2d& ray, double reach) {
    const cv::Vec2d at = shape.centre + ray * reach;
    return DistanceAt({cvRound(at[0]), cvRound(at[1])});
  };
  HalfWidths half_widths;
  for (int k = 0; k < Shape::kRays; ++k) {
    const cv::Vec2d ray = shape.axes * Shape::Ray(k);
    const double step = 0.3 * precision() / cv::norm(ray);
    const auto holds = [&](double multiple) {
      const cv::Vec2d at = shape.centre + ray * multiple;
      return Holds(label, {cvRound(at[0]), cvRound(at[1])});
    };
    // No convex outline comes much nearer than one ray's length, so most walks start near there.
    double reach = holds(1) && holds(0.5) ? step * std::max(1, static_cast<int>(1 / step)) : step;
    while (holds(reach + 6 * step)) reach += 6 * step;
    while (holds(reach)) reach += step;
    shape.gauges[k] = static_cast<float>(1 / (reach - step / 2));
    half_widths[k] = distance_at(ray, reach - step);
  }
  if (!IsWarped(kind)) return half_widths;
  std::array<float, Shape::kRays> tolerances;
  std::ranges::transform(half_widths, tolerances.begin(), [&](float half_width) {
    return std::max(kLeastTolerance * precision(), kTolerance * half_width);
  });
  Straighten(tolerances, shape);
  std::ranges::sort(half_widths);
  cells_[label].half_joint =
      std::max(half_widths[Shape::kRays / 3] - kOverestimate * precision(), 0.5F);
  return half_widths;
}

std::vector<int> SomeWhole(const CellLibrary& library, int most, Random& random) {
  const std::vector<int>& whole = library.whole();
  if (std::ssize(whole) <= most) return whole;
  std::vector<int> some(most);
  for (int& label : some) label = whole[random.Below(static_cast<int>(whole.size()))];
  return some;
}

}  // namespace texsynth
