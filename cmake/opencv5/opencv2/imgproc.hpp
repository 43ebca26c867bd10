// OpenCV 5 moved convex hulls, bounding rectangles and the kinds of distance out of this header.
#pragma once

#include_next <opencv2/imgproc.hpp>
#include <opencv2/geometry/2d.hpp>
