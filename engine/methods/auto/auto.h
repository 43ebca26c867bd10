// The default method: large patches, kept in step with the sample's pattern and spread evenly over
// the sample. Where the sample has bricks, tiles or stones, none is left cut. Read on in this
// order: structure.h, model.h, constraints.h, solve.h.
#pragma once

#include "engine/methods/method.h"

namespace texsynth {

extern const MethodInfo kAutoMethod;

// The same method, for a target that has the labels of the samples' guides; see SuitsLayers.
const MethodInfo& LabelledMixMethod();

}  // namespace texsynth
