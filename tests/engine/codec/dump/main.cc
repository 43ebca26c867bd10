// Lets tests/e2e/test_formats.py see the codec without the rest of the engine.
//   codec_dump <FILE              prints a line "HEIGHT WIDTH CHANNELS TYPE ALPHA", then the pixels
//   codec_dump EXTENSION <FILE    prints FILE in that format, with warnings on stderr
#include <iostream>
#include <sstream>

#include "engine/codec/codec.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

absl::Status Dump(std::optional<Format> format) {
  std::ostringstream file;
  file << std::cin.rdbuf();
  TEXSYNTH_ASSIGN_OR_RETURN(const Image image, Decode(file.str(), 8192));
  const cv::Mat& pixels = image.pixels;
  if (!format) {
    std::cout << pixels.rows << ' ' << pixels.cols << ' ' << pixels.channels() << ' '
              << (pixels.depth() == CV_32F ? 'f' : 'u') << pixels.elemSize1() << ' '
              << (image.tags.premultiplied ? "premultiplied" : "straight") << '\n';
    std::cout.write(pixels.ptr<char>(), pixels.total() * pixels.elemSize());
    return absl::OkStatus();
  }
  Observer nobody;
  TEXSYNTH_ASSIGN_OR_RETURN(const Encoded encoded,
                            Encode(image, *format, {*MakeThreadPool(), nobody, 0}));
  for (const std::string& warning : encoded.warnings) std::cerr << warning << '\n';
  std::cout << encoded.bytes;
  return absl::OkStatus();
}

}  // namespace
}  // namespace texsynth

int main(int argc, char** argv) {
  std::ios::sync_with_stdio(false);
  const absl::Status status =
      texsynth::Dump(texsynth::FormatFromExtension(argc > 1 ? argv[1] : ""));
  if (!status.ok()) std::cerr << status.message() << '\n';
  return status.ok() ? 0 : 1;
}
