// A Mapping as a file; docs/mappings.md gives the format. Every function is thread-safe, and
// refuses a bad file with INVALID_ARGUMENT and the cause. Callers add the file's name.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "engine/render/mapping.h"

namespace texsynth {

// Leaves out Mapping::own_pixels.
absl::StatusOr<std::string> EncodeMapping(const Mapping& mapping, const Context& context);

// Checks the whole file against its checksum, and reads the canvas and the atlas without its masks.
// Allocates no more than the file's size.
absl::StatusOr<Mapping> DecodeMappingHeader(absl::string_view bytes, int max_sample_side,
                                            int max_output_side);

// The result is safe to render: every source lies in a view, and every view reads a sample.
absl::StatusOr<Mapping> DecodeMapping(absl::string_view bytes, int max_sample_side,
                                      int max_output_side, const Context& context);

}  // namespace texsynth
