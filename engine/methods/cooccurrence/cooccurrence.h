// Enlarged seamless textures from multi-distance co-occurrence matrices (E-TFMCM): decides pixels
// in diamond-square order, each by the triangles that it would form with four decided corners.
#pragma once

#include <optional>

#include "engine/methods/method.h"

namespace texsynth {

struct CooccurrenceOptions {
  // Read the sample at half the output's step. Method::Prepare does so by enlarging it, unless it
  // is discrete.
  bool magnify = false;
  // The number of grey levels by which triangles are distinguished; the paper has 256. If unset, it
  // is as many as the sample has enough triangles for.
  std::optional<int> levels;
  // The spacing in pixels: a power of two, limited to half the output. If unset, it is the greatest
  // one below the sample's side.
  std::optional<int> seed_spacing;
};

// Leaves the levels and the seed spacing that it used in `options`.
absl::StatusOr<SourceMap> Cooccurrence(const Task& task, CooccurrenceOptions& options,
                                       const Context& context);

extern const MethodInfo kCooccurrenceMethod;

}  // namespace texsynth
