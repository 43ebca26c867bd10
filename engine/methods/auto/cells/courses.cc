#include "engine/methods/auto/cells/courses.h"

#include <algorithm>
#include <numeric>
#include <opencv2/core.hpp>
#include <utility>

namespace texsynth {
namespace {

constexpr int kCandidates = 64;
// The last few blocks of a course, or courses of a wall, are laid this often to find a good fit.
constexpr int kClosingCount = 4;
constexpr int kClosingTries = 24;
// How often a course is followed by the one that follows it in the sample.
constexpr double kCourseCoherence = 0.7;

// Costs of a block, against Bond's. A stretch of a tenth costs about as much as noise, and less
// than a block beside its twin.
constexpr double kUsageCost = 0.8;
constexpr double kNoise = 0.5;
// Higher keeps more stains and mortar in one piece, and repeats longer runs of the sample.
constexpr double kCoherenceBonus = 0.7;

}  // namespace

// Chooses the blocks of one course.
class CourseLayer::Filler {
 public:
  // `neighbours` are the courses above and below, and `period` is that of the grid along them.
  Filler(const CourseLayer& layer, const Course& course,
         const std::array<const Course*, 2>& neighbours, int period, CellUsage& usage,
         Random random)
      : layer_(layer), course_(course), period_(period), usage_(usage), random_(random) {
    for (const Course* neighbour : neighbours) {
      for (const Block& block : neighbour->blocks) joints_.push_back(Wrap(block.end, period));
    }
    std::ranges::sort(joints_);
  }

  // A place for the first joint of an empty course.
  int Start() {
    std::array<int, 6> places;
    for (int& place : places) place = random_.Below(period_);
    return std::ranges::min(places, {}, [&](int place) { return StaggerCost(place); });
  }

  // Blocks from `begin` to `end`.
  std::vector<Block> Fill(int begin, int end) {
    std::vector<Block> blocks;
    const auto position = [&] { return blocks.empty() ? begin : blocks.back().end; };
    const auto commit = [&](const Block& block) {
      usage_.Add(block.label, Place((block.begin + block.end) / 2.0));
      blocks.push_back(block);
    };
    while (true) {
      double cost = 0;
      const Block next = Choose(blocks, position(), cost);
      if (end - next.end < kClosingCount * (next.end - next.begin)) break;
      commit(next);
    }
    std::vector<Block> best;
    double least = INFINITY;
    for (int i = 0; i < kClosingTries; ++i) {
      double cost = 0;
      std::vector<Block> closing = Close(position(), end, cost);
      if (cost >= least) continue;
      least = cost;
      best = std::move(closing);
    }
    std::ranges::for_each(best, commit);
    return blocks;
  }

 private:
  cv::Vec2d Place(double along) const {
    return layer_.bond_.Oriented(cv::Vec2d(along, (course_.top + course_.bottom) / 2.0));
  }

  double StaggerCost(int joint) const { return layer_.bond_.StaggerCost(joints_, joint, period_); }

  // The best block to lay at `begin`, after `earlier`. Adds its cost, but for its joint's, to
  // `total`.
  Block Choose(const std::vector<Block>& earlier, int begin, double& total) {
    std::vector<int> labels = SomeWhole(layer_.library_, kCandidates, random_);
    int coherent = 0;
    if (!earlier.empty()) {
      const int last = earlier.back().label;
      coherent = layer_.bond_.Beside(
          last, layer_.bond_.Length(last) / 2 + layer_.bond_.Height(last) / 4, 0);
      if (layer_.library_.cells()[coherent].whole) labels.push_back(coherent);
    }
    const auto recent = earlier.end() - std::min<ptrdiff_t>(kClosingCount, std::ssize(earlier));
    Block best{};
    double least = INFINITY;
    for (const int label : labels) {
      const int end = begin + std::max(1, cvRound(layer_.bond_.Length(label)));
      double cost = Bond::StretchCost(course_.bottom - course_.top, layer_.bond_.Height(label)) +
                    StaggerCost(end) + kNoise * random_.Unit() -
                    (label == coherent ? kCoherenceBonus : 0);
      if (cost - kUsageCost >= least) continue;
      cost += kUsageCost * (usage_.Penalty(label, Place((begin + end) / 2.0)) +
                            2.0 * std::ranges::count(recent, earlier.end(), label, &Block::label));
      if (cost >= least) continue;
      least = cost;
      best = {label, begin, end};
    }
    total += least - StaggerCost(best.end);
    return best;
  }

