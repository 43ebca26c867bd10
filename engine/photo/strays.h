// Finds the parts of a photograph that are not its surface: objects, the sky, a border of another
// material, cast shadows and glare.
#pragma once

#include <vector>

#include "engine/image/features.h"

namespace texsynth {

struct Stray {
  enum class Tone { kDark, kBright, kColoured };

  // How it differs most from the surface.
  Tone tone = Tone::kColoured;
  // Its centroid, in fractions of the picture's width and height.
  cv::Vec2d centre;
};

struct Strays {
  // The most conspicuous first.
  std::vector<Stray> regions;
  // 255 on all of them and a margin, at the picture's size. Empty if there are none.
  cv::Mat1b mask;
  // False if even the rest of the picture differs much from place to place, as a scene does.
  bool leaves_one_surface = true;

  // Adds what a later look at the rest of the picture has found.
  void Add(const Strays& later);
};

// What belongs to a surface recurs all over it, however rare it is: mortar, or the stripes of a
// plaid. So a block is foreign if most districts of the picture hold nothing like it, and a stray
// is a large or very foreign run of such blocks. `picture` is RGBA, a few hundred pixels a side.
Strays FindStrays(const Features& picture, const cv::Mat1b& usable);

}  // namespace texsynth
