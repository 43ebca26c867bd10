// Where patches fit in a mask of usable pixels.
#pragma once

#include <opencv2/core/mat.hpp>

namespace texsynth {

// 255 at the top left corner of every `patch` that holds only usable pixels. Has the size of
// `usable`.
cv::Mat1b UsableCorners(const cv::Mat1b& usable, cv::Size patch);

// The side of the largest square that holds only usable pixels.
int LargestUsableSquare(const cv::Mat1b& usable);

// The largest square of usable pixels, as near the centre as it can be. Empty if there are none.
cv::Rect CentralUsableSquare(const cv::Mat1b& usable);

}  // namespace texsynth
