// Cleans up the stones that a threshold gives.
#pragma once

#include <opencv2/core/mat.hpp>

namespace texsynth {

// 255 where `jointness` is at most `threshold`, with specks, crumbs and dents removed and a joint
// drawn across each neck. `stone_area` is that of a typical stone.
cv::Mat1b CleanStones(const cv::Mat1b& jointness, int threshold, double stone_area);

}  // namespace texsynth
