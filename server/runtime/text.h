// Text for messages and logs.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/strings/string_view.h"

namespace texsynth::server {

// `text` as valid UTF-8 without control characters, cut to about `max_bytes`. Messages may quote a
// file's own bytes, which neither a proto string nor PostgreSQL would take. The default fits
// gRPC's 8 KiB of trailers even if every byte is percent-encoded.
std::string Printable(absl::string_view text, size_t max_bytes = 2000);

// "512 bytes", "1.5 GiB".
std::string ByteCount(int64_t bytes);

// Reads "1000", "512MiB", "1.5 GiB", "2Gi" or "2GB". As in Kubernetes, only units with an "i" are
// powers of 1024.
std::optional<int64_t> ParseByteCount(absl::string_view text);

// Unpredictable lower-case hex digits; `digits` is even.
std::string RandomHex(int digits);

}  // namespace texsynth::server
