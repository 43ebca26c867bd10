// Reads Radiance HDR (RGBE). stb's reader knows one of the eight orientations, and takes a
// truncated file for a whole one.
#include <cmath>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "engine/codec/bytes.h"
#include "engine/codec/reader.h"

namespace texsynth {
namespace {

// The axes of the size line, for orientations 1 to 8.
constexpr absl::string_view kAxes[] = {"-Y+X", "-Y-X", "+Y-X", "+Y+X",
                                       "+X-Y", "-X-Y", "-X+Y", "+X+Y"};

// Red, green, blue, and the exponent that they share.
using Row = std::vector<cv::Vec4b>;

class HdrReader : public Reader {
 public:
  explicit HdrReader(absl::string_view bytes) : in_(bytes) {}

  absl::StatusOr<StoredLayout> ReadHeader() override {
    for (std::string line = ReadLine(); !line.empty(); line = ReadLine()) {
      if (absl::StartsWith(line, "FORMAT=") && !absl::EndsWith(line, "32-bit_rle_rgbe")) {
        return Invalid("its values are not RGBE; export it as RGB");
      }
    }
    const std::vector<std::string> words = absl::StrSplit(ReadLine(), ' ', absl::SkipEmpty());
    if (in_.overran()) return Truncated();
    StoredLayout layout{.depth = CV_32F, .channels = 3};
    if (words.size() == 4 && absl::SimpleAtoi(words[1], &layout.height) &&
        absl::SimpleAtoi(words[3], &layout.width)) {
      layout.least_file_size = 4.0 * layout.height;
      for (const absl::string_view axes : kAxes) {
        if (axes == words[0] + words[2]) return layout;
        ++layout.orientation;
      }
    }
    return DamagedOrTruncated("its header gives no size");
  }

  absl::Status ReadPixels(Image& image, const Observer& observer) override {
    std::array<float, 256> scales{};
    for (int exponent = 1; exponent < 256; ++exponent)
      scales[exponent] = std::ldexp(1.0F, exponent - 136);
    Row row(image.pixels.cols);
    for (int y = 0; y < image.pixels.rows && !observer.ShouldStop(); ++y) {
      const bool sound = ReadRow(row);
      if (in_.overran()) return Truncated();
      if (!sound) return DamagedOrTruncated("a run does not fit its row");
      float* out = image.pixels.ptr<float>(y);
      for (const cv::Vec4b& pixel : row) {
        for (int c = 0; c < 3; ++c) *out++ = pixel[c] * scales[pixel[3]];
      }
    }
    return absl::OkStatus();
  }

 private:
  // Only its start is kept.
  std::string ReadLine() {
    constexpr size_t kLongest = 100;
    std::string line;
    for (char c = in_.Byte(); c != '\n' && !in_.overran(); c = in_.Byte()) {
      if (line.size() < kLongest) line += c;
    }
    absl::StripTrailingAsciiWhitespace(&line);
    return line;
  }

  bool ReadRow(Row& row) {
    const uint32_t start = ByteReader(in_).Big(4);
    if (row.size() < 8 || row.size() > 0x7fff || start >> 15 != 0x0202 << 1)
      return ReadPixelRuns(row);
    in_.Take(4);
    return (start & 0xffff) == row.size() && ReadChannelRuns(row);
  }

  bool ReadChannelRuns(Row& row) {
    for (int c = 0; c < 4; ++c) {
      for (size_t x = 0; x < row.size();) {
        const int code = in_.Byte();
        const bool repeats = code > 128;
        const size_t end = x + (repeats ? code - 128 : code);
        if (code == 0 || end > row.size()) return false;
        const uint8_t value = repeats ? in_.Byte() : 0;
        for (; x < end; ++x) row[x][c] = repeats ? value : in_.Byte();
      }
    }
    return true;
  }

  // The older scheme: plain pixels, where (1, 1, 1, n) repeats the last one. Successive counts are
  // the digits of a larger one, lowest first.
  bool ReadPixelRuns(Row& row) {
    int shift = 0;
    for (size_t x = 0; x < row.size() && !in_.overran();) {
      const cv::Vec4b pixel{in_.Byte(), in_.Byte(), in_.Byte(), in_.Byte()};
      if (pixel[0] != 1 || pixel[1] != 1 || pixel[2] != 1) {
        row[x++] = pixel;
        shift = 0;
        continue;
      }
      const size_t end = x + (size_t{pixel[3]} << shift);
      if (x == 0 || end > row.size() || shift > 16) return false;
      for (; x < end; ++x) row[x] = row[x - 1];
      shift += 8;
    }
    return true;
  }

  ByteReader in_;
};

}  // namespace

std::unique_ptr<Reader> MakeHdrReader(absl::string_view bytes) {
  return std::make_unique<HdrReader>(bytes);
}

}  // namespace texsynth
