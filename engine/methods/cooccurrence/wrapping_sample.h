// The co-occurrence paper assumes a sample that tiles. This makes one from a sample that does not.
#pragma once

#include "absl/status/statusor.h"
#include "engine/analysis/sample.h"
#include "engine/image/source_map.h"
#include "engine/runtime/context.h"

namespace texsynth {

// A picture that tiles, of at most `longest` pixels a side. It is the sample itself if that tiles
// and is small enough; otherwise a part of it, trimmed to whole periods, with its edges closed.
absl::StatusOr<SourceMap> WrappingSample(const Sample& sample, int longest, const Context& context);

}  // namespace texsynth
