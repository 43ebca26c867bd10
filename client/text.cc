#include "client/text.h"

#include <google/protobuf/stubs/common.h>

#include <algorithm>
#include <random>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"

namespace texsynth::client {

std::string ValidUtf8(absl::string_view bytes) {
  std::string text(bytes);
  for (size_t start = 0; start < text.size();) {
    start += google::protobuf::internal::UTF8SpnStructurallyValid(
        {text.data() + start, text.size() - start});
    if (start < text.size()) text[start] = '_';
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
