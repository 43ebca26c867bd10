#include "engine/methods/auto/layers/border.h"

#include <algorithm>
#include <array>
#include <opencv2/imgproc.hpp>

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

const std::array<cv::Point, 4> kSteps = {{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}};

// `image` with a margin on the axes that wrap. Sets `inner` to where it lies in the result.
cv::Mat1b WithWrapMargin(const cv::Mat1b& image, const Canvas& canvas, int margin,
                         cv::Rect& inner) {
  inner = {cv::Point(canvas.wrap_x ? std::min(margin, image.cols) : 0,
                     canvas.wrap_y ? std::min(margin, image.rows) : 0),
           image.size()};
  cv::Mat1b padded;
  cv::copyMakeBorder(image, padded, inner.y, inner.y, inner.x, inner.x, cv::BORDER_WRAP);
  return padded;
}

// To the nearest pixel of `mask`. Across a wrapping edge it sees as far as `margin`.
cv::Mat1f DistanceTo(const cv::Mat1b& mask, const Canvas& canvas, double margin) {
  cv::Rect inner;
  cv::Mat1f distances;
  cv::distanceTransform(WithWrapMargin(~mask, canvas, cvCeil(margin) + 2, inner), distances,
                        cv::DIST_L2, 3);
  return distances(inner);
}

