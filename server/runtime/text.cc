#include "server/runtime/text.h"

#include <unistd.h>

#include <cstdlib>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "server/text/encoding.h"

namespace texsynth::server {

std::string Printable(absl::string_view text, size_t max_bytes) {
  std::string clean;
  while (!text.empty()) {
    if (clean.size() >= max_bytes) return clean + "...";
    const size_t length = Utf8CharacterLength(text);
    if (length > 0 && !absl::ascii_iscntrl(text[0])) {
      clean.append(text.data(), length);
      text.remove_prefix(length);
    } else {
      clean += text[0] == '\n' || text[0] == '\t' ? ' ' : '?';
      text.remove_prefix(1);
    }
  }
  return clean;
}

std::string ByteCount(int64_t bytes) {
  if (bytes < 1024) return absl::StrFormat("%d bytes", bytes);
  constexpr const char* kUnits[] = {"KiB", "MiB", "GiB", "TiB"};
  double count = static_cast<double>(bytes) / 1024;
  int unit = 0;
  for (; count >= 1024 && unit < 3; ++unit) count /= 1024;
  return absl::StrFormat("%.1f %s", count, kUnits[unit]);
}

std::optional<int64_t> ParseByteCount(absl::string_view text) {
  const std::string lower = absl::AsciiStrToLower(text);
  absl::string_view rest = absl::StripSuffix(lower, "b");
  const bool binary = absl::ConsumeSuffix(&rest, "i");
  const size_t unit =
      rest.empty() ? std::string::npos : absl::string_view("kmgt").find(rest.back());
  const bool has_unit = unit != std::string::npos;
  if (has_unit) rest.remove_suffix(1);
  double count = 0;
  if (!absl::SimpleAtod(rest, &count) || (binary && !has_unit)) return std::nullopt;
  for (size_t i = 0; has_unit && i <= unit; ++i) count *= binary ? 1024 : 1000;
  // A fraction of a byte would come out as 0, which stands for no limit.
  if (count != 0 && !(count >= 1 && count < 1e18)) return std::nullopt;
  return static_cast<int64_t>(count);
}

std::string RandomHex(int digits) {
  std::string bytes(digits / 2, '\0');
  if (getentropy(bytes.data(), bytes.size()) != 0) std::abort();  // Only before Linux 3.17.
  return absl::BytesToHexString(bytes);
}

}  // namespace texsynth::server
