// A sample's structure apart from its colours: the joints of a wall, not the tones of its bricks.
#pragma once

#include <opencv2/core/mat.hpp>

#include "engine/analysis/reduction.h"
#include "engine/image/features.h"

namespace texsynth {

// Planes of a reduced copy of the sample. Values lie within +-kRange, and are 0 where the sample is
// unusable. The planes are blurred enough that joints a pixel or two out of line still match.
struct StructurePlanes {
  static constexpr int kRange = 64;
  // How much lighter a pixel is than its surroundings.
  cv::Mat1s shade;
  // How much stronger a pixel's edges are than those around it.
  cv::Mat1s edges;
  // The direction of edges, however faint, as the cosine and sine of twice their angle.
  cv::Mat1s axial;
  cv::Mat1s diagonal;
  cv::Mat1b usable;
  // The slightly blurred copy that the planes were made from.
  Features colours;

  // The part within `rect`, which shares these pixels.
  StructurePlanes Crop(cv::Rect rect) const {
    return {shade(rect), edges(rect), axial(rect), diagonal(rect), usable(rect), colours(rect)};
  }
};

StructurePlanes FindStructure(const Features& features, const cv::Mat1b& usable,
                              const Reduction& reduction);

}  // namespace texsynth
