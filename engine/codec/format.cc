#include "engine/codec/format.h"

#include "absl/strings/match.h"
#include "engine/codec/table.h"

namespace texsynth {

absl::string_view FormatName(Format format) { return TraitsOf(format).name; }

absl::string_view CompressionName(Compression compression) {
  constexpr absl::string_view kNames[] = {"none", "BC1", "BC3", "BC4", "BC5", "BC7"};
  return kNames[static_cast<int>(compression)];
}

absl::string_view FormatExtension(Format format) { return TraitsOf(format).extension; }

std::optional<Format> FormatFromExtension(absl::string_view extension) {
  if (extension.empty()) return std::nullopt;
  for (const FormatTraits& traits : AllFormats()) {
    if (absl::EqualsIgnoreCase(extension, traits.extension) ||
        absl::EqualsIgnoreCase(extension, traits.other_extension)) {
      return traits.format;
    }
  }
  return std::nullopt;
}

}  // namespace texsynth
