#include "client/text.h"

#include <algorithm>
#include <random>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "server/text/encoding.h"

namespace texsynth::client {

std::string ValidUtf8(absl::string_view bytes) {
  std::string text(bytes);
  for (size_t start = 0; start < text.size();) {
    const size_t length = Utf8CharacterLength(bytes.substr(start));
    if (length == 0) text[start] = '_';
    start += std::max<size_t>(length, 1);
  }
  return text;
}

std::string ImageName(absl::string_view file_name) {
  std::string name = ValidUtf8(file_name);
  std::ranges::replace_if(name, absl::ascii_iscntrl, '_');
  return name;
}

std::string Printable(absl::string_view text) {
  std::string printable;
  for (const char c : text) {
    if (absl::ascii_iscntrl(c) && c != '\n') {
      absl::StrAppendFormat(&printable, "\\x%02x", c);
    } else {
      printable += c;
    }
  }
  return printable;
}

std::string RandomName() {
  std::random_device random;
  return absl::StrFormat("%08x%08x%08x%08x", random(), random(), random(), random());
}

}  // namespace texsynth::client
