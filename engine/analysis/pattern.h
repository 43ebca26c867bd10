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
  // A unit vector across them.
  cv::Vec2d normal;
  // In pixels; 0 if they are not evenly spaced.
  double period = 0;
  // Their share of the sample's structure, from 0 to 1.
  double strength = 0;
  // If they are evenly spaced joints, with courses or planks between them: a point on one.
  std::optional<cv::Vec2d> joint;
};

struct Pattern {
  // Up to two families, the stronger first.
  std::vector<Lines> lines;
  // None or two: the lattice's reciprocal basis, in cycles per pixel. A shift maps the lattice onto
  // itself if its dot product with each is whole.
  std::vector<cv::Vec2d> lattice;
  // Where the pattern is uneven, the offsets that straighten it; see Original::deformation.
  cv::Mat2f deformation;
  // The mean structure of one period, by phase: x for the lattice's first frequency and y for its
  // second. One row for evenly spaced lines, and empty for others.
  cv::Mat2f motif;
};

// `tiling` is the sample's, and loses an axis that the lattice does not go round.
Pattern FindPattern(const Features& features, const cv::Mat1b& usable, Canvas& tiling,
                    Runner& runner);

}  // namespace texsynth
