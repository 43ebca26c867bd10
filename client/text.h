// Names that are safe to send and to show.
#pragma once

#include <string>

#include "absl/strings/string_view.h"

namespace texsynth::client {

// `bytes` with "_" for each byte that is not part of a UTF-8 character. File names and arguments
// may hold any bytes, but protobuf strings may not.
std::string ValidUtf8(absl::string_view bytes);

// A file's name as a server takes it: valid UTF-8 with no control character.
std::string ImageName(absl::string_view file_name);

// `text` with control characters other than newline spelled out, so that a name from a file or a
// server cannot steer the terminal.
std::string Printable(absl::string_view text);

// 128 random bits as hex digits.
std::string RandomName();

}  // namespace texsynth::client
