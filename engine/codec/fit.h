// Brings an image within what a format can hold.
#pragma once

#include <string>
#include <vector>

#include "engine/codec/conversion.h"
#include "engine/codec/table.h"

namespace texsynth {

struct Fitted {
  // It shares the pixels if they needed no change.
  Image image;
  // Has a warning for each thing that was lost.
  std::vector<std::string> warnings;
  // The values are colour, encoded as sRGB.
  bool is_srgb = false;
};

absl::StatusOr<Fitted> FitToFormat(const Image& image, const FormatTraits& format,
                                   const Conversion& conversion, const Context& context);

// See ShareScale.
absl::Status WidenExtremes(const Image& image, const cv::Mat1b& mask, const FormatTraits& format,
                           const Context& context, Conversion& conversion);

}  // namespace texsynth
