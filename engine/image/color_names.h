// Colours as text.
#pragma once

#include <opencv2/core/matx.hpp>
#include <optional>
#include <string>

#include "absl/strings/string_view.h"

namespace texsynth {

// Opaque RGBA from #rrggbb, #rgb or one of ColorNames, in any letter case.
std::optional<cv::Vec4b> ParseColor(absl::string_view text);

// For messages. The colours are those of CSS.
std::string ColorNames();

}  // namespace texsynth
