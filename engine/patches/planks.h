// Lays boards whole, from butt joint to butt joint. A seam across a board always shows, since no
// two have the same grain.
#pragma once

#include <vector>

#include "engine/patches/patches.h"

namespace texsynth {

// The strips of `sample` between its long joints. The plan has one frequency, that of the joints,
// and `joint` is their phase in cycles.
std::vector<cv::Rect> FindCourses(const Sample& sample, const PatchPlan& plan, double joint);

// Whether the tone runs on from each course into the next, as on one painted or ribbed sheet. Such
// courses would show as stripes if they were laid one by one.
bool AreOneSurface(const Sample& sample, Orientation orientation,
                   const std::vector<cv::Rect>& courses);

// Divides `courses` at their butt joints. Empty if they have none.
Planks FindPlanks(const Sample& sample, Orientation orientation,
                  const std::vector<cv::Rect>& courses);

// Gives `plan` its planks and their rows, if the sample has unevenly spaced joints along the plan's
// orientation, and butt joints between those.
void PlanUnevenPlanks(const Sample& sample, const Canvas& canvas, PatchPlan& plan);

// Fills each of the plan's rows with its planks, and with a butt joint between each two. Planks are
// shortened to fit, never stretched along the grain. Where a row has locked pixels, their planks
// are continued; what is unknown above or below those pixels stays empty.
absl::StatusOr<SourceMap> LayPlanks(const Task& task, const PatchPlan& plan,
                                    const Context& context);

}  // namespace texsynth
