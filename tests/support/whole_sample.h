// One picture as a method's sample.
#pragma once

#include "engine/analysis/sample.h"

namespace texsynth {

inline Sample WholeSample(const Features& features) {
  return {.features = features,
          .usable = cv::Mat1b(features.size(), 255),
          .regions = {{{}, features.size()}}};
}

}  // namespace texsynth
