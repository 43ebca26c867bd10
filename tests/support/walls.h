// Regular pictures for tests.
#pragma once

#include "tests/support/noise.h"

namespace texsynth {

// Grainy red bricks of varying tone in running bond, with blue joints three pixels wide.
inline Features BrickWall(cv::Size size, cv::Size brick) {
  Features wall = ColorNoise(size, 7, 20);
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x) {
      const int along = x + y / brick.height * brick.width / 2;
      const bool joint = y % brick.height < 3 || along % brick.width < 3;
      const int tone = Random(y / brick.height).Fork(along / brick.width).Between(120, 200);
      wall(y, x) += joint ? cv::Vec4b(40, 60, 200, 0) : cv::Vec4b(tone, tone / 2, 30, 0);
    }
  }
  return wall;
}

inline bool IsJoint(const cv::Vec4b& pixel) { return pixel[2] > 110; }

}  // namespace texsynth
