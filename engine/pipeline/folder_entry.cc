#include "engine/pipeline/folder_entry.h"

#include <limits>

#include "engine/codec/codec.h"
#include "engine/codec/signature.h"

namespace texsynth {

FolderEntry ProbeEntry(std::string name, absl::string_view head) {
  head = head.substr(0, kEntryHeadBytes);
  const size_t dot = name.rfind('.');
  const bool named_so = dot != name.npos && FormatFromExtension(name.substr(dot + 1));
  FolderEntry entry{.name = std::move(name)};
  if (!named_so && !Identify(head).ok()) {
    entry.content =
        LooksLikeImage(head) ? FolderEntry::Content::kForeignImage : FolderEntry::Content::kOther;
  } else if (const auto header = Probe(head, std::numeric_limits<int16_t>::max()); header.ok()) {
    entry.size = {header->size.width, header->size.height};
  } else if (const auto format = Identify(head); format.ok() && IsTexture(*format)) {
    // It may be a cube map, or have a compression that is not read.
    entry.content = FolderEntry::Content::kForeignImage;
  }
  return entry;
}

}  // namespace texsynth
