// Makes a flat, evenly lit sample of a photograph.
#pragma once

#include <optional>
#include <vector>

#include "engine/analysis/rectangle.h"
#include "engine/pipeline/inputs.h"

namespace texsynth {

// The request's corners, if it has any. Fails unless they form a convex quadrilateral within
// `picture`.
absl::StatusOr<std::optional<Quad>> CornersIn(const Request& request, cv::Size picture);

// Sets the straightening and the gains of sample `index`, if the request asks for them and the
// picture needs them, and records both in `report`.
absl::Status CorrectPhoto(const Request& request, const Plan& plan, const Inputs& inputs, int index,
                          const Context& context, Original& sample, SampleReport& report);

}  // namespace texsynth
