// Moves the seams that run straight along what was locked.
#pragma once

#include "engine/analysis/sample.h"
#include "engine/image/source_map.h"

namespace texsynth {

// A patch that is laid across a thin locked strip takes all that lies beside it, and so ends on a
// straight line. Gives `sources` back their pixels from `start` beside each side of `locked`, out
// to the minimum-error path within `room` of it. Both maps wrap.
absl::Status RecutAround(const Sample& sample, const SourceMap& start, cv::Rect locked, int room,
                         SourceMap& sources, const Context& context);

}  // namespace texsynth
