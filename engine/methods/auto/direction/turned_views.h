// Turns a sample by turning its views. The solver then works on the output's own canvas.
#pragma once

#include "engine/methods/auto/structure.h"

namespace texsynth {

// The turn and stretch nearest to some angle at which a pattern tiles.
struct TurnFit {
  cv::Matx22d warp;
  double degrees = 0;
  // Along the sample's own axes.
  cv::Vec2d stretch = {1, 1};
  // By how many radians right angles are off.
  double skew = 0;
  // Those that the pattern then has on the canvas.
  std::vector<cv::Vec2d> frequencies;
};

// `frequencies` are those of the upright pattern: none, one or two.
TurnFit FitTurn(const std::vector<cv::Vec2d>& frequencies, const Canvas& canvas, double degrees);

// PlanStructure for a sample that is turned by about `degrees`, which is set to the angle that it
// gets. Courses and planks stay whole only in quarter turns.
StructurePlan PlanTurnedStructure(const Task& task, Part part, const Canvas& canvas,
                                  AutoOptions options, double& degrees, Atlas& atlas);

}  // namespace texsynth
