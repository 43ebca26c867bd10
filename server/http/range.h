// The Range header of RFC 9110.
#pragma once

#include <cstdint>
#include <optional>

#include "absl/strings/string_view.h"

namespace texsynth::server {

// From `begin` up to, but without, `end`. Empty if the file has none of the bytes asked for.
struct ByteRange {
  uint64_t begin = 0;
  uint64_t end = 0;
};

// The part of a file of `size` bytes that `header` asks for. Nothing if the whole file is to be
// sent instead: the header is empty or malformed, or has several ranges.
std::optional<ByteRange> ReadRange(absl::string_view header, uint64_t size);

}  // namespace texsynth::server
