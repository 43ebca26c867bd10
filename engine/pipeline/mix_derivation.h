// Derives the maps that only some samples of a mix have. That needs each sample's mask and the
// corrections of a photograph, which are found from the common maps. So those are first made with
// flat stand-ins, and here made again.
#pragma once

#include "engine/pipeline/inputs.h"

namespace texsynth {

// Replaces the samples of `inputs`, which are scaled and corrected, and their `unscaled` forms.
// Does nothing unless Inputs::unmixed holds their files.
absl::Status DeriveForMix(const Request& request, const Plan& plan, const Context& context,
                          std::vector<Material>& unscaled, Inputs& inputs);

}  // namespace texsynth
