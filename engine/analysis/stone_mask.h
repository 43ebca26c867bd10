// Cleans up the stones that a threshold gives.
#pragma once

#include <opencv2/core/mat.hpp>

namespace texsynth {

// 255 where `jointness` is at most `threshold`, with specks, fragments and dents removed and a
// joint drawn across each neck. `stone_area` is the area of a typical stone. A component that
// touches an unusable pixel is kept however small it is, since the rest of it is hidden.
cv::Mat1b CleanStones(const cv::Mat1b& jointness, int threshold, double stone_area,
                      const cv::Mat1b& usable);

// Grows `seeds` as far as `ground` is at most `highest`, which is under 255. This is a watershed,
// so no two come to touch, and they part on the crest of a faint joint.
cv::Mat1b GrownStones(const cv::Mat1b& seeds, const cv::Mat1b& ground, int highest);

}  // namespace texsynth
