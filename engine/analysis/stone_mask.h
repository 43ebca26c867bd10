// Cleans up the stones that a threshold gives.
#pragma once

#include <opencv2/core/mat.hpp>

namespace texsynth {

// 255 where `jointness` is at most `threshold`, with specks, fragments and dents removed and a
// joint drawn across each neck. `stone_area` is the area of a typical stone. A component that
// touches an unusable pixel is kept however small it is, since the rest of it is hidden.
cv::Mat1b CleanStones(const cv::Mat1b& jointness, int threshold, double stone_area,
                      const cv::Mat1b& usable);

// Adds the stones that have the colour of their joints, and so were taken for a very wide one.
void AddMissedStones(double stone_area, const cv::Mat1b& usable, cv::Mat1b& stones);

// Half the height of a typical joint's ridge in `jointness`.
int HalfHeight(const cv::Mat1b& jointness, const cv::Mat1b& stones);

// Grows `stones` into their joints, as far as `jointness` is at most `highest`. This is a
// watershed, so no two come to touch, and they part on the crest of a faint joint.
void GrowStones(const cv::Mat1b& jointness, int highest, cv::Mat1b& stones);

}  // namespace texsynth
