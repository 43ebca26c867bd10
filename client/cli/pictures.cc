#include "client/cli/pictures.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>

#include "absl/strings/escaping.h"
#include "engine/codec/codec.h"
#include "engine/runtime/status.h"

namespace texsynth::cli {
namespace {

// These images have already passed a server's limits.
constexpr int kMaxSide = 1 << 16;

absl::StatusOr<Encoded> EncodeAlone(const Image& image, Format format) {
  const std::unique_ptr<Runner> runner = MakeThreadPool(1);
  Observer observer;
  return Encode(image, format, Context(*runner, observer, /*seed=*/0));
}

}  // namespace

absl::StatusOr<std::string> ConvertPicture(absl::string_view bytes, Format format,
                                           std::vector<std::string>& warnings) {
  TEXSYNTH_ASSIGN_OR_RETURN(const Image image, Decode(bytes, kMaxSide));
  TEXSYNTH_RETURN_IF_ERROR(CheckWritable(format, image.pixels.size()));
  TEXSYNTH_ASSIGN_OR_RETURN(Encoded encoded, EncodeAlone(image, format));
  warnings.insert(warnings.end(), encoded.warnings.begin(), encoded.warnings.end());
  return std::move(encoded.bytes);
}

absl::StatusOr<std::string> ThumbnailUrl(absl::string_view bytes, int side) {
  TEXSYNTH_ASSIGN_OR_RETURN(Image image, Decode(bytes, kMaxSide));
  const cv::Size size = image.pixels.size();
  const int longest = std::max(size.width, size.height);
  if (longest > side) {
    const cv::Size shrunk(std::max(1, size.width * side / longest),
                          std::max(1, size.height * side / longest));
    cv::resize(image.pixels, image.pixels, shrunk, 0, 0, cv::INTER_AREA);
  }
  image.pixels = Convert(image.pixels, CV_8U, image.pixels.channels());
  image.half = false;
  // JPEG keeps a page of hundreds small, but would lose alpha and smear pixel art.
  const bool png = image.has_alpha() || longest <= 128;
  TEXSYNTH_ASSIGN_OR_RETURN(const Encoded encoded,
                            EncodeAlone(image, png ? Format::kPng : Format::kJpeg));
  return absl::StrCat("data:image/", png ? "png" : "jpeg", ";base64,",
                      absl::Base64Escape(encoded.bytes));
}

}  // namespace texsynth::cli
