// Lays boards whole, from butt joint to butt joint. A seam across a board always shows, since no
// two have the same grain.
#pragma once

#include "engine/patches/patches.h"

namespace texsynth {

// Fills each of the plan's rows with its planks, and with a butt joint between each two. Planks are
// shortened to fit, never stretched along the grain. Where a row has locked pixels, their planks
// are continued; what is unknown above or below those pixels stays empty.
absl::StatusOr<SourceMap> LayPlanks(const Task& task, const PatchPlan& plan,
                                    const Context& context);

}  // namespace texsynth
