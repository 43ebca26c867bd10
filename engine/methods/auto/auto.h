// The default method: large patches, kept in step with the sample's pattern and spread evenly over
// the sample. Where the sample has bricks, tiles or stones, none is left cut.
#pragma once

#include "engine/methods/method.h"

namespace texsynth {

extern const MethodInfo kAutoMethod;

}  // namespace texsynth
