#include "engine/seam/cheapest_path.h"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <memory>
#include <optional>

#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Straight steps come first, so that they win ties.
constexpr std::array<std::array<int, 2>, 8> kSteps = {
    {{1, 0}, {0, 1}, {-1, 0}, {0, -1}, {1, 1}, {-1, 1}, {-1, -1}, {1, -1}}};

// The end of a path from a start.
struct Tip {
  cv::Point pixel;
  int64_t cost;
};

// The paths found so far. A pixel costs the same from every side, so if tips are extended cheapest
// first, the first path to reach a pixel is its best.
class PathTree {
 public:
  PathTree(const Differences& differences, const std::vector<cv::Point>& ends)
      : differences_(differences),
        bounds_({}, differences.size()),
        // A thin overlap touches few of its pages, and calloc clears only those.
        marks_(static_cast<uint8_t*>(std::calloc(differences.total(), 1)), std::free) {
    if (marks_ == nullptr) throw std::bad_alloc();
    for (const cv::Point end : ends) Mark(end) = kIsEnd;
  }

  template <typename Add>
  void Start(cv::Point pixel, Add add) {
    Reach(pixel, kIsStart, 0, add);
  }

  template <typename Add>
  void Extend(const Tip& tip, Add add) {
    for (int i = 0; i < 8; ++i) {
      const cv::Point next = tip.pixel + cv::Point(kSteps[i][0], kSteps[i][1]);
      if (bounds_.contains(next)) Reach(next, i + 1, tip.cost, add);
    }
  }

  bool IsEnd(const Tip& tip) { return (Mark(tip.pixel) & kIsEnd) != 0; }

  Path Trace(const Tip& tip) {
    Path path{{tip.pixel}, tip.cost};
    for (int step; (step = Mark(path.pixels.back()) & ~kIsEnd) != kIsStart;) {
      path.pixels.push_back(path.pixels.back() -
                            cv::Point(kSteps[step - 1][0], kSteps[step - 1][1]));
    }
    return path;
  }

 private:
  // A mark is 0 until its pixel is reached; then 1 + the index of the step taken, or kIsStart.
  static constexpr int kIsStart = 9;
  static constexpr int kIsEnd = 16;

  uint8_t& Mark(cv::Point pixel) {
    return marks_.get()[static_cast<size_t>(pixel.y) * bounds_.width + pixel.x];
  }

  template <typename Add>
  void Reach(cv::Point pixel, int step, int64_t cost, Add add) {
    uint8_t& mark = Mark(pixel);
    if ((mark & ~kIsEnd) != 0 || differences_(pixel) == kBlocked) return;
    mark |= step;
    add(Tip{pixel, cost + differences_(pixel)});
  }

  const Differences& differences_;
  cv::Rect bounds_;
  std::unique_ptr<uint8_t, void (*)(void*)> marks_;
};

// Dynamic programming over the layers of pixels that are equally many steps from the start.
std::optional<Tip> GrowByLayers(PathTree& tree, const std::vector<cv::Point>& starts,
                                const Context& context) {
  std::optional<Tip> best;
  std::vector<Tip> layer;
  std::vector<Tip> next;
  const auto add = [&](const Tip& tip) { next.push_back(tip); };
  for (const cv::Point start : starts) tree.Start(start, add);
  while (!next.empty() && !context.stopped()) {
    layer.swap(next);
    next.clear();
    std::stable_sort(layer.begin(), layer.end(),
                     [](const Tip& a, const Tip& b) { return a.cost < b.cost; });
    for (const Tip& tip : layer) {
      if (tree.IsEnd(tip) && (!best || tip.cost < best->cost)) best = tip;
      tree.Extend(tip, add);
    }
  }
  return best;
}

// Dijkstra's algorithm with a ring of buckets for its queue, as a step adds little to a cost.
std::optional<Tip> GrowByCost(PathTree& tree, const std::vector<cv::Point>& starts,
                              const Context& context) {
  std::vector<std::vector<cv::Point>> buckets(kMaxDifference + 1);
  int64_t waiting = 0;
  const auto add = [&](const Tip& tip) {
    buckets[tip.cost % (kMaxDifference + 1)].push_back(tip.pixel);
    ++waiting;
  };
  for (const cv::Point start : starts) tree.Start(start, add);
  std::vector<cv::Point> due;
  for (int64_t cost = 0; waiting > 0 && !context.stopped();) {
    due.clear();
    due.swap(buckets[cost % (kMaxDifference + 1)]);
    waiting -= std::ssize(due);
    for (const cv::Point pixel : due) {
      const Tip tip{pixel, cost};
      if (tree.IsEnd(tip)) return tip;
      tree.Extend(tip, add);
    }
    // Pixels that cost nothing refill the same bucket.
    if (due.empty()) ++cost;
  }
  return std::nullopt;
}

}  // namespace

absl::StatusOr<Path> CheapestPath(const Differences& differences,
                                  const std::vector<cv::Point>& starts,
                                  const std::vector<cv::Point>& ends, PathKind kind,
                                  const Context& context) {
  PathTree tree(differences, ends);
  const std::optional<Tip> end = kind == PathKind::kMonotone ? GrowByLayers(tree, starts, context)
                                                             : GrowByCost(tree, starts, context);
  if (context.stopped()) return absl::CancelledError("cancelled");
  return end ? tree.Trace(*end) : Path();
}

}  // namespace texsynth
