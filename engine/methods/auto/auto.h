// The default method: large patches, chosen by the closed cuts they allow, kept in step with the
// sample's pattern and spread evenly over the sample.
#pragma once

#include "engine/methods/method.h"

namespace texsynth {

extern const MethodInfo kAutoMethod;

}  // namespace texsynth
