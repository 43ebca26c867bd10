#include "engine/methods/auto/cells/fragments.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>

namespace texsynth {
namespace {

constexpr int kCandidates = 160;
constexpr size_t kMostPoints = 48;
constexpr int kSteps = 8;
// Outlines must meet where the stone was cut, so points near there count this many times as much.
constexpr double kEndWeight = 4;
// The cost of a typical step in tone, in squared pixels of the outline's mean error.
constexpr double kToneCost = 1.5;
// The cost of shrinking a cell to nothing. A smaller copy has too fine a grain.
constexpr double kShrinkCost = 1;
constexpr double kLeastScale = 0.25;

struct Mark {
  cv::Vec2d at;
  double weight;
  // It lies on the cut, so a completion need only contain it.
  bool on_cut;
};

// Points on the outline of the cell `label`, and on the cut through it.
std::vector<Mark> MarksOf(const CellLibrary& library, int label) {
  const cv::Rect& box = library.cells()[label].box;
  const int step = library.precision();
  const auto near_cut = [&](cv::Point at, int reach) {
    for (int i = 0; i < 9; ++i) {
      if (library.LabelAt(at + cv::Point(i % 3 - 1, i / 3 - 1) * reach) == 0) return true;
    }
    return false;
  };
  std::vector<Mark> all;
  for (cv::Point at = box.tl(); at.y < box.br().y; at.y += step) {
    for (at.x = box.x; at.x < box.br().x; at.x += step) {
      const auto outside = [&](cv::Point way) { return !library.Holds(label, at + way * step); };
      if (outside({}) ||
          !(outside({1, 0}) || outside({-1, 0}) || outside({0, 1}) || outside({0, -1})))
        continue;
      const bool on_cut = near_cut(at, library.rim());
      const bool at_end = !on_cut && near_cut(at, library.rim() + cvRound(library.size() / 6));
      all.push_back({cv::Vec2d(at.x, at.y), at_end ? kEndWeight : 1, on_cut});
    }
  }
  std::vector<Mark> some;
  for (size_t i = 0; i < all.size(); i += all.size() / kMostPoints + 1) some.push_back(all[i]);
  return some;
}

// Moves `centre` to where `shape` follows the marks, and returns their mean squared distance then.
double Fit(const Shape& shape, const std::vector<Mark>& marks, cv::Vec2d& centre) {
  const cv::Matx22d to_unit = shape.axes.inv();
  double squares = 0;
  double total = 0;
  for (int step = 0; step <= kSteps; ++step) {
    // A Gauss-Newton step, which takes the direction from the centre for the outline's normal.
    cv::Matx22d products = cv::Matx22d::eye();
    cv::Vec2d sums;
    squares = total = 0;
    for (const Mark& mark : marks) {
      const cv::Vec2d offset = mark.at - centre;
      const double length = std::sqrt(offset.dot(offset)) + 1e-6;
      const double beyond = length * (1 - 1 / shape.Gauge(to_unit * offset));
      if (mark.on_cut && beyond < 0) continue;
      const cv::Vec2d normal = offset / length;
      products += normal * normal.t() * mark.weight;
      sums += normal * (mark.weight * beyond);
      squares += mark.weight * beyond * beyond;
      total += mark.weight;
    }
    if (step < kSteps) centre += products.inv() * sums;
  }
  return squares / std::max(total, 1.0);
}

// FindCompletions, for a fragment of the `visible` shape and with these marks.
std::vector<Completion> FitWholes(const CellLibrary& library, const PlacedCell& fragment,
                                  const Shape& visible, const std::vector<Mark>& marks,
                                  bool may_shrink, Random random) {
  cv::Vec2d towards_cut;
  for (const Mark& mark : marks) towards_cut += (mark.at - visible.centre) * (mark.on_cut ? 1 : 0);
  towards_cut /= std::sqrt(towards_cut.dot(towards_cut)) + 1e-6;
  const auto depth = [&](const Shape& of) {
    return std::sqrt(3.0) * cv::norm(of.axes * towards_cut);
  };
  const std::vector<int> labels = SomeWhole(library, kCandidates, random);
  std::vector<Completion> completions(may_shrink ? kCandidates : labels.size());
  for (size_t i = 0; i < completions.size(); ++i) {
    const int label = labels[i % labels.size()];
    Shape shape = library.cells()[label].shape;
    // No completion is smaller than what shows.
    const double least = std::clamp(std::sqrt(visible.area / shape.area), kLeastScale, 1.0);
    const bool shrinks = may_shrink && i >= std::min<size_t>(labels.size(), kCandidates / 2);
    const double scale = shrinks ? least + (1 - least) * random.Unit() : 1;
    shape.axes *= scale;
    cv::Vec2d centre = visible.centre + towards_cut * std::max(0.0, depth(shape) - depth(visible));
    const double cost = Fit(shape, marks, centre) +
                        kToneCost * library.ToneStep(label, fragment.label) +
                        kShrinkCost * (1 - scale);
    const cv::Vec2d shift = shape.centre - fragment.OnCanvas(centre);
    completions[i] = {{label, {cvRound(shift[0]), cvRound(shift[1])}}, scale, std::sqrt(cost)};
  }
  std::ranges::stable_sort(completions, {}, &Completion::error);
  return completions;
}

// Whether the convex hull of two stones shows nothing else, and has at most `most_area`.
bool HaveClearHull(const CellLibrary& library, int a, int b, double most_area) {
  constexpr double kMostForeign = 0.01;
  const cv::Rect box = library.cells()[a].box | library.cells()[b].box;
  const cv::Mat1b stones = library.StoneIn(a, box) | library.StoneIn(b, box);
  std::vector<cv::Point> hull;
  cv::findNonZero(stones, hull);
  if (hull.empty()) return false;
  cv::convexHull(std::vector(hull), hull);
  cv::Mat1b inside(stones.size(), 0);
  cv::fillConvexPoly(inside, hull, 255);
  if (cv::countNonZero(inside) * library.precision() * library.precision() > most_area)
    return false;
  cv::polylines(inside, hull, true, 0, 3);
  return cv::countNonZero(inside & ~stones & library.UsableIn(box)) <=
         kMostForeign * cv::countNonZero(stones);
}

// Whether some whole cell follows both outlines nearly as well as one follows that of `a` alone.
// Two stones that face each other across a wide hole have a clear hull too.
bool FitOneWhole(const CellLibrary& library, int a, int b) {
  // The error may grow by this factor, and by this much of the library's precision.
  constexpr double kMostGrowth = 1.5;
  constexpr double kSlack = 0.7;
  // Some cell fits any two slivers, so together they must show this share of it.
  constexpr double kLeastShown = 0.15;
  const auto best_for = [&](const Shape& visible, const std::vector<Mark>& marks) {
    return FitWholes(library, {a}, visible, marks, /*may_shrink=*/true, Random(0)).front();
  };
  std::vector<Mark> marks = MarksOf(library, a);
  const double alone = best_for(library.cells()[a].shape, marks).error;
  std::ranges::copy(MarksOf(library, b), std::back_inserter(marks));
  const Shape joined = library.Joined(a, b).shape;
  const Completion both = best_for(joined, marks);
  const double area = library.cells()[both.whole.label].shape.area * both.scale * both.scale;
  return both.error <= kMostGrowth * alone + kSlack * library.precision() &&
         joined.area >= kLeastShown * area;
}

}  // namespace

void JoinFragments(CellLibrary& library) {
  constexpr double kMostToneStep = 1;
  // A joined stone may have this share of the largest cell's area.
  constexpr double kLargestJoined = 0.9;
  const std::vector<Cell>& cells = library.cells();
  double largest = 0;
  std::vector<int> fragments;
  for (int label = 1; label < std::ssize(cells); ++label) {
    largest = std::max(largest, cells[label].shape.area);
    if (!cells[label].whole && !cells[label].box.empty()) fragments.push_back(label);
  }
  std::ranges::stable_sort(fragments, std::greater(),
                           [&](int label) { return cells[label].shape.area; });
  for (auto a = fragments.begin(); a != fragments.end(); ++a) {
    for (auto b = a + 1; b != fragments.end() && !cells[*a].box.empty(); ++b) {
      if (!cells[*b].box.empty() && (cells[*a].box | cells[*b].box).area() <= 2 * largest &&
          library.ToneStep(*a, *b) <= kMostToneStep &&
          HaveClearHull(library, *a, *b, kLargestJoined * largest) &&
          FitOneWhole(library, *a, *b)) {
        library.Join(*a, *b);
      }
    }
  }
}

bool IsOpen(const CellLibrary& library, const Grid& grid, const PlacedCell& placement,
            const cv::Mat1b& locked) {
  const cv::Point rim(library.rim(), library.rim());
  const cv::Rect& box = library.cells()[placement.label].box;
  const auto is_beside = [&](cv::Point source) {
    for (int i = 0; i < 9; ++i) {
      const cv::Point near = source + cv::Point(i % 3 - 1, i / 3 - 1) * library.rim();
      if (library.LabelAt(near) == placement.label) return true;
    }
    return false;
  };
  bool open = false;
  ForRowsOf({box.tl() - rim, box.br() + rim}, placement.shift, grid,
            [&](cv::Point source, cv::Point pixel, int length) {
              const uint8_t* locks = &locked(pixel);
              for (int i = 0; i < length && !open; ++i)
                open = locks[i] == 0 && is_beside(source + cv::Point(i, 0));
            });
  return open;
}

std::vector<Completion> FindCompletions(const CellLibrary& library, const PlacedCell& fragment,
                                        bool may_shrink, Random random) {
  return FitWholes(library, fragment, library.cells()[fragment.label].shape,
                   MarksOf(library, fragment.label), may_shrink, random);
}

void PaintCompletion(const CellLibrary& library, const Grid& grid, const PlacedCell& fragment,
                     const Completion& completion, float reach, Mapping& mapping) {
  constexpr double kMostScale = 1.6;
  const PlacedCell& whole = completion.whole;
  const Cell& cell = library.cells()[whole.label];
  const cv::Vec2d centre = whole.OnCanvas(cell.shape.centre);
  const cv::Matx22d to_unit = cell.shape.axes.inv();
  const auto ray_of = [&](const cv::Vec2d& offset) {
    const cv::Vec2d unit = to_unit * offset;
    return Shape::RayThrough(unit, std::max({std::abs(unit[0]), std::abs(unit[1]), 1e-9}));
  };
  // Each ray follows the nearest points of the fragment's outline.
  std::array<cv::Vec2d, Shape::kRays> sums;
  sums.fill({1e-9 * completion.scale, 1e-9});
  for (const Mark& mark : MarksOf(library, fragment.label)) {
    if (mark.on_cut) continue;
    const cv::Vec2d offset = fragment.OnCanvas(mark.at) - centre;
    const double scale = std::clamp(cell.shape.Gauge(to_unit * offset),
                                    completion.scale / kMostScale, completion.scale * kMostScale);
    for (int k = 0; k < Shape::kRays; ++k) {
      const double ahead = std::abs(ray_of(offset) - k);
      const double apart = std::min(ahead, Shape::kRays - ahead);
      sums[k] += cv::Vec2d(scale, 1) / ((2 + apart * apart) * (2 + apart));
    }
  }
  std::array<float, Shape::kRays> scales;
  std::ranges::transform(sums, scales.begin(),
                         [](const cv::Vec2d& sum) { return sum[0] / sum[1]; });
  const cv::Point margin = static_cast<cv::Point>(cell.box.size()) / 3;
  const cv::Rect box = cell.box - whole.shift;
  for (cv::Point at = box.tl() - margin; at.y < box.br().y + margin.y; ++at.y) {
    for (at.x = box.x - margin.x; at.x < box.br().x + margin.x; ++at.x) {
      cv::Point pixel = at;
      if (!grid.Locate(pixel) || mapping.locked(pixel) != 0) continue;
      const cv::Vec2d offset = cv::Vec2d(at.x, at.y) - centre;
      const cv::Vec2d exact = cell.shape.centre + offset / Shape::Along(scales, ray_of(offset));
      const cv::Point source(cvRound(exact[0]), cvRound(exact[1]));
      if (library.LabelAt(source) == whole.label && library.DistanceAt(source) <= reach)
        mapping.Set(pixel, exact);
    }
  }
}

}  // namespace texsynth
