#include "engine/methods/auto/layers/border.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <opencv2/imgproc.hpp>

#include "engine/image/distances.h"
#include "engine/image/points.h"

namespace texsynth {
namespace {

constexpr uint8_t kLower = 0;
constexpr uint8_t kUpper = 255;
constexpr uint8_t kUndecided = 1;

// A difference of this many deviations in relief moves the outline by its whole reach.
constexpr float kFullRelief = 2.2F;
// Pixels whose score is within this share of the reach are left to the nearest edge.
constexpr float kDoubt = 0.22F;
// So are those above this height, up to this many reaches outside the plan.
constexpr int kProminent = Relief::kLevel + Relief::kDeviation / 2;
constexpr float kOverhang = 1.8F;
// Islands are removed up to an area of this share of the reach, squared.
constexpr double kLeastIsland = 0.3;
// A larger piece, in typical stones, is several stones whose joints the analysis missed.
constexpr double kLargestStone = 6;
// A border strays by this share of a sample's side, but by no more than these shares of the
// canvas's. One that was painted stays nearer to its place.
constexpr double kReach = 0.1;
constexpr double kMostReach = 1.0 / 20;
constexpr double kMostPaintedReach = 1.0 / 40;
// In stone sizes: how far to either side of the plan stones usually thin out, and how much farther
// the ground creeps along their joints.
constexpr double kUsualThinning = 0.4;
constexpr double kCreep = 2.2;

// The half width of the band in which stones thin out.
double ThinningOf(const Border& border, const Relief::Surface& surface) {
  return border.transition ? *border.transition / 2 : kUsualThinning * surface.stone_size;
}

// Extends `piece` over the neighbours for which claim(pixel) holds. It must hold only once for
// each. Positions are not wrapped.
template <typename Claim>
void Flood(const Canvas& canvas, std::vector<cv::Point>& piece, const Claim& claim) {
  for (size_t next = 0; next < piece.size(); ++next) {
    for (const cv::Point step : kNeighbourSteps) {
      const cv::Point unwrapped = piece[next] + step;
      if (cv::Point pixel = unwrapped; canvas.Locate(pixel) && claim(pixel))
        piece.push_back(unwrapped);
    }
  }
}

cv::Point Located(const Canvas& canvas, cv::Point pixel) {
  canvas.Locate(pixel);
  return pixel;
}

constexpr int kLargestStep = 254;

uint8_t StepBetween(const cv::Vec4b& a, const cv::Vec4b& b) {
  int step = 0;
  for (int c = 0; c < 4; ++c) step = std::max(step, std::abs(a[c] - b[c]));
  return std::min(step, kLargestStep);
}

// A watershed: undecided pixels go to the side that reaches them over the weakest steps in colour.
absl::Status SnapToEdges(const Canvas& canvas, const Features& colors, const SourceMap& sources,
                         cv::Mat1b& sides, const Context& context) {
  // The flood jumps about, so all that it reads of a pixel lies together.
  struct Node {
    // The steps in colour to the neighbours on the right and below, if either pixel is undecided.
    std::array<uint8_t, 2> steps;
    uint8_t side;
    // The lowest priority at which it is queued, plus 1; 0 if it is not queued.
    uint8_t offered;
  };
  cv::Mat4b storage(sides.size());
  const auto node = [first = storage.ptr<Node>(), width = size_t{1} * sides.cols](
                        cv::Point at) -> Node& { return first[at.y * width + at.x]; };
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(sides.cols, sides.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      const uint8_t* row = sides[y];
      const uint8_t* below = sides[Wrap(y + 1, sides.rows)];
      for (int x = 0, width = sides.cols; x < width; ++x) {
        const int right = x + 1 < width ? x + 1 : 0;
        Node own{.side = row[x]};
        if (row[x] == kUndecided || row[right] == kUndecided || below[x] == kUndecided) {
          const cv::Vec4b& color = colors(PositionOf(sources(y, x)));
          own.steps = {StepBetween(color, colors(PositionOf(sources(y, right)))),
                       StepBetween(color, colors(PositionOf(sources(Wrap(y + 1, sides.rows), x))))};
        }
        node({x, y}) = own;
      }
    }
  }));

  struct Offer {
    cv::Point pixel;
    uint8_t side;
  };
  std::array<std::vector<Offer>, kLargestStep + 1> queues;
  std::array<size_t, kLargestStep + 1> heads = {};
  size_t lowest = 0;
  // `way` indexes kNeighbourSteps, and leads from `from` to `to`.
  const auto offer = [&](const Node& from, cv::Point to, int way) {
    Node& next = node(to);
    const int step = (way < 2 ? from : next).steps[way % 2];
    if (next.side != kUndecided || (next.offered != 0 && next.offered <= step + 1)) return;
    next.offered = step + 1;
    queues[step].push_back({to, from.side});
    lowest = std::min<size_t>(lowest, step);
  };
  for (int y = 0; y < sides.rows; ++y) {
    const uint8_t* row = sides[y];
    const uint8_t* end = row + sides.cols;
    for (const uint8_t* at = row; (at = std::find(at, end, kUndecided)) != end; ++at) {
      const cv::Point pixel(static_cast<int>(at - row), y);
      for (int way = 0; way < 4; ++way) {
        cv::Point from = pixel + kNeighbourSteps[way];
        if (canvas.Locate(from) && node(from).side != kUndecided)
          offer(node(from), pixel, (way + 2) % 4);
      }
    }
  }
  sides = sides == kUpper;
  while (lowest < queues.size()) {
    if (heads[lowest] == queues[lowest].size()) {
      queues[lowest].clear();
      heads[lowest++] = 0;
      continue;
    }
    const Offer next = queues[lowest][heads[lowest]++];
    Node& own = node(next.pixel);
    if (own.side != kUndecided) continue;
    sides(next.pixel) = own.side = next.side;
    for (int way = 0; way < 4; ++way) {
      if (cv::Point to = next.pixel + kNeighbourSteps[way]; canvas.Locate(to)) offer(own, to, way);
    }
  }
  return absl::OkStatus();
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

