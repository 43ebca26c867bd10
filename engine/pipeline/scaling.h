// Resamples the samples to their scale. It happens once, right after decoding, so all that follows
// sees a sample of the scaled size and knows nothing of the scale.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "engine/pipeline/inputs.h"

namespace texsynth {

// The size of each sample once it is scaled, from the plan's given sizes and maps.
absl::StatusOr<std::vector<cv::Size>> ScaledSizes(const Request& request, const Plan& plan,
                                                  const Limits& limits);

// The size that a map of sample `index` gets, if it is given in `size`.
cv::Size ScaledMapSize(const Plan& plan, size_t index, cv::Size size);

// Moves positions from an image of one size to the same image at another.
std::vector<Position> ScaledPositions(std::vector<Position> positions, cv::Size from, cv::Size to);

// The axes on which filters may reach across the edges of `material`, and the size of its main map.
Canvas TilingOf(const Material& material);

// The same for sample `index` of a job. In a conversion, the request may say.
Canvas TilingOf(const Request& request, const Inputs& inputs, size_t index);

// Resamples the maps of sample `index`.
absl::Status ScaleMaps(const Plan& plan, size_t index, const Scaling& scaling,
                       const Context& context, Material& material);

// Resamples the maps, masks and guides of `inputs`, and notes how in Inputs::scalings.
absl::Status ScaleInputs(const Request& request, const Plan& plan, const Context& context,
                         Inputs& inputs);

}  // namespace texsynth