// Extends `piece` over the neighbours for which claim(pixel) holds. It must hold only once for
// each. Positions are not wrapped.
template <typename Claim>
void Flood(const Canvas& canvas, std::vector<cv::Point>& piece, const Claim& claim) {
  for (size_t next = 0; next < piece.size(); ++next) {
    for (const cv::Point step : kSteps) {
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

// A watershed: undecided pixels go to the side that reaches them over the weakest steps in colour.
void SnapToEdges(const Canvas& canvas, const Features& colors, const SourceMap& sources,
                 cv::Mat1b& sides) {
  struct Offer {
    cv::Point pixel;
    uint8_t side;
  };
  std::array<std::vector<Offer>, 256> queues;
  std::array<size_t, 256> heads = {};
  size_t lowest = 0;
  const auto offer = [&](cv::Point from, cv::Point to) {
    const cv::Vec4b& a = colors(PositionOf(sources(from)));
    const cv::Vec4b& b = colors(PositionOf(sources(to)));
    int step = 0;
    for (int c = 0; c < 4; ++c) step = std::max(step, std::abs(a[c] - b[c]));
    queues[step].push_back({to, sides(from)});
    lowest = std::min<size_t>(lowest, step);
  };
  for (int y = 0; y < sides.rows; ++y) {
    const uint8_t* row = sides[y];
    for (int x = 0; x < sides.cols; ++x) {
      if (row[x] != kUndecided) continue;
      for (const cv::Point step : kSteps) {
        cv::Point from = cv::Point(x, y) + step;
        if (canvas.Locate(from) && sides(from) != kUndecided) offer(from, {x, y});
      }
    }
  }
  while (lowest < queues.size()) {
    if (heads[lowest] == queues[lowest].size()) {
      ++lowest;
      continue;
    }
    const Offer next = queues[lowest][heads[lowest]++];
    if (sides(next.pixel) != kUndecided) continue;
    sides(next.pixel) = next.side;
    for (const cv::Point step : kSteps) {
      if (cv::Point to = next.pixel + step; canvas.Locate(to) && sides(to) == kUndecided)
        offer(next.pixel, to);
    }
  }
  sides = sides == kUpper;
}

// How far inside the plan a stone lies. See Border::tile.
double DepthOfStone(const Border& border, const cv::Mat1f& depths,
                    const std::vector<cv::Point>& stone) {
  const auto depth_at = [&](cv::Point at) { return depths(Located(border.canvas, at)); };
  // Sums over the pixels on upright edges, on level ones, and over all.
  std::array<double, 3> sums = {};
  std::array<cv::Point, 2> on_edge;
  std::array<bool, 2> crosses = {};
  for (const cv::Point at : stone) {
    sums[2] += depth_at(at);
    if (border.tile.empty()) continue;
    for (int axis = 0; axis < 2; ++axis) {
      const int length = axis == 0 ? border.tile.width : border.tile.height;
      if (Wrap((axis == 0 ? at.x : at.y) + 1, length) > 1) continue;
      sums[axis] += depth_at(at);
      on_edge[axis] = at;
      crosses[axis] = true;
    }
  }
  if (crosses[0] && crosses[1]) return depth_at({on_edge[0].x, on_edge[1].y});
  return sums[crosses[0] ? 0 : crosses[1] ? 1 : 2];
}

// Whole stones have their seams in joints, but a seam may skip a thin joint and so join two.
void PartAtSeams(const Canvas& canvas, const SourceMap& sources, cv::Mat1b& stones) {
  // In pixels. Within a warped stone, sources step by less.
  constexpr int kLongestStep = 6;
  for (cv::Point at; at.y < stones.rows; ++at.y) {
    for (at.x = 0; at.x < stones.cols; ++at.x) {
      for (int axis = 0; axis < 2 && stones(at) != 0; ++axis) {
        cv::Point next = at + kSteps[axis];
        if (!canvas.Locate(next)) continue;
        const cv::Point step = PositionOf(sources(next)) - PositionOf(sources(at));
        if (std::max(std::abs(step.x), std::abs(step.y)) > kLongestStep) stones(at) = 0;
      }
    }
  }
}

// Settles each stone near the border as a whole.
absl::Status KeepStonesWhole(const Border& border, const Relief& relief,
                             const Relief::Surface& surface, const SourceMap& upper,
                             const cv::Mat1f& depths, cv::Mat1b& sides, const Context& context) {
  const Canvas& canvas = border.canvas;
  TEXSYNTH_ASSIGN_OR_RETURN(cv::Mat1b unseen, Gather(relief.stones, upper, context));
  PartAtSeams(canvas, upper, unseen);
  // Of the stones that go, and of those that stay.
  std::array<cv::Mat1b, 2> stones = {cv::Mat1b(canvas.size, 0), cv::Mat1b(canvas.size, 0)};
  const double gap = surface.joint_width + 2;
  std::vector<cv::Point> stone;
  for (int y = 0; y < sides.rows && !context.stopped(); ++y) {
    for (int x = 0; x < sides.cols; ++x) {
      if (unseen(y, x) == 0 || std::abs(depths(y, x)) > border.reach + surface.stone_size) continue;
      stone = {{x, y}};
      unseen(y, x) = 0;
      Flood(canvas, stone, [&](cv::Point pixel) { return std::exchange(unseen(pixel), 0) != 0; });
      if (static_cast<double>(stone.size()) >
          kLargestStone * surface.stone_size * surface.stone_size) {
        continue;
      }
      cv::Mat1b& verdict = stones[DepthOfStone(border, depths, stone) > 0 ? 1 : 0];
      for (const cv::Point at : stone) verdict(Located(canvas, at)) = 255;
    }
  }
  // A stone that goes takes its joints with it, and one that stays keeps its half of them.
  const double rim = std::max(surface.joint_width / 2, 0.03 * surface.stone_size) + 0.5;
  std::array<cv::Mat1b, 2> near;
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(2, [&](int i) {
    const double width = i == 0 ? std::max(gap, rim) : rim;
    near[i] = DistanceTo(stones[i], canvas, width) <= width;
  }));
  sides = ((sides & ~near[0]) | near[1]) & ~stones[0];
  return absl::OkStatus();
}

// Gives pieces of at most `area` pixels to the other side.
void RemoveIslands(const Canvas& canvas, int area, cv::Mat1b& sides) {
  enum : uint8_t { kUnseen, kCurrent, kLarge };
  cv::Mat1b seen(sides.size(), kUnseen);
  std::vector<cv::Point> piece;
  for (int y = 0; y < sides.rows; ++y) {
    for (int x = 0; x < sides.cols; ++x) {
      const uint8_t side = sides(y, x);
      if (side == sides(y, Wrap(x - 1, sides.cols)) || seen(y, x) != kUnseen) continue;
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

double ReliefSigma(double reach) { return std::min(reach / 14, 3.0); }

absl::StatusOr<cv::Mat1b> CutBorder(const Border& border, const Relief& relief,
                                    const Relief::Surface& surface, const SourceMap& upper,
                                    const SourceMap& lower, const Context& context) {
  const Canvas& canvas = border.canvas;
  const auto reach = static_cast<float>(std::max(border.reach, 1.0));
  const auto farthest = static_cast<float>(kOverhang * reach + surface.stone_size + 1);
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
      for (int x = 0; x < sides.cols; ++x) {
        depths(y, x) = std::clamp(depths(y, x) - distances[1](y, x), -farthest, farthest);
        float score = depths(y, x) / reach;
        if (std::abs(score) < 1) {
          const int step =
              relief.heights(PositionOf(upper(y, x))) - relief.heights(PositionOf(lower(y, x)));
          score += std::clamp(step / (kFullRelief * Relief::kDeviation), -most, most);
        }
        // What stands out may reach farther, so that it is not cut where the band ends.
        if (doubt > 0 && score <= -doubt && depths(y, x) > -kOverhang * reach &&
            relief.heights(PositionOf(upper(y, x))) > kProminent) {
          score = 0;
        }
        sides(y, x) = score > doubt ? kUpper : score > -doubt ? kUndecided : kLower;
      }
    }
  }));
  distances[1].release();
  if (doubt > 0) SnapToEdges(canvas, relief.colors, upper, sides);
  if (surface.stone_size > 0) {
    TEXSYNTH_RETURN_IF_ERROR(
        KeepStonesWhole(border, relief, surface, upper, depths, sides, context));
  }
  const double island = kLeastIsland * reach;
  RemoveIslands(canvas, cvCeil(island * island), sides);
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(1));
  return sides;
}

void CopyWhere(const Mapping& from, const cv::Mat1b& mask, Mapping& to) {
  from.sources.copyTo(to.sources, mask);
  if (from.fractions.empty() && to.fractions.empty()) return;
  if (to.fractions.empty()) to.fractions = cv::Mat_<Fraction>::zeros(mask.size());
  if (from.fractions.empty()) {
    to.fractions.setTo(0, mask);
  } else {
    from.fractions.copyTo(to.fractions, mask);
  }
}

void LockBorders(const cv::Mat1b& owners, Mapping& mapping) {
  cv::Rect inner;
  cv::Mat1b changes;
  cv::morphologyEx(WithWrapMargin(owners, mapping.canvas, kBorderLockWidth, inner), changes,
                   cv::MORPH_GRADIENT,
                   cv::Mat1b(2 * kBorderLockWidth + 1, 2 * kBorderLockWidth + 1, 1));
  mapping.locked = changes(inner) != 0;
}

int SharedBlendRadius(const std::vector<int>& radii) {
  // Stones ask for a small one, lest their joints tint them; it still has to hide the others'
  // seams.
  return std::min(std::ranges::max(radii), 2 * std::ranges::min(radii));
}

}  // namespace texsynth
