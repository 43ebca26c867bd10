// The parts of a sample that are not its texture.
#pragma once

#include <string>

#include "engine/pipeline/inputs.h"

namespace texsynth {

// Makes `part` of sample `index` unusable. If the job makes that sample tileable or extends it, the
// part also becomes a hole to fill. Warns that the sample has `what`.
void LeaveOut(const Request& request, size_t index, const cv::Mat1b& part, const std::string& what,
              Inputs& inputs);

// If the job makes its first sample tileable, adds what that sample's mask hides to the hole.
void FillMasked(const Request& request, Inputs& inputs);

// "the sample", or "sample 2" if there are several.
std::string DescribeSample(const Request& request, size_t index);

}  // namespace texsynth
