// Turns a sample's features onto their principal axes, so that a search can leave out the last two.
#pragma once

#include "absl/status/statusor.h"
#include "engine/analysis/sample.h"
#include "engine/runtime/context.h"

namespace texsynth {

struct Rotation {
  // The axes are scaled by `gain`, which makes the features fill a byte.
  cv::Matx44f axes;
  cv::Vec4f offset;
  float gain;
  // How many channels are worth comparing: 2 or 4.
  int channels;
};

Rotation FindRotation(const Sample& sample);

absl::StatusOr<Features> Rotated(const Features& features, const Rotation& rotation,
                                 const Context& context);

}  // namespace texsynth
