// Random pictures for tests.
#pragma once

#include <cstdint>

#include "engine/image/features.h"
#include "engine/runtime/random.h"

namespace texsynth {

// Independent opaque colours whose channels are below `range`.
inline Features ColorNoise(cv::Size size, uint64_t seed, int range = 256) {
  Random random(seed);
  Features image(size);
  for (cv::Vec4b& pixel : image) {
    for (int i = 0; i < 3; ++i) pixel[i] = random.Below(range);
    pixel[3] = 255;
  }
  return image;
}

}  // namespace texsynth
