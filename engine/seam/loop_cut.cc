#include "engine/seam/loop_cut.h"

#include <algorithm>
#include <vector>

namespace texsynth {
namespace {

using Costs = std::vector<int64_t>;
constexpr int64_t kUnreachable = INT64_MAX / 4;

// One side of the ring with the corner that ends it, in its own coordinates: `u` runs clockwise
// and `v` inward from the patch's edge. Nodes are the corners of pixels, so node (u, v) is just
// before pixel (u, v) on both axes.
class Side {
 public:
  Side(const LoopProblem& problem, int index)
      : problem_(problem), open_(problem.open[index]), next_open_(problem.open[(index + 1) % 4]) {
    const cv::Rect& core = problem.core;
    const cv::Size size = problem.error.size();
    const std::array<int, 4> depths = {core.y, size.width - core.br().x, size.height - core.br().y,
                                       core.x};
    const std::array<cv::Point, 4> origins = {{{core.x, 0},
                                               {size.width - 1, core.y},
                                               {core.br().x - 1, size.height - 1},
                                               {0, core.br().y - 1}}};
    const std::array<cv::Point, 4> ways = {{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}};
    depth_ = depths[index];
    corner_ = depths[(index + 1) % 4];
    length_ = (index % 2 == 0 ? core.width : core.height) + corner_;
    origin_ = origins[index];
    along_ = ways[index];
    inward_ = ways[(index + 1) % 4];
    before_ = depths[(index + 3) % 4] > 0;
  }

  int depth() const { return depth_; }

  // From the costs of entering at each depth to those of entering the next side at each of its.
  Costs Sweep(const Costs& entry) {
    const int nodes = depth_ + 1;
    arrived_.resize(static_cast<size_t>(length_ + 1) * nodes);
    settled_.resize(arrived_.size());
    std::ranges::copy(entry, arrived_.begin());
    std::vector<int> previous(nodes);
    std::vector<int> errors(nodes);
    if (before_) ReadErrors(-1, errors);
    Costs column_costs(length_ + 1);
    for (int u = 0; u <= length_; ++u) {
      previous.swap(errors);
      if (u < length_) {
        ReadErrors(u, errors);
      } else {
        std::ranges::fill(errors, 0);
        if (next_open_) std::ranges::fill(previous, 0);
      }
      int64_t* costs = &settled_[u * nodes];
      const int64_t* arrived = &arrived_[u * nodes];
      int64_t best = costs[0] = arrived[0];
      for (int v = 1; v < nodes; ++v) {
        costs[v] = best = std::min(arrived[v], best + std::max(previous[v - 1], errors[v - 1]));
      }
      for (int v = depth_ - 1; v >= 0; --v) {
        costs[v] = best = std::min(costs[v], best + std::max(previous[v], errors[v]));
      }
      if (u == length_) break;
      int64_t* next = &arrived_[(u + 1) * nodes];
      const int* unary = &problem_.unary_cost(Pixel(u, 0));
      const ptrdiff_t step = Step(problem_.unary_cost);
      int64_t outside = 0;
      next[0] = costs[0] + (open_ ? 0 : errors[0]);
      for (int v = 1; v < nodes; ++v) {
        outside += unary[(v - 1) * step];
        next[v] = costs[v] + outside + std::max(errors[v - 1], errors[v]);
      }
      column_costs[u] = outside;
    }
    // Turning before the end leaves the rest of the corner outside.
    Costs exit(corner_ + 1);
    int64_t beyond = 0;
    for (int v = 0; v <= corner_; ++v) {
      beyond += column_costs[length_ - v];
      exit[v] = settled_[(length_ - v) * nodes + depth_] + beyond;
    }
    return exit;
  }

  // Follows the last sweep back from the next side's depth `exit`, clears what lies outside the
  // cut, and returns the depth at which it entered.
  int Trace(int exit, cv::Mat1b& inside) const {
    const auto clear = [&](int u, int depth) {
      for (int v = 0; v < depth; ++v) inside(Pixel(u, v)) = 0;
    };
    for (int u = length_ - exit; u < length_; ++u) clear(u, depth_);
    int v = depth_;
    for (int u = length_ - exit; u >= 0; --u) {
      v = Arrival(u, v);
      if (u > 0) clear(u - 1, v);
    }
    return v;
  }

 private:
  cv::Point Pixel(int u, int v) const { return origin_ + u * along_ + v * inward_; }

  ptrdiff_t Step(const cv::Mat& values) const {
    return inward_.x + inward_.y * static_cast<ptrdiff_t>(values.step1());
  }

  void ReadErrors(int u, std::vector<int>& errors) const {
    const uint16_t* error = &problem_.error(Pixel(u, 0));
    const ptrdiff_t step = Step(problem_.error);
    for (int v = 0; v <= depth_; ++v) errors[v] = error[v * step];
  }

  // The cost of moving sideways from node (u, v) to node (u, v + 1).
  int Sideways(int u, int v) const {
    if (u == length_) return next_open_ ? 0 : problem_.error(Pixel(u - 1, v));
    return std::max<int>(u > 0 || before_ ? problem_.error(Pixel(u - 1, v)) : 0,
                         problem_.error(Pixel(u, v)));
  }

  // The depth at which the cheapest way to node (u, v) arrives at u.
  int Arrival(int u, int v) const {
    const int64_t* arrived = &arrived_[u * (depth_ + 1)];
    const int64_t cost = settled_[u * (depth_ + 1) + v];
    int64_t up = 0;
    int64_t down = 0;
    for (int reach = 0; reach <= depth_; ++reach) {
      if (v - reach >= 0) {
        if (reach > 0) up += Sideways(u, v - reach);
        if (arrived[v - reach] + up == cost) return v - reach;
      }
      if (reach > 0 && v + reach <= depth_) {
        down += Sideways(u, v + reach - 1);
        if (arrived[v + reach] + down == cost) return v + reach;
      }
    }
    return v;
  }

  const LoopProblem& problem_;
  bool open_;
  bool next_open_;
  // There are pixels at u = -1.
  bool before_;
  int depth_;
  int corner_;
  int length_;
  cv::Point origin_;
  cv::Point along_;
  cv::Point inward_;
  // By u, then v: the cost of a node before and after moving sideways.
  Costs arrived_;
  Costs settled_;
};

}  // namespace

LoopCut CutLoop(const LoopProblem& problem) {
  std::array<Side, 4> sides = {{{problem, 0}, {problem, 1}, {problem, 2}, {problem, 3}}};
  Costs costs = sides[3].Sweep(Costs(sides[3].depth() + 1));
  const auto start = static_cast<int>(std::ranges::min_element(costs) - costs.begin());
  std::ranges::fill(costs, kUnreachable);
  costs[start] = 0;
  for (Side& side : sides) costs = side.Sweep(costs);
  LoopCut cut{cv::Mat1b(problem.error.size(), 255), costs[start]};
  for (int index = 3, depth = start; index >= 0; --index) {
    depth = sides[index].Trace(depth, cut.inside);
  }
  return cut;
}

int64_t LoopCostBound(const LoopProblem& problem) {
  Costs costs(problem.core.y + 1);
  for (int index = 0; index < 4; ++index) costs = Side(problem, index).Sweep(costs);
  return std::ranges::min(costs);
}

}  // namespace texsynth
