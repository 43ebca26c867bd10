// A method's whole answer: where in the original samples each output pixel comes from.
#pragma once

#include <array>

#include "absl/status/statusor.h"
#include "engine/image/features.h"
#include "engine/image/source_map.h"
#include "engine/render/atlas.h"
#include "engine/runtime/context.h"

namespace texsynth {

// An offset of less than half a pixel, in units of 1 / kFractionUnit.
using Fraction = cv::Vec<int8_t, 2>;
inline constexpr int kFractionUnit = 256;

// A `position` in the atlas as its nearest pixel and the rest.
inline void SplitPosition(const cv::Vec2d& position, Source& source, Fraction& fraction) {
  const int x = cvRound(position[0] * kFractionUnit) + kFractionUnit / 2;
  const int y = cvRound(position[1] * kFractionUnit) + kFractionUnit / 2;
  source = SourceAt({x / kFractionUnit, y / kFractionUnit});
  fraction = {static_cast<int8_t>(x % kFractionUnit - kFractionUnit / 2),
              static_cast<int8_t>(y % kFractionUnit - kFractionUnit / 2)};
}

// Which way the long lines of a texture run, if it has any along an axis.
enum class Orientation { kNone, kHorizontal, kVertical };

// Whether a cut between two pixels that are `step` apart runs along `lines`.
inline bool RunsAlong(Orientation lines, cv::Point step) {
  return lines == (step.y != 0 ? Orientation::kHorizontal : Orientation::kVertical);
}

// `step` turned by `heading`, in 256ths of a turn from x towards y, to the nearest of the eight
// neighbours. `step` is one pixel along an axis.
inline cv::Point TurnedStep(cv::Point step, uint8_t heading) {
  constexpr std::array<int, 8> kCosines = {1, 1, 0, -1, -1, -1, 0, 1};
  const int octant = (heading + 16) / 32;
  const int cosine = kCosines[octant % 8];
  const int sine = kCosines[(octant + 6) % 8];
  return {cosine * step.x - sine * step.y, sine * step.x + cosine * step.y};
}

// Plain data. Copies share their pixels.
struct Mapping {
  Atlas atlas;
  Canvas canvas;
  // The nearest pixel of the atlas. Usable ones only, but for locked pixels. kNoSource is
  // transparent, and needs `coverage`.
  SourceMap sources;
  // If given, the rest of each position. It is zero where a piece is only shifted.
  cv::Mat_<Fraction> fractions;
  // If given, 255 where blending must leave a pixel as it is.
  cv::Mat1b locked;
  // Differences in tone are evened out over about this many pixels on each side of a seam.
  int blend_radius = 0;
  // Pixel art: at another resolution, too, the output takes the nearest pixel.
  bool discrete = false;
  // It is one of several that share their edges.
  bool has_variants = false;
  // If given, the output gains an alpha channel: the sample's own alpha, or opaque, times this.
  cv::Mat1b coverage;
  // If given, the RGBA output itself, in place of copies. Only for lone images, and never saved.
  Features own_pixels;
  // Blending reaches across all that is not locked, so that a hole takes on the tone around it.
  bool blends_holes = false;
  // Cuts that run straight across the canvas this way are joints between courses. Their two sides
  // need not match, and are not blended.
  Orientation joints = Orientation::kNone;
  // The canvas is a tile sheet, whose tiles share their edges.
  bool is_tile_sheet = false;
  // Height is blended like a colour. Files of version 1 ask for that, since they do not say whether
  // they are tile sheets.
  bool blends_height_as_tone = false;
  // If given, pieces are bent or turned: the direction in the atlas of a step to the right, as
  // TurnedStep takes it.
  cv::Mat1b headings;

  // Sets one pixel's source and fraction. `fractions` must have been allocated.
  void Set(cv::Point pixel, const cv::Vec2d& position) {
    SplitPosition(position, sources(pixel), fractions(pixel));
  }

  // The position in the atlas of a pixel that has a source.
  cv::Vec2d PositionAt(cv::Point pixel) const {
    const cv::Point whole = PositionOf(sources(pixel));
    const cv::Vec2d position(whole.x, whole.y);
    return fractions.data == nullptr
               ? position
               : position + static_cast<cv::Vec2d>(fractions(pixel)) / kFractionUnit;
  }

  // The step in the atlas by which the piece at `pixel` goes on, for one `step` along an axis of
  // the canvas.
  cv::Point StepInAtlas(cv::Point pixel, cv::Point step) const {
    return headings.data == nullptr ? step : TurnedStep(step, headings(pixel));
  }

  // Whether the piece at `pixel` is anything but shifted by whole pixels.
  bool IsWarped(cv::Point pixel) const {
    return (fractions.data != nullptr && fractions(pixel) != Fraction()) ||
           (headings.data != nullptr && headings(pixel) != 0);
  }

  // Whether `next`, the neighbour `step` away from `pixel`, belongs to the same piece.
  bool Continues(cv::Point pixel, cv::Point next, cv::Point step) const {
    if (sources(pixel) == kNoSource || sources(next) == kNoSource) return false;
    const cv::Point jump =
        PositionOf(sources(next)) - PositionOf(sources(pixel)) - StepInAtlas(pixel, step);
    // A warped piece skips or repeats a pixel now and then.
    const bool warped = IsWarped(pixel) || IsWarped(next);
    return std::max(std::abs(jump.x), std::abs(jump.y)) <= (warped ? 2 : 0);
  }
};

// `size` at `scale` times the resolution, rounded to at least a pixel.
cv::Size ScaledSize(cv::Size size, const cv::Vec2d& scale);

// The same layout for maps that have `scale` times the resolution. Refuses an atlas that would be
// too large.
absl::StatusOr<Atlas> Rescaled(Atlas atlas, const cv::Vec2d& scale);
absl::StatusOr<Mapping> Rescaled(const Mapping& mapping, const cv::Vec2d& scale,
                                 const Context& context);

// `mapping` on another canvas, whose columns and rows lie at these positions of its own. Positions
// are measured from the canvas's edge, so that of an unmoved pixel ends in .5; it is copied
// exactly.
absl::StatusOr<Mapping> Stretched(const Mapping& mapping, const std::vector<double>& columns,
                                  const std::vector<double>& rows, const Context& context);

}  // namespace texsynth
