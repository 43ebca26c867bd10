// Applies a source map to the pixels of a map, at their own depth and channels.
#pragma once

#include "absl/status/statusor.h"
#include "engine/image/source_map.h"
#include "engine/runtime/context.h"

namespace texsynth {

// Exact copies of the `atlas` pixels that `sources` name; zeros for kNoSource.
absl::StatusOr<cv::Mat> Render(const cv::Mat& atlas, const SourceMap& sources,
                               const Context& context);

// `pixels` with an alpha channel: their own alpha, or opaque, times `coverage`.
cv::Mat WithCoverage(const cv::Mat& pixels, const cv::Mat1b& coverage);

// Scales the colour channels of `pixels` by `coverage`.
void ScaleByCoverage(cv::Mat& pixels, const cv::Mat1b& coverage);

}  // namespace texsynth
