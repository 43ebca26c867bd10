// Writes OpenEXR scan lines with ZIP compression. The library compresses only on threads of its
// own, so it writes just the header, and the chunks are made here.
#include <ImfChannelList.h>
#include <ImfHeader.h>
#include <ImfIntAttribute.h>
#include <ImfStandardAttributes.h>
#include <ImfStdIO.h>
#include <ImfVersion.h>

#include "engine/codec/bytes.h"
#include "engine/codec/deflate.h"
#include "engine/codec/exr_channels.h"
#include "engine/codec/writer.h"

namespace texsynth {
namespace {

// Fixed by the format for ZIP.
constexpr int kRowsPerChunk = 16;

std::string HeaderBytes(const Image& image) {
  constexpr absl::string_view kNamesByChannels[] = {"Y", "YA", "RGB", "RGBA"};
  Imf::Header header(image.pixels.cols, image.pixels.rows);
  header.compression() = Imf::ZIP_COMPRESSION;
  for (const char name : kNamesByChannels[image.pixels.channels() - 1]) {
    header.channels().insert(std::string(1, name),
                             Imf::Channel(image.half ? Imf::HALF : Imf::FLOAT));
  }
  if (image.has_alpha() && !image.tags.premultiplied) {
    header.insert(kStraightAlphaAttribute, Imf::IntAttribute(1));
  }
  if (image.tags.chromaticities) {
    const auto& xy = *image.tags.chromaticities;
    const auto point = [&](int i) { return Imath::V2f(xy[2 * i], xy[2 * i + 1]); };
    Imf::addChromaticities(header, {point(1), point(2), point(3), point(0)});
  }
  Imf::StdOSStream stream;
  header.writeTo(stream);
  std::string bytes;
  AppendLittle(bytes, Imf::MAGIC, 4);
  AppendLittle(bytes, Imf::EXR_VERSION, 4);
  return bytes + stream.str();
}

// Each row as one run per channel. The format sorts channels by name, which reverses ours.
template <typename T>
cv::Mat ToRuns(const cv::Mat& strip) {
  const int channels = strip.channels();
  const int width = strip.cols;
  cv::Mat runs(strip.size(), strip.type());
  T* out = runs.ptr<T>();
  for (int y = 0; y < strip.rows; ++y) {
    for (int c = channels - 1; c >= 0; --c) {
      const T* in = strip.ptr<T>(y) + c;
      for (int x = 0; x < width; ++x) *out++ = in[x * channels];
    }
  }
  return runs;
}

// The even bytes and then the odd ones, each less the one before, plus 128.
std::string Predict(absl::string_view raw) {
  const size_t half = raw.size() / 2;
  std::string errors(raw.size(), raw[0]);
  const char* __restrict in = raw.data();
  char* __restrict out = errors.data();
  out[half] = static_cast<char>(in[1] - in[raw.size() - 2] + 128);
  for (size_t i = 1; i < half; ++i) {
    out[i] = static_cast<char>(in[2 * i] - in[2 * i - 2] + 128);
    out[half + i] = static_cast<char>(in[2 * i + 1] - in[2 * i - 1] + 128);
  }
  return errors;
}

std::string Chunk(const Image& image, cv::Range rows) {
  const cv::Mat strip = image.pixels.rowRange(rows);
  const cv::Mat runs = image.half ? ToRuns<uint16_t>(ToHalf(strip)) : ToRuns<float>(strip);
  const absl::string_view raw = Bytes(runs.data, runs.total() * runs.elemSize());
  const size_t run = strip.cols * runs.elemSize1();
  const bool grey_as_rgb =
      strip.channels() >= 3 && raw.substr(run, run) == raw.substr(2 * run, run);
  const std::string errors = Predict(raw);
  const std::string compressed =
      grey_as_rgb ? ZlibCompressRepeats(errors) : ZlibCompress(errors, errors.size() / 2);
  // Readers take a chunk that is no smaller than its pixels to be uncompressed.
  const absl::string_view data = compressed.size() < raw.size() ? compressed : raw;
  std::string chunk;
  AppendLittle(chunk, rows.start, 4);
  AppendLittle(chunk, data.size(), 4);
  absl::StrAppend(&chunk, data);
  return chunk;
}

}  // namespace

absl::StatusOr<std::string> WriteExr(const Image& image, const Context& context) {
  std::string file = RoomForFile(image);
  file += HeaderBytes(image);
  const size_t table_start = file.size();
  file.append(sizeof(uint64_t) * ((image.pixels.rows - 1) / kRowsPerChunk + 1), '\0');
  std::string table;
  const auto append = [&](const std::string& chunk) {
    AppendLittle(table, file.size(), sizeof(uint64_t));
    file += chunk;
  };
  TEXSYNTH_RETURN_IF_ERROR(EncodeStrips(
      image.pixels, kRowsPerChunk, context, [&](cv::Range rows) { return Chunk(image, rows); },
      append));
  file.replace(table_start, table.size(), table);
  return file;
}

}  // namespace texsynth
