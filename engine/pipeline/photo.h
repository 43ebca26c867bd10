// Makes a flat, evenly lit sample of a photograph.
#pragma once

#include <optional>
#include <vector>

#include "engine/photo/rectangle.h"
#include "engine/pipeline/inputs.h"

namespace texsynth {

// The request's corners, if it has any. Fails unless they form a convex quadrilateral within
// `picture`.
absl::StatusOr<std::optional<Quad>> CornersIn(const Request& request, cv::Size picture);

// The size at which the first sample's rectangle with those `corners` has its true proportions.
cv::Size SizeOfCorners(const Request& request, const Quad& corners, cv::Size picture);

// Fills in Inputs::originals and Inputs::reports. A sample gets a straightening and gains if the
// request asks for them and the picture needs them, and loses what is not its surface.
absl::Status CorrectPhotos(const Request& request, const Plan& plan, const Context& context,
                           Inputs& inputs);

}  // namespace texsynth
