// Each format's encoder, and the parallel strips that they share. An encoder takes only images
// that FitToFormat has prepared for it.
#pragma once

#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "engine/image/image.h"
#include "engine/runtime/context.h"
#include "engine/runtime/status.h"

namespace texsynth {

absl::StatusOr<std::string> WriteExr(const Image& image, const Context& context);
absl::StatusOr<std::string> WriteJpeg(const Image& image, const Context& context);
absl::StatusOr<std::string> WritePng(const Image& image, const Context& context);
absl::StatusOr<std::string> WriteTga(const Image& image, const Context& context);
absl::StatusOr<std::string> WriteTiff(const Image& image, const Context& context);
absl::StatusOr<std::string> WriteWebp(const Image& image, const Context& context);

// How many rows make a strip that stays in the processor's cache.
int RowsPerStrip(const cv::Mat& pixels);

// Encodes the rows of `pixels` in parallel, `rows` at a time, and hands the results to `append` in
// order, one at a time.
absl::Status EncodeStrips(const cv::Mat& pixels, int rows, const Context& context,
                          absl::FunctionRef<absl::StatusOr<std::string>(cv::Range)> encode,
                          absl::FunctionRef<void(const std::string&)> append);

// An empty string with room for `image` uncompressed, so that it is never copied as it grows.
// Pages that stay unwritten cost no memory.
std::string RoomForFile(const Image& image);

// CV_32F `pixels` as CV_16F, all finite.
cv::Mat ToHalf(const cv::Mat& pixels);

}  // namespace texsynth
