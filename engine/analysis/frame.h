// Finds a flat frame around a picture: a border, a mat, or the bars of a letterbox.
#pragma once

#include <opencv2/core/mat.hpp>

namespace texsynth {

// The part of `pixels`, a map of any depth, that lies inside its frame; all of it if there is none.
// A frame is one or more bands of flat colour on any of the four sides, each ending in a straight
// edge. A band is a joint, and not a frame, if the picture has more like it inside. A lone darkened
// or lightened line along an edge counts as a frame too.
cv::Rect FindInsideOfFrame(const cv::Mat& pixels);

}  // namespace texsynth
