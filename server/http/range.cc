#include "server/http/range.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"

namespace texsynth::server {
namespace {

// A number too large to hold is past the end of any file.
std::optional<uint64_t> ReadOffset(absl::string_view text) {
  if (text.empty() || text.find_first_not_of("0123456789") != text.npos) return std::nullopt;
  uint64_t offset = 0;
  return absl::SimpleAtoi(text, &offset) ? offset : UINT64_MAX;
}

}  // namespace

std::optional<ByteRange> ReadRange(absl::string_view header, uint64_t size) {
  if (!absl::ConsumePrefix(&header, "bytes=")) return std::nullopt;
  const size_t dash = header.find('-');
  if (dash == header.npos) return std::nullopt;
  const std::optional<uint64_t> first = ReadOffset(header.substr(0, dash));
  const std::optional<uint64_t> last = ReadOffset(header.substr(dash + 1));
  if (dash == 0 && last) return ByteRange{size - std::min(*last, size), size};
  if (!first || (last ? *last < *first : dash + 1 < header.size())) return std::nullopt;
  return ByteRange{std::min(*first, size), last && *last < size ? *last + 1 : size};
}

}  // namespace texsynth::server
