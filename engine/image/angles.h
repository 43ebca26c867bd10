// Angles, in arithmetic that rounds the same on every processor. They are in degrees, and turn
// anticlockwise as seen on a picture, whose y points down.
#pragma once

#include <opencv2/core/matx.hpp>

namespace texsynth {

// Turns a vector by `degrees`. Exact for quarter turns.
cv::Matx22d Rotation(double degrees);

// The angle from the x axis to `vector`, from -180 to 180; 0 for no vector.
double DegreesOf(const cv::Vec2d& vector);

// The largest factor by which `map` makes any vector longer or shorter. Infinite if it mirrors.
double LargestStretch(const cv::Matx22d& map);

}  // namespace texsynth
