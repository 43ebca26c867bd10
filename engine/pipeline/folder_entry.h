// Tells a folder's images from its other files, for the rules in engine/material/folder.h.
#pragma once

#include <string>

#include "absl/strings/string_view.h"
#include "engine/material/folder.h"

namespace texsynth {

// How much of a file ProbeEntry looks at.
inline constexpr size_t kEntryHeadBytes = 16 << 10;

// The entry for a file that starts with `head`. A file that is named like an image counts as one
// whatever it holds, so that a broken map is refused rather than left out of its material.
// Thread-safe.
FolderEntry ProbeEntry(std::string name, absl::string_view head);

}  // namespace texsynth
