// What stands out from each layer's surface, and so is the last to go at its border.
#pragma once

#include <span>
#include <vector>

#include "engine/methods/auto/model.h"

namespace texsynth {

// The images have the size of the job's atlas.
struct Relief {
  static constexpr int kLevel = 128;
  static constexpr int kDeviation = 32;

  // What one layer is like.
  struct Surface {
    // The deviation of its relief, before that was scaled.
    double contrast = 0;
    // In pixels; 0 without cells. See Cells::size.
    double stone_size = 0;
    // The usual width of a joint, or 0 where objects lie apart on a ground.
    double joint_width = 0;
    // See Original::lift.
    double lift = 0;
  };

  // Around kLevel in every layer. Without a height map, what is lighter than the rest of its sample
  // or less like the others in hue is taken to be higher.
  cv::Mat1b heights;
  bool from_height_map = false;
  Features colors;
  // 255 on the stones of the layers that have cells.
  cv::Mat1b stones;
  std::vector<Surface> surfaces;
};

// Heights are smoothed by a Gaussian of `sigma` pixels.
absl::StatusOr<Relief> MeasureRelief(const Task& task, std::span<const SampleModel> layers,
                                     double sigma, const Context& context);

// The indices of the layers from the lowest up, by their lifts. A border follows what the upper
// layer holds, so among equal ones those with stones go on top, and then the busier ones.
std::vector<int> StackingOrder(const Relief& relief);

}  // namespace texsynth
