// The EXIF block that cameras put in their files.
#pragma once

#include <optional>

#include "absl/strings/string_view.h"

namespace texsynth {

// From an EXIF block, with or without its "Exif" prefix. 1 if it is damaged or does not say.
int ExifOrientation(absl::string_view exif);

// The focal length in units of the picture's diagonal, if `file`, such as a JPEG or HEIC, holds an
// EXIF block that gives its equivalent on 35 mm film.
std::optional<double> ExifFocalLength(absl::string_view file);

}  // namespace texsynth
