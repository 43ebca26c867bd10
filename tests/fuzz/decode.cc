#include <libdeflate.h>

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "engine/codec/bytes.h"
#include "engine/codec/codec.h"
#include "engine/runtime/status.h"
#include "tests/fuzz/targets.h"

namespace texsynth {
namespace {

// Small, for many runs a second; and so that any large allocation is a fault.
constexpr int kMaxSide = 160;

// A mutation would otherwise never get past a chunk's checksum.
std::string WithPngChecksums(absl::string_view input) {
  std::string file(input);
  if (!absl::StartsWith(input, "\x89PNG")) return file;
  for (ByteReader in(input, 8);;) {
    const absl::string_view chunk = in.Take(size_t{4} + in.Big(4));
    in.Take(4);
    if (in.overran()) return file;
    std::string checksum;
    AppendBig(checksum, libdeflate_crc32(0, chunk.data(), chunk.size()), 4);
    file.replace(in.position() - 4, 4, checksum);
  }
}

absl::Status CheckRoundTrip(const Image& image, Format format, bool lossless) {
  static Runner* const runner = MakeThreadPool(1).release();
  Observer nobody;
  TEXSYNTH_ASSIGN_OR_RETURN(const Encoded file, Encode(image, format, {*runner, nobody, 0}));
  TEXSYNTH_ASSIGN_OR_RETURN(const Image back, Decode(file.bytes, kMaxSide));
  TEXSYNTH_RETURN_IF_ERROR(Expect(back.pixels.size() == image.pixels.size(), "the size is kept"));
  if (!lossless) return absl::OkStatus();
  // WebP drops an alpha channel that is opaque everywhere.
  const cv::Mat pixels = Convert(back.pixels, back.pixels.depth(), image.pixels.channels());
  return Expect(
      pixels.type() == image.pixels.type() && cv::norm(pixels, image.pixels, cv::NORM_INF) == 0,
      "a lossless format keeps every value");
}

}  // namespace

absl::Status FuzzDecode(absl::string_view input) {
  const std::string repaired = WithPngChecksums(input);
  // With no byte to spare, so that the sanitizer sees a read past the end.
  const std::vector<char> exact(repaired.begin(), repaired.end());
  const absl::string_view bytes(exact.data(), exact.size());

  const absl::StatusOr<ImageHeader> header = Probe(bytes, kMaxSide);
  const absl::StatusOr<Image> image = Decode(bytes, kMaxSide);
  if (!image.ok()) {
    const absl::string_view message = image.status().message();
    if (!absl::IsInvalidArgument(image.status())) return image.status();
    return Expect(std::all_of(message.begin(), message.end(), absl::ascii_isprint),
                  "a refusal is plain text");
  }
  TEXSYNTH_RETURN_IF_ERROR(header.status());
  const cv::Mat& pixels = image->pixels;
  TEXSYNTH_RETURN_IF_ERROR(Expect(pixels.size() == header->size &&
                                      pixels.type() == CV_MAKETYPE(header->depth, header->channels),
                                  "the header tells what decoding gives"));
  TEXSYNTH_RETURN_IF_ERROR(
      Expect(std::isfinite(cv::norm(pixels, cv::NORM_L2)), "values are finite"));
  // A GPU texture becomes a PNG, whose colour is straight.
  const bool keeps_values = !(IsTexture(header->format) && image->tags.premultiplied);
  TEXSYNTH_RETURN_IF_ERROR(CheckRoundTrip(*image, LosslessFormatFor(*header), keeps_values));
  using enum Format;
  constexpr Format kWritable[] = {kPng, kJpeg, kTga, kTiff, kWebp, kExr, kDds, kKtx2};
  return CheckRoundTrip(*image, kWritable[input.size() % std::size(kWritable)], false);
}

}  // namespace texsynth
