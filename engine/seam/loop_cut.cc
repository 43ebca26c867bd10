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

  // Takes the costs of entering this side at each depth, and returns those of entering the next
  // side. With `keep`, stores the cost of every node for Trace.
  Costs Sweep(const Costs& entry, bool keep) {
    const int nodes = depth_ + 1;
    const int kept = keep ? nodes : 0;
    arrived_.resize(static_cast<size_t>(length_) * kept + nodes);
    settled_.resize(arrived_.size());
    std::vector<int> errors(nodes);
    std::vector<int> sideways(nodes);
    const ptrdiff_t error_step = Step(problem_.error);
    const ptrdiff_t unary_step = Step(problem_.unary_cost);
    for (int v = 0; v < nodes && before_; ++v) errors[v] = problem_.error(Pixel(-1, v));
    std::ranges::copy(entry, arrived_.begin());
    Costs column_costs(length_ + 1);
    Costs deepest(length_ + 1);
    for (int u = 0; u <= length_; ++u) {
      int64_t* __restrict costs = &settled_[static_cast<size_t>(u) * kept];
      int64_t* arrived = &arrived_[static_cast<size_t>(u) * kept];
      // Past the last column there are no pixels, and nothing to cut if the next side is open.
      static constexpr uint16_t kNoError = 0;
      const bool last = u == length_;
      if (last && next_open_) std::ranges::fill(errors, 0);
      const uint16_t* error = last ? &kNoError : &problem_.error(Pixel(u, 0));
      const ptrdiff_t step = last ? 0 : error_step;
      int64_t best = arrived[0];
      for (int v = 0; v < nodes; ++v) {
        costs[v] = best = std::min(arrived[v], best);
        const int own = error[v * step];
        best += sideways[v] = std::max(errors[v], own);
        errors[v] = own;
      }
      deepest[u] = best = costs[nodes - 1];
      if (last) {
        for (int v = nodes - 2; v >= 0; --v)
          costs[v] = best = std::min(costs[v], best + sideways[v]);
        break;
      }
      // Going on to the next column leaves all pixels above the cut outside.
      const int* unary = &problem_.unary_cost(Pixel(u, 0));
      int64_t outside = 0;
      for (int v = 0; v + 1 < nodes; ++v) outside += unary[v * unary_step];
      column_costs[u] = outside;
      int64_t* next = arrived + kept;
      for (int v = nodes - 1; v > 0; --v) {
        next[v] = best + outside + std::max(errors[v - 1], errors[v]);
        outside -= unary[(v - 1) * unary_step];
        costs[v - 1] = best = std::min(costs[v - 1], best + sideways[v - 1]);
      }
      next[0] = best + (open_ ? 0 : errors[0]);
    }
    // Turning before the end leaves the rest of the corner outside.
    Costs exit(corner_ + 1);
    int64_t beyond = 0;
    for (int v = 0; v <= corner_; ++v) {
      beyond += column_costs[length_ - v];
      exit[v] = deepest[length_ - v] + beyond;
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
  // Whether there are pixels at u = -1.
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
  Costs costs = sides[3].Sweep(Costs(sides[3].depth() + 1), false);
  const auto start = static_cast<int>(std::ranges::min_element(costs) - costs.begin());
  std::ranges::fill(costs, kUnreachable);
  costs[start] = 0;
  for (Side& side : sides) costs = side.Sweep(costs, true);
  LoopCut cut{cv::Mat1b(problem.error.size(), 255), costs[start]};
  for (int index = 3, depth = start; index >= 0; --index) {
    depth = sides[index].Trace(depth, cut.inside);
  }
  return cut;
}

int64_t LoopCostBound(const LoopProblem& problem) {
  Costs costs(problem.core.y + 1);
  for (int index = 0; index < 4; ++index) costs = Side(problem, index).Sweep(costs, false);
  return std::ranges::min(costs);
}

}  // namespace texsynth
