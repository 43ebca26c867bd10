// Text files as editors and shells save them: UTF-8, or UTF-16 or UTF-32 in either byte order, each
// with or without a byte-order mark. Without a mark, the first character must be ASCII or Latin-1
// for a wide encoding to be recognised.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace texsynth {

// The file as valid UTF-8 without a mark. An error names the line, and quotes nothing.
absl::StatusOr<std::string> DecodeText(absl::string_view bytes);

// The same, but a file that is not UTF-16 or UTF-32 may hold any bytes, which are kept.
absl::StatusOr<std::string> DecodeTextOrBytes(absl::string_view bytes);

// The length in bytes of the UTF-8 character that `text` starts with, or 0 if there is none.
size_t Utf8CharacterLength(absl::string_view text);

}  // namespace texsynth
