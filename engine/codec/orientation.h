// EXIF orientations, 1 to 8, which TIFF shares. Any other number means upright.
#pragma once

#include <opencv2/core/mat.hpp>

namespace texsynth {

inline bool SwapsSides(int orientation) { return orientation >= 5 && orientation <= 8; }

void TurnUpright(int orientation, cv::Mat& pixels);

}  // namespace texsynth
