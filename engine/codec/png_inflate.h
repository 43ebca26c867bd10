// Decodes the usual PNG in one go, about three times as fast as libspng does row by row.
#pragma once

#include <opencv2/core/mat.hpp>

#include "absl/strings/string_view.h"

namespace texsynth {

// The room that InflatePng needs after the last of that many rows, up to cv::Mat::datalimit.
int64_t SpareBytesToInflate(int64_t rows);

// Fills the continuous `pixels` from `file`, which must not be interlaced and must store exactly
// their size and type. Returns false if the file is very large, or in any way unusual or damaged:
// that is for a decoder that can be stopped and can name the fault.
bool InflatePng(absl::string_view file, cv::Mat& pixels);

}  // namespace texsynth
