// Visits an image in place on several threads, in an order that does not depend on them.
#pragma once

#include <opencv2/core/types.hpp>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "engine/runtime/context.h"

namespace texsynth {

// Calls `task` on bands [begin, end) of `height` rows: the even bands in parallel, then the odd
// ones. Bands that run together are at least `gap` rows apart, also around a torus. Reports
// progress. A task should return early once the context has stopped.
absl::Status SweepInBands(int height, int gap, const Context& context,
                          absl::FunctionRef<void(int begin, int end)> task);

// Visits the pixels of a band in raster order if `forward` is 1, and in the reverse if it is -1,
// until the context stops.
void VisitBand(int width, int begin, int end, int forward, const Context& context,
               absl::FunctionRef<void(cv::Point)> visit);

}  // namespace texsynth
