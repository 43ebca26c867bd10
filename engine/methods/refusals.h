// What several methods refuse, in the same words.
#pragma once

#include "engine/runtime/status.h"

namespace texsynth {

inline absl::Status NothingToCopy() {
  return Invalid("the sample mask leaves no source to copy from; paint some of it white");
}

// `room` is the side of the sample's largest usable square.
inline absl::Status PatchTooLarge(int patch, int room) {
  return Invalid("patch_size ", patch,
                 " is larger than the sample, whose largest usable square is ", room, "x", room,
                 "; set patch_size to at most ", room, " or leave it unset");
}

}  // namespace texsynth
