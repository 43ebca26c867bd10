#include "engine/render/membrane.h"

#include <algorithm>
#include <opencv2/core.hpp>

namespace texsynth {
namespace {

constexpr size_t kCoarsestNodes = 16;
// Each leaves about a third of the error.
constexpr int kCycles = 5;
// Constant aggregates correct too little, by nearly half. Under 2, the cycle still converges.
constexpr float kOvercorrection = 1.8F;

const cv::Point kSteps[] = {{-1, 0}, {1, 0}, {0, -1}, {0, 1}};

}  // namespace

int Membrane::Level::IndexOf(cv::Point pixel) const {
  const auto end = nodes.begin() + row_starts[pixel.y + 1];
  const auto node = std::lower_bound(nodes.begin() + row_starts[pixel.y], end, pixel.x,
                                     [](const Node& one, int x) { return one.x < x; });
  return node != end && node->x == pixel.x ? static_cast<int>(node - nodes.begin()) : -1;
}

Membrane::Level Membrane::Level::Coarsen() {
  Level coarse{.row_starts = {0}};
  const int rows = static_cast<int>(row_starts.size()) - 1;
  for (int y = 0; y < rows; y += 2) {
    // Merges the two rows, which are each in order.
    std::array<int, 2> next = {row_starts[y], row_starts[y + 1]};
    const std::array<int, 2> ends = {row_starts[y + 1], row_starts[std::min(y + 2, rows)]};
    const auto column = [&](int row) {
      return next[row] < ends[row] ? nodes[next[row]].x / 2 : INT32_MAX;
    };
    for (int x = 0; (x = std::min(column(0), column(1))) != INT32_MAX;
         coarse.nodes.push_back({x})) {
      for (int row = 0; row < 2; ++row) {
        while (column(row) == x) nodes[next[row]++].parent = static_cast<int>(coarse.nodes.size());
      }
    }
    coarse.row_starts.push_back(static_cast<int>(coarse.nodes.size()));
  }
  for (const Node& node : nodes) {
    Node& parent = coarse.nodes[node.parent];
    parent.diagonal += node.diagonal;
    for (int side = 0; side < 4; ++side) {
      if (node.weights[side] == 0) continue;
      if (const int other = nodes[node.neighbours[side]].parent; other == node.parent) {
        parent.diagonal -= node.weights[side];
      } else {
        parent.neighbours[side] = other;
        parent.weights[side] += node.weights[side];
      }
    }
  }
  return coarse;
}

Membrane::Membrane(const cv::Mat1b& locked, const Canvas& canvas, float leak) {
  Level fine{.row_starts = {0}};
  fine.nodes.reserve(locked.total() - cv::countNonZero(locked));
  for (int y = 0; y < locked.rows; ++y) {
    for (int x = 0; x < locked.cols; ++x) {
      if (locked(y, x) == 0) fine.nodes.push_back({.x = x, .diagonal = leak});
    }
    fine.row_starts.push_back(static_cast<int>(fine.nodes.size()));
  }
  // The index of each open pixel in the rows above, at and below the present one.
  cv::Mat1i indices(3, locked.cols);
  for (int y = 0; y < locked.rows; ++y) {
    for (int dy = -1; dy <= 1; ++dy) {
      const int row = Wrap(y + dy, locked.rows);
      for (int i = fine.row_starts[row]; i < fine.row_starts[row + 1]; ++i)
        indices(dy + 1, fine.nodes[i].x) = i;
    }
    for (int i = fine.row_starts[y]; i < fine.row_starts[y + 1]; ++i) {
      Node& node = fine.nodes[i];
      for (int side = 0; side < 4; ++side) {
        cv::Point next = cv::Point(node.x, y) + kSteps[side];
        if (!canvas.Locate(next)) continue;
        ++node.diagonal;
        if (locked(next) != 0) continue;
        node.neighbours[side] = indices(kSteps[side].y + 1, next.x);
        node.weights[side] = 1;
      }
    }
  }
  levels_.push_back(std::move(fine));
  while (levels_.back().nodes.size() > kCoarsestNodes) levels_.push_back(levels_.back().Coarsen());
}

void Membrane::AddStep(cv::Point pixel, cv::Point next, const cv::Vec4f& step,
                       Values& sources) const {
  if (const int i = levels_.front().IndexOf(pixel); i >= 0) sources[i] -= step;
  if (const int i = levels_.front().IndexOf(next); i >= 0) sources[i] += step;
}

// A W-cycle, with a Gauss-Seidel sweep forwards before the correction and one backwards after it.
void Membrane::Cycle(std::span<const Level> levels, const Values& sources, Values& values) {
  const std::vector<Node>& nodes = levels.front().nodes;
  const auto pull = [&](size_t i) {
    const Node& node = nodes[i];
    cv::Vec4f sum = sources[i];
    for (int side = 0; side < 4; ++side) {
      const cv::Vec4f& other = values[node.neighbours[side]];
      const float weight = node.weights[side];
      for (int c = 0; c < 4; ++c) sum[c] += weight * other[c];
    }
    return sum;
  };
  for (size_t i = 0; i < nodes.size(); ++i) values[i] = pull(i) * (1 / nodes[i].diagonal);
  if (levels.size() > 1) {
    Values residuals(levels[1].nodes.size());
    Values correction(residuals.size());
    for (size_t i = 0; i < nodes.size(); ++i)
      residuals[nodes[i].parent] += pull(i) - values[i] * nodes[i].diagonal;
    // Scattered pixels merge slowly, and two visits would then double the work on each level.
    const int visits = 5 * residuals.size() <= 2 * nodes.size() ? 2 : 1;
    for (int visit = 0; visit < visits; ++visit) Cycle(levels.subspan(1), residuals, correction);
    const float factor = visits == 2 ? kOvercorrection : 1;
    for (size_t i = 0; i < nodes.size(); ++i) values[i] += correction[nodes[i].parent] * factor;
  }
  for (size_t i = nodes.size(); i-- > 0;) values[i] = pull(i) * (1 / nodes[i].diagonal);
}

Membrane::Values Membrane::Solve(const Values& sources) const {
  Values values(sources.size());
  for (int cycle = 0; cycle < kCycles; ++cycle) Cycle(levels_, sources, values);
  return values;
}

}  // namespace texsynth
