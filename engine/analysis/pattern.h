// The regular structure of a sample: long straight lines, and lattices.
#pragma once

#include <opencv2/core/matx.hpp>
#include <vector>

#include "engine/image/features.h"

namespace texsynth {

// Parallel lines that run through the whole sample, such as courses of bricks.
struct Lines {
  // A unit vector across them.
  cv::Vec2d normal;
  // In pixels; 0 if they are not evenly spaced.
  double period = 0;
  // Their share of the sample's structure, from 0 to 1.
  double strength = 0;
};

struct Pattern {
  // Up to two families, the stronger first.
  std::vector<Lines> lines;
  // None or two: the lattice's reciprocal basis, in cycles per pixel. A shift maps the lattice onto
  // itself if its dot product with each is whole.
  std::vector<cv::Vec2d> lattice;
};

Pattern FindPattern(const Features& features, const cv::Mat1b& usable);

}  // namespace texsynth
