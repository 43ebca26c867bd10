// Drawn photographs.
#pragma once

#include <opencv2/imgproc.hpp>

#include "tests/support/pavements.h"

namespace texsynth {

// Overlapping discs of random greys, about `radius` pixels in size.
inline Features Gravel(cv::Size size, int radius) {
  Features gravel(size, cv::Vec4b(110, 100, 90, 255));
  Random random(7);
  for (int i = 0; i < size.area() / (radius * radius); ++i) {
    const int tone = random.Between(90, 190);
    const cv::Point centre{random.Below(size.width), random.Below(size.height)};
    cv::circle(gravel, centre, random.Between(radius * 2 / 3, radius),
               cv::Scalar(tone, tone - 8, tone - 20, 255), cv::FILLED);
  }
  return gravel;
}

// A wall whose edges are so chipped that no piece of them runs along its course.
inline Features RoughBricks(int side) {
  const Features shifts = ColorNoise({side / 4 + 2, side / 4 + 2}, 9, 9);
  return DrawPavement(side,
                      [&](cv::Point at) {
                        const cv::Vec4b& shift = shifts(at / 4);
                        const int row = (at.y + shift[0]) / 44;
                        return 1 + row * 64 + (at.x + shift[1] + row % 2 * 48) / 96;
                      })
      .colour;
}

// The middle of `surface` at that `size`, turned anticlockwise by `degrees`, and seen so that its
// nearness is 1 + `gradient` * y, with y in picture widths from the centre.
inline Features Seen(const Features& surface, cv::Size size, double degrees, double gradient = 0) {
  const double angle = degrees * CV_PI / 180;
  const cv::Matx33d centred(1, 0, -size.width / 2.0, 0, 1, -size.height / 2.0, 0, 0, 1);
  const cv::Matx33d tilted(1, 0, 0, 0, 1, 0, 0, gradient / size.width, 1);
  const cv::Matx33d turned(std::cos(angle), -std::sin(angle), surface.cols / 2.0, std::sin(angle),
                           std::cos(angle), surface.rows / 2.0, 0, 0, 1);
  Features picture;
  cv::warpPerspective(surface, picture, turned * tilted * centred, size,
                      cv::INTER_LINEAR | cv::WARP_INVERSE_MAP, cv::BORDER_REFLECT);
  return picture;
}

// Multiplies each pixel's colour by `light(x, y)`.
template <typename Light>
Features Lit(const Features& surface, const Light& light) {
  Features lit = surface.clone();
  for (int y = 0; y < lit.rows; ++y) {
    for (int x = 0; x < lit.cols; ++x) {
      for (int c = 0; c < 3; ++c)
        lit(y, x)[c] = cv::saturate_cast<uint8_t>(lit(y, x)[c] * light(x, y));
    }
  }
  return lit;
}

inline cv::Mat1b AllOf(const Features& picture) { return {picture.size(), 255}; }

}  // namespace texsynth
