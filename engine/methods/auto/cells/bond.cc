#include "engine/methods/auto/cells/bond.h"

#include <algorithm>

namespace texsynth {
namespace {

constexpr double kStretchCost = 45;
constexpr double kStaggerCost = 3;
// How often a course is followed by the one that follows it in the sample.
constexpr double kCourseCoherence = 0.7;
// On a canvas that wraps, this many last courses are chosen this often to find a good fit.
constexpr int kClosingCourses = 5;
constexpr int kClosingTries = 24;

}  // namespace

Bond::Bond(const CellLibrary& library, bool upright) : library_(library), upright_(upright) {
  std::vector<double> staggers;
  std::vector<double> heights;
  for (const int label : library.whole()) {
    heights.push_back(Height(label));
    const double end = Length(label) / 2;
    const double below = Height(label);
    const int under = Beside(label, end, below);
    int reach = 1;
    while (reach < end && Beside(label, end - reach, below) == under &&
           Beside(label, end + reach, below) == under)
      ++reach;
    if (under != 0) staggers.push_back(reach);
  }
  std::ranges::sort(heights);
  low_height_ = heights[heights.size() / 8];
  std::ranges::sort(staggers);
  least_stagger_ = staggers.empty() ? 1 : staggers[staggers.size() / 4];
}

int Bond::Beside(int label, double along, double across) const {
  return library_.LabelAt(library_.cells()[label].shape.centre +
                          Oriented(cv::Vec2d(along, across)));
}

std::vector<cv::Range> Bond::PlanCourses(const Canvas& canvas, Random random) const {
  const int extent = upright_ ? canvas.size.width : canvas.size.height;
  const bool wraps = upright_ ? canvas.wrap_x : canvas.wrap_y;
  const std::vector<int>& whole = library_.whole();
  // A block that is unlike both its neighbours is a fragment, and no course has its height.
  const auto sets_height = [&](int block) {
    constexpr double kMostDifference = 0.12;
    const auto is_level = [&](int other) {
      return other != 0 &&
             std::abs(Height(other) - Height(block)) < kMostDifference * Height(block);
    };
    return library_.cells()[block].whole && (is_level(Next(block, 1)) || is_level(Next(block, -1)));
  };
  int label = 0;
  const auto next_height = [&] {
    constexpr int kMostTries = 64;
    if (label != 0) label = Beside(label, 0, Height(label) * 3 / 4);
    if (random.Unit() > kCourseCoherence) label = 0;
    for (int i = 0; i < kMostTries && !sets_height(label); ++i)
      label = whole[random.Below(static_cast<int>(whole.size()))];
    return std::max(1, cvRound(Height(label)));
  };
  std::vector<int> edges = {0};
  for (int height = next_height(); edges.back() + (wraps ? kClosingCourses : 0) * height < extent;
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
    // A running bond tiles only with an even number of courses.
    constexpr double kOddCost = 0.04;
    const double cost =
        std::abs(1.0 * tried.back() / extent - 1) + (tried.size() % 2 == 0 ? kOddCost : 0);
    if (cost >= least) continue;
    least = cost;
    best = tried;
  }
  const int64_t total = wraps ? best.back() : extent;
  const int offset = wraps ? random.Below(extent) : (extent - best.back()) / 2;
  const auto placed = [&](int edge) {
    return offset + static_cast<int>(edge * int64_t{extent} / total);
  };
  std::vector<cv::Range> courses;
  for (size_t i = 1; i < best.size(); ++i) {
    if (placed(best[i]) > placed(best[i - 1]))
      courses.emplace_back(placed(best[i - 1]), placed(best[i]));
  }
  return courses;
}

double Bond::StretchCost(double wanted, double own) {
  const double stretch = std::max(wanted / own, own / wanted) - 1;
  return kStretchCost * (stretch * stretch);
}

double Bond::StaggerCost(const std::vector<int>& neighbours, int joint, int period) const {
  if (neighbours.empty()) return 0;
  joint = Wrap(joint, period);
  const auto next = std::ranges::lower_bound(neighbours, joint);
  const int after = next == neighbours.end() ? neighbours.front() + period : *next;
  const int before = next == neighbours.begin() ? neighbours.back() - period : next[-1];
  return kStaggerCost * std::max(0.0, 1 - std::min(after - joint, joint - before) / least_stagger_);
}

}  // namespace texsynth
