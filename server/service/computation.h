// What a worker does with a job: runs its recipe through the engine.
#pragma once

#include "engine/pipeline/request.h"
#include "engine/runtime/runner.h"
#include "server/jobs/worker.h"

namespace texsynth::server {

// The product's outcome is a serialized v1::Job with the fields that success brings. Its files are
// the outputs in order, then the tiled preview if there is one, then the attachments. `runner` must
// outlive the result.
Compute EngineComputation(const Limits& limits, Runner& runner);

}  // namespace texsynth::server
