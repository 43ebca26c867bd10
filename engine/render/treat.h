// Applies a Treatment.
#pragma once

#include "absl/status/status.h"
#include "engine/material/material.h"
#include "engine/render/treatment.h"
#include "engine/runtime/context.h"

namespace texsynth {

// Replaces the pixels of `material` and `usable` with treated ones, which may have another size.
// Maps of unknown role take the nearest pixel instead of a mix, since they may hold identifiers.
absl::Status Treat(const Treatment& treatment, Material& material, cv::Mat1b& usable,
                   const Context& context);

}  // namespace texsynth
