// The parts of a request that direct its result: angles, directions, layers, further guides and a
// reference for colour. Each error names the flag.
#pragma once

#include <algorithm>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/pipeline/inputs.h"

namespace texsynth {

// Checks their values, and that the job is one that they apply to.
absl::Status CheckArtDirection(const Request& request, const Limits& limits);

// The name of one that only synthesis can follow, or null if the request has none.
const char* ArtDirectionSetting(const Request& request);

inline bool IsTurned(const Request& request) {
  return std::ranges::any_of(request.angle, [](double degrees) { return degrees != 0; });
}

inline bool IsBent(const Request& request) {
  return std::ranges::any_of(request.direction,
                             [](const DirectionFile& one) { return one.flow_map || one.path; });
}

// The vectors of a flow map, as Direction::flow takes them.
absl::StatusOr<cv::Mat2f> ReadFlowMap(const Image& image);

// As Task::directions.
std::vector<Direction> DirectionsOf(const Request& request, const Inputs& inputs);

// Sets Original::lift, unless a saved mapping has.
void SetLifts(const Request& request, Atlas& atlas);

}  // namespace texsynth
