// A job that is solved at a lower resolution than it is rendered.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/pipeline/inputs.h"
#include "engine/render/mapping.h"

namespace texsynth {

// The same job with its samples, masks and canvas reduced by a whole factor, and the way back.
class ReducedJob {
 public:
  virtual ~ReducedJob() = default;

  const Request& request() const { return request_; }
  const Plan& plan() const { return plan_; }
  const Inputs& inputs() const { return inputs_; }

  // Takes a solution of the reduced job to the original samples and canvas.
  virtual absl::StatusOr<Mapping> Enlarge(const Mapping& solved, const Context& context) const = 0;

  // Converts the lengths in the options and the report to the original's pixels.
  void EnlargeLengths(Result& result) const;

 protected:
  // Reduces the lengths in the request. The plan and the inputs are left to the subclass.
  ReducedJob(Request request, Plan plan, int factor);

  int factor_;
  Request request_;
  Plan plan_;
  Inputs inputs_;
};

// That of enlarged pixel art or of a large photograph; null for any other job. Adds to `warnings`
// what it finds in the way.
absl::StatusOr<std::unique_ptr<ReducedJob>> ReduceJob(const Request& request, const Plan& plan,
                                                      const Inputs& inputs, const Context& context,
                                                      std::vector<std::string>& warnings);

}  // namespace texsynth
