#include "engine/methods/auto/layers/whole_stones.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <opencv2/core.hpp>

#include "engine/image/angles.h"
#include "engine/image/distances.h"
#include "engine/image/points.h"
#include "engine/methods/auto/layers/watershed.h"

namespace texsynth {
namespace {

// A larger piece, in typical stones, is several stones whose joints the analysis missed.
constexpr double kLargestStone = 6;
// A stone that a bend stretches by more stays only this far inside the plan, as a share of the half
// width in which stones thin out.
constexpr double kMostStretch = 1.4;
constexpr double kMisshapenDepth = 0.2;

// The half width of the band in which stones thin out.
double ThinningOf(const Border& border, const Relief::Surface& surface) {
  return border.transition ? *border.transition / 2 : kUsualThinning * surface.stone_size;
}

// Pixels from `begin` to `end` of one row.
struct Run {
  int y;
  int begin;
  int end;
};

// Clears the piece of `mask` that holds `seed`, and returns its pixels.
std::vector<Run> TakePiece(const Canvas& canvas, cv::Point seed, cv::Mat1b& mask) {
  std::vector<Run> piece;
  const auto take = [&](cv::Point at) {
    if (!canvas.Locate(at) || mask(at) == 0) return;
    uint8_t* row = mask[at.y];
    while (at.x > 0 && row[at.x - 1] != 0) --at.x;
    uint8_t* end = std::find(row + at.x, row + mask.cols, 0);
    std::fill(row + at.x, end, 0);
    piece.push_back({at.y, at.x, static_cast<int>(end - row)});
  };
  take(seed);
  for (size_t next = 0; next < piece.size(); ++next) {
    const Run run = piece[next];
    take({run.begin - 1, run.y});
    take({run.end, run.y});
    for (const int y : {run.y - 1, run.y + 1}) {
      const uint8_t* row = mask[Wrap(y, mask.rows)];
      for (int x = run.begin; x < run.end; ++x) {
        if (row[x] != 0) take({x, y});
      }
    }
  }
  return piece;
}

// How far inside the plan a stone lies, on average. See Border::tile.
double DepthOfStone(const Border& border, const cv::Mat1f& depths, const std::vector<Run>& stone) {
  // Sums over the pixels on upright edges, on level ones, and over all.
  std::array<double, 3> sums = {};
  std::array<cv::Point, 2> on_edge;
  std::array<int, 3> counts = {};
  for (const auto& [y, begin, end] : stone) {
    sums[2] += std::accumulate(depths[y] + begin, depths[y] + end, 0.F);
    counts[2] += end - begin;
    for (cv::Point at(begin, y); at.x < end && !border.tile.empty(); ++at.x) {
      for (int axis = 0; axis < 2; ++axis) {
        const int length = axis == 0 ? border.tile.width : border.tile.height;
        if (Wrap((axis == 0 ? at.x : at.y) + 1, length) > 1) continue;
        sums[axis] += depths(at);
        on_edge[axis] = at;
        ++counts[axis];
      }
    }
  }
  if (counts[0] > 0 && counts[1] > 0) return depths(on_edge[1].y, on_edge[0].x);
  const int which = counts[0] > 0 ? 0 : counts[1] > 0 ? 1 : 2;
  return sums[which] / counts[which];
}

// From -1 to 1. It depends on the stone's source alone, so tiles and variants agree on it.
double LuckOf(const std::vector<Run>& stone, const SourceMap& sources) {
  Source least = INT32_MAX;
  for (const Run& run : stone) least = std::min(least, sources(run.y, run.begin));
  return 2 * Random(least).Unit() - 1;
}

// Whether a bend distorts the stone, as it does far from the middle of a path.
bool IsMisshapen(const std::vector<Run>& stone, const Mapping& mapping) {
  if (mapping.headings.empty() || mapping.fractions.empty()) return false;
  const Run run = stone[stone.size() / 2];
  const cv::Point middle((run.begin + run.end) / 2, run.y);
  cv::Matx22d jacobian;
  for (const int axis : {0, 1}) {
    const cv::Point step = kNeighbourSteps[axis];
    cv::Point next = middle + step;
    if (!mapping.canvas.Locate(next)) return false;
    const cv::Vec2d moved = mapping.PositionAt(next) - mapping.PositionAt(middle);
    jacobian(0, axis) = moved[0];
    jacobian(1, axis) = moved[1];
  }
  return LargestStretch(jacobian) > kMostStretch;
}

// Whole stones have their seams in joints, but a seam may skip a thin joint and so join two.
void PartAtSeams(const Canvas& canvas, const SourceMap& sources, cv::Mat1b& stones) {
  // Within a warped stone, sources step by less.
  constexpr int kLongestStepPixels = 6;
  for (int y = 0; y < stones.rows; ++y) {
    ForCutsInRow(sources, y, [&](int x, cv::Point way) {
      cv::Point next = cv::Point(x, y) + way;
      if (!canvas.Locate(next)) return;
      const cv::Point step = PositionOf(sources(next)) - PositionOf(sources(y, x));
      if (std::max(std::abs(step.x), std::abs(step.y)) > kLongestStepPixels) stones(y, x) = 0;
    });
  }
}

// Gives the joints near the border to the ground. Its high parts, such as tufts, reach farthest.
void CreepAlongJoints(const Border& border, const Relief& relief, const Relief::Surface& surface,
                      const SourceMap& lower, const cv::Mat1f& depths, const cv::Mat1b& stones,
                      cv::Mat1b& sides) {
  // A stone keeps the shade at its foot.
  constexpr double kFootInJoints = 0.15;
  const cv::Mat1b kept = Dilated(stones, border.canvas, kFootInJoints * surface.joint_width + 0.5);
  const auto start = static_cast<float>(ThinningOf(border, surface) / 2);
  const auto creep = static_cast<float>(start + kCreep * surface.stone_size);
  for (int y = 0; y < sides.rows; ++y) {
    const float* depth = depths[y];
    for (int x = 0, width = sides.cols; x < width; ++x) {
      if (depth[x] >= start + creep || sides(y, x) == kLower || kept(y, x) != 0 ||
          border.creeping(y, x) == 0) {
        continue;
      }
      const float rise = relief.heights(PositionOf(lower(y, x))) - Relief::kLevel;
      if (depth[x] < start + creep * (0.45F + 0.25F * rise / Relief::kDeviation))
        sides(y, x) = kLower;
    }
  }
}

}  // namespace

absl::Status KeepStonesWhole(const Border& border, const Relief& relief,
                             const Relief::Surface& surface, const Mapping& upper,
                             const SourceMap& lower, const cv::Mat1f& depths, cv::Mat1b& sides,
                             const Context& context) {
  const Canvas& canvas = border.canvas;
  TEXSYNTH_ASSIGN_OR_RETURN(const cv::Mat1b all, Gather(relief.stones, upper.sources, context));
  cv::Mat1b unseen = all.clone();
  PartAtSeams(canvas, upper.sources, unseen);
  // The masks of the stones that go, and of those that stay.
  std::array<cv::Mat1b, 2> stones = {cv::Mat1b(canvas.size, 0), cv::Mat1b(canvas.size, 0)};
  const double gap = surface.joint_width + 2;
  const double thinning = ThinningOf(border, surface);
  const auto farthest = static_cast<float>(std::max(border.reach, thinning) + surface.stone_size);
  for (int y = 0; y < sides.rows && !context.stopped(); ++y) {
    const uint8_t* row = unseen[y];
    const float* depth = depths[y];
    for (int x = 0, width = sides.cols; x < width; ++x) {
      if (std::abs(depth[x]) > farthest || row[x] == 0) continue;
      const std::vector<Run> stone = TakePiece(canvas, {x, y}, unseen);
      double area = 0;
      for (const Run& run : stone) area += run.end - run.begin;
      if (area > kLargestStone * surface.stone_size * surface.stone_size) continue;
      const double luck =
          std::max(LuckOf(stone, upper.sources), IsMisshapen(stone, upper) ? kMisshapenDepth : -1);
      const bool stays = DepthOfStone(border, depths, stone) > thinning * luck;
      cv::Mat1b& verdict = stones[stays ? 1 : 0];
      for (const Run& run : stone)
        std::fill(verdict[run.y] + run.begin, verdict[run.y] + run.end, 255);
    }
  }
  // A stone that goes takes its joints with it, and one that stays keeps its half of them.
  const double rim = std::max(surface.joint_width / 2, 0.03 * surface.stone_size) + 0.5;
  std::array<cv::Mat1b, 2> near;
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(2, [&](int i) {
    const double width = i == 0 ? std::max(gap, rim) : rim;
    near[i] = Dilated(stones[i], canvas, width);
  }));
  sides = ((sides & ~near[0]) | near[1]) & ~stones[0];
  if (surface.joint_width > 0 && !border.creeping.empty())
    CreepAlongJoints(border, relief, surface, lower, depths, all & sides, sides);
  return absl::OkStatus();
}

}  // namespace texsynth
