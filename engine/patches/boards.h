// Finds the whole boards of a sample, for planks.h to lay.
#pragma once

#include <vector>

#include "engine/patches/patches.h"

namespace texsynth {

// The shortest length that a board is cut to, in heights.
inline constexpr double kShortestPlank = 1.5;

// Converts to and from coordinates in which x runs along the planks and y across them.
inline cv::Point Oriented(Orientation lines, cv::Point at) {
  return lines == Orientation::kVertical ? cv::Point(at.y, at.x) : at;
}
inline cv::Rect Oriented(Orientation lines, cv::Rect rect) {
  return {Oriented(lines, rect.tl()), Oriented(lines, rect.br())};
}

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

}  // namespace texsynth
