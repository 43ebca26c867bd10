// The options that keep a pixel-by-pixel method from overusing the sample's flattest parts.
#pragma once

#include "engine/methods/option.h"

namespace texsynth {

template <typename Field>
Option CoherenceOption(Field& field, double max = 100) {
  return NumberOption("coherence", field, 0, max,
                      "How much better a match must be to be worth a new seam");
}

inline Option VarietyOption(double& field) {
  return NumberOption("variety", field, 0, 10,
                      "How strongly parts of the sample that were just copied are avoided");
}

}  // namespace texsynth