// Settles each stone near the border as a whole.
absl::Status KeepStonesWhole(const Border& border, const Relief& relief,
                             const Relief::Surface& surface, const SourceMap& upper,
                             const SourceMap& lower, const cv::Mat1f& depths, cv::Mat1b& sides,
                             const Context& context) {
  const Canvas& canvas = border.canvas;
  TEXSYNTH_ASSIGN_OR_RETURN(const cv::Mat1b all, Gather(relief.stones, upper, context));
  cv::Mat1b unseen = all.clone();
  PartAtSeams(canvas, upper, unseen);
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
      const bool stays = DepthOfStone(border, depths, stone) > thinning * LuckOf(stone, upper);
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

// Gives pieces of at most `area` pixels to the other side.
void RemoveIslands(const Canvas& canvas, int area, cv::Mat1b& sides) {
  enum : uint8_t { kUnseen, kCurrent, kLarge };
  cv::Mat1b seen(sides.size(), kUnseen);
  std::vector<cv::Point> piece;
  for (int y = 0; y < sides.rows; ++y) {
    const uint8_t* row = sides[y];
    for (int x = 0, width = sides.cols; x < width; ++x) {
      const uint8_t side = row[x];
      if (side == row[(x > 0 ? x : width) - 1] || seen(y, x) != kUnseen) continue;
      piece = {{x, y}};
      seen(y, x) = kCurrent;
      bool large = false;
      Flood(canvas, piece, [&](cv::Point pixel) {
        if (large || sides(pixel) != side || seen(pixel) == kCurrent) return false;
        large = seen(pixel) == kLarge || std::ssize(piece) >= area;
        if (!large) seen(pixel) = kCurrent;
        return !large;
      });
      for (const cv::Point at : piece) {
        seen(Located(canvas, at)) = large ? kLarge : kUnseen;
        if (!large) sides(Located(canvas, at)) = ~side;
      }
    }
  }
}

}  // namespace

