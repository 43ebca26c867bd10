// The engine's front door. All functions are thread-safe and throw nothing. A fault of the
// request is INVALID_ARGUMENT, with a message that names the field, the value and the fix.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/pipeline/request.h"
#include "engine/runtime/context.h"

namespace texsynth {

struct Estimate {
  int width = 0;
  int height = 0;
  // Peak memory, apart from the request's own bytes.
  int64_t bytes = 0;
  // On one core.
  double seconds = 0;
  // Changes whenever the engine comes to answer this request with other bytes.
  std::string revision;
};

// Raised when decoding, rendering or encoding comes to give other bytes. It is part of every
// Estimate::revision, beside the method's own.
int PipelineRevision();

// Checks all that can be checked from the images' headers, quickly and in little memory.
absl::StatusOr<Estimate> Validate(const Request& request, const Limits& limits);

// Validates, decodes, runs the method, renders and encodes. The same request gives the same bytes
// on any runner. Returns CANCELLED soon after the observer asks to stop, and RESOURCE_EXHAUSTED if
// memory runs out.
absl::StatusOr<Result> Synthesize(const Request& request, const Limits& limits, Runner& runner,
                                  Observer& observer);

// The same with default limits, on every usable core, unobserved.
absl::StatusOr<Result> Synthesize(const Request& request);

// Decodes the request's samples and says what each is like, as a job would find it.
absl::StatusOr<std::vector<SampleReport>> Analyze(const Request& request, const Limits& limits,
                                                  Runner& runner, Observer& observer);

}  // namespace texsynth
