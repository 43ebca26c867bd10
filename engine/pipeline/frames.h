// Keeps a flat frame around a sample out of the texture.
#pragma once

#include "engine/pipeline/inputs.h"

namespace texsynth {

// Makes the frame of each sample unusable, and warns of it. If the job makes its first sample
// tileable or extends it, that sample's frame also becomes a hole to fill. A sample that has a mask
// is left as the mask says.
void LeaveOutFrames(const Request& request, Inputs& inputs);

}  // namespace texsynth
