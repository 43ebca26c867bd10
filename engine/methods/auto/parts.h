// The parts of a job's samples that are analysed and modelled one by one.
#pragma once

#include <memory>
#include <vector>

#include "engine/analysis/analysis.h"
#include "engine/analysis/task.h"

namespace texsynth {

struct Part {
  int sample = 0;
  // 255 on it, at the sample's size. Empty if it is the whole sample.
  cv::Mat1b area;
  // Its colour in the guide, if there is one.
  cv::Vec4b label;
  // The side of its largest usable square.
  int room = 0;
  std::shared_ptr<const Analysis> analysis;
};

// Each sample that has usable or kept pixels; or, with a guide, each label of each. The task's
// atlas must show each sample once. Refuses labels that cannot be solved as layers.
absl::StatusOr<std::vector<Part>> AnalyzeParts(const Task& task, const Context& context);

// Whether the task's labels are better followed by layers than pixel by pixel. They are if they
// only name samples, or if some label marks a pattern. Otherwise the way in which labels meet in a
// sample is worth copying.
absl::StatusOr<bool> SuitsLayers(const Task& task, const Context& context);

// The index of the label that is nearest to each pixel of `image`; of equal ones, the first.
cv::Mat1b NearestLabels(const Features& image, const std::vector<cv::Vec4b>& labels);

}  // namespace texsynth
