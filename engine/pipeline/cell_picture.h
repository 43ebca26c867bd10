// The first sample's cells as a picture that a user can look at, correct, and give back. It lies
// over the sample as given, and its joints are black.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "engine/analysis/cells.h"
#include "engine/render/atlas.h"

namespace texsynth {

// A PNG of that `size`, in which each of the `cells` of the plain view of `sample` has a colour of
// its own.
absl::StatusOr<std::string> EncodeCellPicture(const Cells& cells, const Original& sample,
                                              cv::Size size, const Context& context);

// 255 where `pixels` are neither black nor transparent.
cv::Mat1b ReadCellPicture(const cv::Mat& pixels);

}  // namespace texsynth
