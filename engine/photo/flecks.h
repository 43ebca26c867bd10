// Finds small patches of sun, such as fall through leaves. They recur, so they are no strays, and
// are too sharp to be evened out.
#pragma once

#include "engine/image/features.h"
#include "engine/runtime/runner.h"

namespace texsynth {

// 255 on the flecks and a margin, or empty. `picture` is RGBA, evenly lit, and a few hundred pixels
// a side. The network tells them from paint and pale stones.
cv::Mat1b FindFlecks(const Features& picture, const cv::Mat1b& usable, Runner& runner);

}  // namespace texsynth
