// The little image work that the command line does itself. Thread-safe.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "engine/codec/format.h"

namespace texsynth::cli {

// An image file in another format. Adds what that loses to `warnings`.
absl::StatusOr<std::string> ConvertPicture(absl::string_view bytes, Format format,
                                           std::vector<std::string>& warnings);

// An image file as a data: URL that any browser shows, shrunk to at most `side` pixels.
absl::StatusOr<std::string> ThumbnailUrl(absl::string_view bytes, int side);

}  // namespace texsynth::cli