  // Blocks that nearly reach from `begin` to `end`, stretched so that they do.
  std::vector<Block> Close(int begin, int end, double& cost) {
    std::vector<Block> blocks = {Choose({}, begin, cost)};
    while (true) {
      double more = 0;
      const Block next = Choose(blocks, blocks.back().end, more);
      if (next.begin + (next.end - next.begin) * (0.3 + 0.4 * random_.Unit()) > end) break;
      blocks.push_back(next);
      cost += more;
    }
    const int64_t length = blocks.back().end - begin;
    const auto stretched = [&](int at) {
      return begin + static_cast<int>((at - begin) * int64_t{end - begin} / length);
    };
    for (Block& block : blocks) {
      block = {block.label, stretched(block.begin), stretched(block.end)};
      cost += Bond::StretchCost(end - begin, static_cast<double>(length)) + StaggerCost(block.end);
    }
    return blocks;
  }

  const CourseLayer& layer_;
  const Course& course_;
  int period_;
  CellUsage& usage_;
  Random random_;
  // Of the neighbouring courses, wrapped and in order.
  std::vector<int> joints_;
};

cv::Rect CourseLayer::RectOf(const Course& course, const Block& block) const {
  const cv::Point size(block.end - block.begin, course.bottom - course.top);
  return {bond_.Oriented(cv::Point(block.begin, course.top)),
          static_cast<cv::Size>(bond_.Oriented(size))};
}

std::vector<CourseLayer::Course> CourseLayer::PlanCourses(int extent, bool wraps,
                                                          Random random) const {
  const std::vector<int>& whole = library_.whole();
  // A block that is unlike both its neighbours is a fragment, and no course has its height.
  const auto sets_height = [&](int block) {
    constexpr double kMostDifference = 0.12;
    const auto level_with = [&](double side) {
      const int other =
          bond_.Beside(block, side * (bond_.Length(block) / 2 + bond_.Height(block) / 4), 0);
      return other != 0 && std::abs(bond_.Height(other) - bond_.Height(block)) <
                               kMostDifference * bond_.Height(block);
    };
    return library_.cells()[block].whole && (level_with(1) || level_with(-1));
  };
  int label = 0;
  const auto next_height = [&] {
    if (label != 0) label = bond_.Beside(label, 0, bond_.Height(label) * 3 / 4);
    if (random.Unit() > kCourseCoherence) label = 0;
    for (int i = 0; i < kCandidates && !sets_height(label); ++i) {
      label = whole[random.Below(static_cast<int>(whole.size()))];
    }
    return std::max(1, cvRound(bond_.Height(label)));
  };
  std::vector<int> edges = {0};
  for (int height = next_height(); edges.back() + (wraps ? kClosingCount + 1 : 0) * height < extent;
       height = next_height()) {
    edges.push_back(edges.back() + height);
  }
  std::vector<int> best = edges;
  double least = INFINITY;
  for (int i = 0; i < kClosingTries && wraps; ++i) {
    std::vector<int> tried = edges;
    for (int height = next_height();
         tried.size() < 2 || tried.back() + height * random.Unit() < extent;
         height = next_height()) {
      tried.push_back(tried.back() + height);
    }
    // A running bond meets itself only after an even number of courses.
    constexpr double kOddCost = 0.04;
    const double cost =
        std::abs(1.0 * tried.back() / extent - 1) + (tried.size() % 2 == 0 ? kOddCost : 0);
    if (cost >= least) continue;
    least = cost;
    best = tried;
  }
  const int64_t total = wraps ? best.back() : extent;
  const int offset = wraps ? random.Below(extent) : (extent - best.back()) / 2;
  std::vector<Course> courses;
  for (size_t i = 1; i < best.size(); ++i) {
    const auto placed = [&](int edge) {
      return offset + static_cast<int>(edge * int64_t{extent} / total);
    };
    if (placed(best[i]) > placed(best[i - 1]))
      courses.push_back({placed(best[i - 1]), placed(best[i])});
  }
  return courses;
}

std::vector<WarpedCell> CourseLayer::Cells(const std::vector<Course>& courses) const {
  std::vector<WarpedCell> cells;
  for (const Course& course : courses) {
    for (const Block& block : course.blocks) {
      const cv::Rect rect = RectOf(course, block);
      if (rect.empty()) continue;
      const cv::Vec2d low(rect.x - 0.5, rect.y - 0.5);
      const cv::Vec2d high = low + cv::Vec2d(rect.width, rect.height);
      const Polygon outline = {low, {high[0], low[1]}, high, {low[0], high[1]}};
      const Shape& own = library_.cells()[block.label].shape;
      const double miss =
          std::max(std::abs(own.Extent(0) - rect.width), std::abs(own.Extent(1) - rect.height));
      const cv::Vec2d shift = own.centre - (low + high) / 2;
      cells.push_back(
          miss < 1.2 * library_.precision()
              ? Shifted(library_, block.label, {cvRound(shift[0]), cvRound(shift[1])}, outline)
              : WarpedCell{block.label, outline, ShapeOf(outline)});
    }
  }
  return cells;
}

absl::Status CourseLayer::Lay(const cv::Mat1b& shared, Mapping& mapping, const Context& context) {
  const Canvas& canvas = mapping.canvas;
  const Grid grid(canvas, library_, 1);
  const int period = bond_.Oriented(static_cast<cv::Point>(grid.period)).x;
  const cv::Point wraps(canvas.wrap_x ? 1 : 0, canvas.wrap_y ? 1 : 0);
  const bool inherits = !first_.empty() && cv::countNonZero(shared) > 0;
  std::vector<Course> courses =
      inherits ? first_
               : PlanCourses(bond_.Oriented(static_cast<cv::Point>(canvas.size)).y,
                             bond_.Oriented(wraps).y != 0, context.RandomAt(0));
  CellUsage usage(library_, grid.period);
  for (Course& course : courses) {
    std::erase_if(course.blocks, [&](const Block& block) {
      const cv::Rect rect = RectOf(course, block);
      // The shared frame is deeper than two pixels, so every other one tells.
      for (int y = rect.y - 1; y <= rect.br().y; y += 2) {
        for (int x = rect.x - 1; x <= rect.br().x; x += 2) {
          if (cv::Point pixel(x, y); grid.Locate(pixel) && shared(pixel) != 0) return false;
        }
      }
      return true;
    });
  }
  const int count = static_cast<int>(courses.size());
  for (int i = 0; i < count; ++i) {
    TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0.5 * i / count));
    Course& course = courses[i];
    Filler filler(*this, course, {&courses[Wrap(i - 1, count)], &courses[Wrap(i + 1, count)]},
                  period, usage, context.RandomAt(1, i));
    const std::vector<Block> kept = std::exchange(course.blocks, {});
    if (kept.empty()) {
      const int start = filler.Start();
      course.blocks = filler.Fill(start, start + period);
    }
    for (size_t k = 0; k < kept.size(); ++k) {
      course.blocks.push_back(kept[k]);
      const int next = k + 1 < kept.size() ? kept[k + 1].begin : kept.front().begin + period;
      if (next > kept[k].end)
        std::ranges::copy(filler.Fill(kept[k].end, next), std::back_inserter(course.blocks));
    }
  }
  if (first_.empty()) first_ = courses;
  mapping.sources.create(canvas.size);
  return PaintCells(library_, Cells(courses), grid, mapping, context);
}

}  // namespace texsynth
