// Boundary-expansion texture synthesis (2016): turns a rough painting into an object with the
// texture and the ragged outline of a cut-out sample, on transparency.
#pragma once

#include <optional>

#include "engine/methods/method.h"

namespace texsynth {

// The paper's procedure is 0 for blur, coherence and variety, and an outside_weight equal to
// shape_weight.
struct PaintOptions {
  enum class Order { kOutward, kScanline };

  int neighborhood = 15;
  int candidates = 3;
  double shape_weight = 0.5;
  double distance_weight = 0.5;
  bool fill_cracks = true;
  std::optional<Position> start;
  Order order = Order::kOutward;
  int max_growth = 32;
  double outside_weight = 0.05;
  double blur = 4;
  double coherence = 0.2;
  double variety = 1;
};

// Fills in the options that were unset.
absl::StatusOr<Mapping> Paint(const Task& task, PaintOptions& options, const Context& context);

// The sample is a cut-out and the target has a background.
bool SuitsPaint(const Task& task);

extern const MethodInfo kPaintMethod;

}  // namespace texsynth
