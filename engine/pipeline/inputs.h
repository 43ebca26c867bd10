// The decoded images of a request, and the task that a method is given for them.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "engine/material/material.h"
#include "engine/methods/method.h"
#include "engine/pipeline/plan.h"

namespace texsynth {

// The vectors have one entry per sample.
struct Inputs {
  // With their maps in the plan's order.
  std::vector<Material> samples;
  std::vector<cv::Mat1b> usable;
  // Empty without guides.
  std::vector<cv::Mat> guides;
  Features target;
  // Where the first sample is to be filled; empty without a fill.
  cv::Mat1b hole;
  // Of the samples as they were decoded; see Sample.
  bool discrete = false;
};

absl::StatusOr<Inputs> DecodeInputs(const Request& request, const Plan& plan, const Limits& limits,
                                    const Context& context);

struct Workpiece {
  // All samples, laid out as the task's features are.
  Material atlas;
  Task task;
};

absl::StatusOr<Workpiece> MakeWorkpiece(const Request& request, const Canvas& canvas,
                                        const Inputs& inputs, const Context& context);

}  // namespace texsynth
