// Height, normals and occlusion from one another. Every way leads through a HeightField:
//
//   height map -> HeightsOfMap     -> HeightField -> NormalsOf, OcclusionOf, HeightPixelsOf
//   normal map -> HeightsOfNormals ->
//
// The functions are pure, and their results tile where the field does.
#pragma once

#include <opencv2/core/mat.hpp>
#include <optional>

#include "absl/status/statusor.h"
#include "engine/image/geometry.h"
#include "engine/material/material.h"
#include "engine/runtime/context.h"

namespace texsynth {

// A surface whose height has the same unit as x and y, which is one of its pixels.
struct HeightField {
  cv::Mat1f heights;
  bool wrap_x = false;
  bool wrap_y = false;
};

// The most memory that deriving any map takes, for each pixel.
inline constexpr double kDerivingBytesPerPixel = 19;

// A depth is the height of white over black, in pixels of the height map.

// The depth of `channel` of `heights` when nothing else tells: a sixteenth of the side, or less if
// that would make it steeper than most materials are. Floats beyond black and white are in a unit
// of their own, and their whole range then gets that height.
double UsualDepth(const cv::Mat& heights, int channel);

// The depth at which the slopes of `channel` of `heights` are as steep as those of `normals`, which
// may have another resolution. It is negative if white is deep. Unset if the two are unrelated.
std::optional<double> DepthByNormals(const cv::Mat& heights, int channel, const Map& normals);

// The steps of a height with only 8 bits are smoothed away, by at most half a step. Only the wrap
// of `tiling` is read, here and below.
absl::StatusOr<HeightField> HeightsOfMap(const cv::Mat& heights, int channel, double depth,
                                         const Canvas& tiling, const Context& context);

// The surface whose slopes are nearest to those of `normals`, less their mean. Its mean height is
// about zero. A map with fewer than three channels holds no normals, and gives a flat surface.
absl::StatusOr<HeightField> HeightsOfNormals(const Map& normals, const Canvas& tiling,
                                             const Context& context);

// The same for `slopes`. A height fades over about `reach` pixels.
absl::StatusOr<HeightField> HeightsOfSlopes(cv::Mat2f slopes, const Canvas& tiling, double reach,
                                            const Context& context);

// Unit normals as RGB of the OpenCV `depth`, from black to white. `role` says which way green
// points.
absl::StatusOr<cv::Mat> NormalsOf(const HeightField& field, Role role, int depth,
                                  const Context& context);

// The share of the sky that each pixel sees above its horizons, as 8-bit grey.
absl::StatusOr<cv::Mat> OcclusionOf(const HeightField& field, const Context& context);

// The heights as 16-bit grey, with `middle` at mid-grey. Those out of range are clipped.
absl::StatusOr<cv::Mat> HeightPixelsOf(const HeightField& field, double middle, double depth,
                                       const Context& context);

}  // namespace texsynth
