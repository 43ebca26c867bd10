// The regular structure of a sample: long straight lines, and lattices.
#pragma once

#include <opencv2/core/matx.hpp>
#include <optional>
#include <vector>

#include "engine/image/features.h"
#include "engine/image/geometry.h"
#include "engine/runtime/runner.h"

namespace texsynth {

// Parallel lines that run through the whole sample, such as courses of bricks.
struct Lines {
  // A unit vector perpendicular to the lines.
  cv::Vec2d normal;
  // The spacing in pixels, or 0 if the lines are not evenly spaced.
  double period = 0;
  // Their share of the sample's structure, from 0 to 1.
  double strength = 0;
  // A point on one of the lines, if they are evenly spaced joints between courses or planks.
  std::optional<cv::Vec2d> joint;
};

struct Pattern {
  // Up to two families, the stronger first.
  std::vector<Lines> lines;
  // The lattice's two reciprocal basis vectors in cycles per pixel, or empty. A shift maps the
  // lattice onto itself if its dot product with each is an integer.
  std::vector<cv::Vec2d> lattice;
  // Where the pattern is uneven, the offsets that straighten it; see Original::deformation.
  cv::Mat2f deformation;
  // The mean structure of one period, by phase: x for the lattice's first frequency and y for its
  // second. One row for evenly spaced lines, and empty for others.
  cv::Mat2f motif;
};

// `tiling` is the sample's; an axis is cleared if it holds no whole number of lattice periods.
Pattern FindPattern(const Features& features, const cv::Mat1b& usable, Canvas& tiling,
                    Runner& runner);

}  // namespace texsynth
