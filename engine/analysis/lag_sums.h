// The sums of products of a plane with its own shifted copies, by the fast Fourier transform.
#pragma once

#include <opencv2/core/mat.hpp>

#include "engine/runtime/runner.h"

namespace texsynth {

// The sums for `a` and for `b`, as two channels. Column x and row y have the shift
// (x, y - reach.height), for shifts of up to `reach`; the opposite shift has the same sum. The sums
// must fit an int. They are exact, and so the same on every processor.
cv::Mat2i LagSums(const cv::Mat1s& a, const cv::Mat1s& b, cv::Size reach, Runner& runner);

}  // namespace texsynth
