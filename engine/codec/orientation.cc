#include "engine/codec/orientation.h"

#include <opencv2/core.hpp>

namespace texsynth {

void TurnUpright(int orientation, cv::Mat& pixels) {
  if (orientation < 2 || orientation > 8) return;
  if (SwapsSides(orientation)) {
    cv::Mat transposed;
    cv::transpose(pixels, transposed);
    pixels = transposed;
    orientation -= 4;
  }
  if (orientation == 2 || orientation == 3) cv::flip(pixels, pixels, 1);
  if (orientation == 3 || orientation == 4) cv::flip(pixels, pixels, 0);
}

}  // namespace texsynth
