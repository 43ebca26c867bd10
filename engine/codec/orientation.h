// EXIF orientations, 1 to 8, which TIFF shares. Any other number means upright.
#pragma once

#include <opencv2/core/mat.hpp>

#include "absl/strings/string_view.h"

namespace texsynth {

// From an EXIF block, with or without its "Exif" prefix. 1 if it is damaged or does not say.
int ExifOrientation(absl::string_view exif);

inline bool SwapsSides(int orientation) { return orientation >= 5 && orientation <= 8; }

void TurnUpright(int orientation, cv::Mat& pixels);

}  // namespace texsynth
