// Box reductions by two, for searching patches coarse to fine. An odd last row or column is
// dropped.
#pragma once

#include "engine/image/sample.h"

namespace texsynth {

// The rounded mean of each 2x2 square.
Features Halved(const Features& image);

// 255 where all of a 2x2 square of `mask`, which holds 0 and 255, is set.
cv::Mat1b HalvedMask(const cv::Mat1b& mask);

// The top left pixel of each 2x2 square.
cv::Mat1b EveryOther(const cv::Mat1b& image);

}  // namespace texsynth
