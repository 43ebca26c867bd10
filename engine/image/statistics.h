// Statistics that round the same on every processor. OpenCV's own do not: for ARM64 it is compiled
// with fused multiply-adds.
#pragma once

#include <opencv2/core/mat.hpp>

namespace texsynth {

// As cv::meanStdDev, for bytes or doubles of up to four channels. All is 0 if no value counts.
void MeanAndDeviation(cv::InputArray values, cv::Scalar& mean, cv::Scalar& deviation,
                      const cv::Mat1b& mask = {});

// As cv::eigen: the eigenvalues of a `symmetric` matrix of doubles, largest first, and a unit
// eigenvector for each, in rows. A vector's sign means nothing.
void Eigendecompose(cv::InputArray symmetric, cv::OutputArray values, cv::OutputArray vectors);

}  // namespace texsynth
