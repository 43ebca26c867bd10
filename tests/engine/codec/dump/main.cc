// Lets tests/e2e/test_formats.py see the codec without the rest of the engine.
//   codec_dump FILE              prints "HEIGHT WIDTH CHANNELS TYPE ALPHA", a newline, and the
//   pixels codec_dump FILE EXTENSION    prints FILE in that format, with warnings on stderr
#include <fstream>
#include <iostream>
#include <sstream>

#include "engine/codec/codec.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

absl::Status Dump(const char* path, std::optional<Format> format) {
  std::ostringstream file;
  file << std::ifstream(path, std::ios::binary).rdbuf();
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
  if (argc < 2) return 2;
  const absl::Status status =
      texsynth::Dump(argv[1], texsynth::FormatFromExtension(argc > 2 ? argv[2] : ""));
  if (!status.ok()) std::cerr << status.message() << '\n';
  return status.ok() ? 0 : 1;
}
