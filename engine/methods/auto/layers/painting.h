// The target of a mix, read as the labels of its layers.
#pragma once

#include <span>
#include <vector>

#include "engine/methods/auto/parts.h"

namespace texsynth {

struct Painting {
  // Each layer's label, once. A job without a target has one.
  std::vector<cv::Vec4b> colors;
  // For each pixel of the canvas, an index into `colors`. Empty if there is only one.
  cv::Mat1b labels;
  // Which way the labels run, if they are stripes across the whole canvas.
  Orientation stripes = Orientation::kNone;

  int IndexOf(const cv::Vec4b& color) const;

  // The stripes of that label, measured across them.
  std::vector<cv::Range> BandsOf(const cv::Vec4b& color) const;

  // The index of the label that reaches farthest from all others.
  int Broadest(const Canvas& canvas) const;
};

Painting ReadPainting(const Task& task, std::span<const Part> layers);

}  // namespace texsynth
