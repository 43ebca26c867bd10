// The fuzz targets, as plain functions that libFuzzer and the replay test both call. Each returns
// an error if the engine broke a promise; refusing the input is no error.
#pragma once

#include "absl/status/status.h"
#include "absl/strings/string_view.h"

namespace texsynth {

inline absl::Status Expect(bool holds, absl::string_view promise) {
  return holds ? absl::OkStatus() : absl::InternalError(promise);
}

// `input` is an image file.
absl::Status FuzzDecode(absl::string_view input);

// `input` is a serialized Recipe.
absl::Status FuzzRequest(absl::string_view input);

// `input` is a serialized Recipe, in which four bytes may stand for an image.
absl::Status FuzzJob(absl::string_view input);

// `input` is a saved mapping.
absl::Status FuzzMapping(absl::string_view input);

}  // namespace texsynth
