#include "engine/methods/auto/layers/border.h"

#include <algorithm>
#include <array>
#include <opencv2/imgproc.hpp>

#include "engine/image/distances.h"
#include "engine/image/points.h"
#include "engine/methods/auto/layers/watershed.h"
#include "engine/methods/auto/layers/whole_stones.h"

namespace texsynth {
namespace {

// A difference of this many deviations in relief moves the outline by its whole reach.
constexpr float kFullRelief = 2.2F;
// Pixels whose score is within this share of the reach are left to the nearest edge.
constexpr float kDoubt = 0.22F;
// So are those above this height, up to this many reaches outside the plan.
constexpr int kProminent = Relief::kLevel + Relief::kDeviation / 2;
constexpr float kOverhang = 1.8F;
// Islands are removed up to an area of this share of the reach, squared.
constexpr double kLeastIsland = 0.3;
// A border strays by this share of a sample's side, but by no more than these shares of the
// canvas's. One that was painted stays nearer to its place.
constexpr double kReach = 0.1;
constexpr double kMostReach = 1.0 / 20;
constexpr double kMostPaintedReach = 1.0 / 40;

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
                                    const Relief::Surface& surface, const Mapping& upper,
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
          const int step = relief.heights(PositionOf(upper.sources(y, x))) -
                           relief.heights(PositionOf(lower(y, x)));
          score += std::clamp(step / (kFullRelief * Relief::kDeviation), -most, most);
        }
        // What stands out may reach farther, so that it is not cut where the band ends.
        if (doubt > 0 && score <= -doubt &&
            relief.heights(PositionOf(upper.sources(y, x))) > kProminent) {
          score = 0;
        }
        row[x] = score > doubt ? kUpper : score > -doubt ? kUndecided : kLower;
      }
    }
  }));
  distances[1].release();
  if (doubt > 0)
    TEXSYNTH_RETURN_IF_ERROR(SnapToEdges(canvas, relief.colors, upper.sources, sides, context));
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
