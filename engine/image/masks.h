// What a picture marks when it is given as a mask, and where patches fit in a mask of usable
// pixels.
#pragma once

#include <opencv2/core/mat.hpp>
#include <string>

namespace texsynth {

// What the marked pixels of a mask are for.
enum class MaskUse { kFill, kCopyFrom };

struct Mask {
  cv::Mat1b marked;
  // A warning for the user, unless the picture is plainly white where it is marked.
  std::string note;
};

// Reads `pixels`, of any depth and channels, as a mask. White marks, if the mask is drawn with any.
// Failing that, strokes on a transparent layer mark, or any colour on a dark ground. In a picture
// with erased parts, those are to be filled and the rest is to be copied from.
Mask ReadMask(const cv::Mat& pixels, MaskUse use);

// 255 at the top left corner of every `patch` that holds only usable pixels. Has the size of
// `usable`.
cv::Mat1b UsableCorners(const cv::Mat1b& usable, cv::Size patch);

// The side of the largest square that holds only usable pixels.
int LargestUsableSquare(const cv::Mat1b& usable);

// The largest square of usable pixels, as near the centre as it can be. Empty if there are none.
cv::Rect CentralUsableSquare(const cv::Mat1b& usable);

}  // namespace texsynth
