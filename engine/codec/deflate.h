// Deflate for predicted image rows, built for speed. Thread-safe.
#pragma once

#include <string>

#include "absl/strings/string_view.h"

namespace texsynth {

// Deflate blocks that end on a byte boundary and leave the stream open, so that pieces compressed
// apart can be joined.
std::string DeflatePiece(absl::string_view bytes);

// What goes before and after the pieces to make a zlib stream. `adler` is of all the input.
std::string ZlibHead();
std::string ZlibTail(uint32_t adler);

// A whole zlib stream. The bytes from `split` on are of a smoother kind, and get their own code.
std::string ZlibCompress(absl::string_view bytes, size_t split = absl::string_view::npos);

// The same for bytes known to repeat, perhaps further apart than ZlibCompress would notice.
std::string ZlibCompressRepeats(absl::string_view bytes);

}  // namespace texsynth