double UsualReach(const Task& task, int sample_side) {
  return std::min(kReach * sample_side, (task.target.empty() ? kMostReach : kMostPaintedReach) *
                                            ShortSide(task.canvas.size));
}

double FarthestBorder(const Task& task, double stone_size) {
  const double reach = std::max(task.transition.value_or(0) / 2, UsualReach(task, kMaxSourceSide));
  return kOverhang * reach + (kUsualThinning + 1) * stone_size + 1;
}

double ReliefSigma(double reach) { return std::min(reach / 14, 3.0); }

absl::StatusOr<cv::Mat1b> CutBorder(const Border& border, const Relief& relief,
                                    const Relief::Surface& surface, const SourceMap& upper,
                                    const SourceMap& lower, const Context& context) {
  const Canvas& canvas = border.canvas;
  const auto reach =
      static_cast<float>(std::max(border.transition.value_or(2 * border.reach) / 2, 1.0));
  const auto farthest =
      static_cast<float>(kOverhang * reach + (kUsualThinning + kCreep) * surface.stone_size + 1);
  std::array<cv::Mat1f, 2> distances;
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(2, [&](int i) {
    distances[i] = DistanceTo(i == 0 ? border.lower : border.upper, canvas, farthest);
  }));
  // How far inside the upper layer's plan each pixel lies.
  cv::Mat1f& depths = distances[0];
  cv::Mat1b sides(canvas.size);
  const float doubt = relief.from_height_map ? 0 : kDoubt;
  const float most = 1 - doubt;
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(sides.cols, sides.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      float* depth = depths[y];
      const float* outside = distances[1][y];
      uint8_t* row = sides[y];
      for (int x = 0, width = sides.cols; x < width; ++x) {
        depth[x] = std::clamp(depth[x] - outside[x], -farthest, farthest);
        if (std::abs(depth[x]) >= kOverhang * reach) {
          row[x] = depth[x] > 0 ? kUpper : kLower;
          continue;
        }
        float score = depth[x] / reach;
        if (std::abs(score) < 1) {
          const int step =
              relief.heights(PositionOf(upper(y, x))) - relief.heights(PositionOf(lower(y, x)));
          score += std::clamp(step / (kFullRelief * Relief::kDeviation), -most, most);
        }
        // What stands out may reach farther, so that it is not cut where the band ends.
        if (doubt > 0 && score <= -doubt && relief.heights(PositionOf(upper(y, x))) > kProminent) {
          score = 0;
        }
        row[x] = score > doubt ? kUpper : score > -doubt ? kUndecided : kLower;
      }
    }
  }));
  distances[1].release();
  if (doubt > 0)
    TEXSYNTH_RETURN_IF_ERROR(SnapToEdges(canvas, relief.colors, upper, sides, context));
  if (surface.stone_size > 0) {
    TEXSYNTH_RETURN_IF_ERROR(
        KeepStonesWhole(border, relief, surface, upper, lower, depths, sides, context));
  }
  const double island = kLeastIsland * std::min<double>(reach, std::max(border.reach, 1.0));
  RemoveIslands(canvas, cvCeil(island * island), sides);
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(1));
  return sides;
}

void LockBorders(const cv::Mat1b& owners, Mapping& mapping) {
  cv::Rect inner;
  cv::Mat1b changes;
  cv::morphologyEx(WithWrapMargin(owners, mapping.canvas, kBorderLockWidth, inner), changes,
                   cv::MORPH_GRADIENT,
                   cv::Mat1b(2 * kBorderLockWidth + 1, 2 * kBorderLockWidth + 1, 1));
  cv::Mat1b locked = changes(inner) != 0;
  if (!mapping.locked.empty()) locked |= mapping.locked;
  mapping.locked = locked;
}

int SharedBlendRadius(std::span<const SampleModel> layers) {
  std::vector<int> radii;
  for (const SampleModel& layer : layers) radii.push_back(layer.blend_radius);
  // Cells need a small radius, or mortar bleeds into them, but it must still hide other seams.
  return std::min(std::ranges::max(radii), 2 * std::ranges::min(radii));
}

}  // namespace texsynth
