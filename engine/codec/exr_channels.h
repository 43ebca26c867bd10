// What the channels of an OpenEXR file hold.
#pragma once

#include <ImfHeader.h>

#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace texsynth {

// OpenEXR takes colour to be premultiplied. Multiplying would lose the colour under zero alpha and
// spoil data that is packed beside an alpha channel, so straight values are written as they are,
// and this integer attribute is 1. OpenImageIO gave it its name.
inline constexpr char kStraightAlphaAttribute[] = "oiio:UnassociatedAlpha";

struct ExrLayer {
  int part = 0;
  // Grey or red, green and blue, then alpha if there is one. A channel that the file lacks reads as
  // zero.
  std::vector<std::string> channels;
};

// The colour layer among the headers of a file's parts, or else the layer most like a picture.
absl::StatusOr<ExrLayer> ChooseLayer(const std::vector<Imf::Header>& parts);

}  // namespace texsynth
