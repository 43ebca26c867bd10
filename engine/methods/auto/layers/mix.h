// What `auto` does with several samples: grows each alone over the whole canvas, and shows each in
// its regions. They meet on borders that follow their stones, tufts and heights.
#pragma once

#include "engine/methods/method.h"

namespace texsynth {

// The regions are blobs of about equal area in all.
const MethodInfo& MixMethod();

// The regions are where the target has the labels of each sample's guide. See SuitsLayers.
const MethodInfo& LabelledMixMethod();

}  // namespace texsynth
