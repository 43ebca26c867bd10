// PNG's vector filters and its quick decoder, against the specification written out plainly.
#include <gtest/gtest.h>
#include <zlib.h>

#include <cstdlib>
#include <opencv2/core.hpp>
#include <vector>

#include "engine/codec/bytes.h"
#include "engine/codec/codec.h"
#include "engine/codec/deflate.h"
#include "engine/codec/png_filters.h"
#include "engine/codec/png_inflate.h"
#include "tests/engine/codec/trips.h"
#include "tests/support/runners.h"
#include "tests/support/simd_targets.h"

namespace texsynth {
namespace {

using Row = std::vector<uint8_t>;

Row Filtered(PngFilter filter, const Row& row, const Row& above, size_t step) {
  Row filtered(row.size());
  for (size_t i = 0; i < row.size(); ++i) {
    const int a = i < step ? 0 : row[i - step];
    const int b = above[i];
    const int c = i < step ? 0 : above[i - step];
    const auto away = [p = a + b - c](int value) { return std::abs(p - value); };
    const int paeth = away(a) <= away(b) && away(a) <= away(c) ? a : away(b) <= away(c) ? b : c;
    const int predictions[] = {0, a, b, (a + b) / 2, paeth};
    filtered[i] = row[i] - predictions[static_cast<int>(filter)];
  }
  return filtered;
}

std::string Chunk(const std::string& type, const std::string& data) {
  const std::string body = type + data;
  std::string chunk;
  AppendBig(chunk, data.size(), 4);
  chunk += body;
  AppendBig(chunk, crc32(0, Unsigned(body), body.size()), 4);
  return chunk;
}

// The rows as a file stores them before compression. They take each filter in turn.
std::string FilteredRows(const cv::Mat& pixels, int first_filter) {
  const size_t size = pixels.cols * pixels.elemSize();
  std::string rows;
  Row above(size);
  for (int y = 0; y < pixels.rows; ++y) {
    Row row(pixels.ptr(y), pixels.ptr(y) + size);
    for (size_t i = 0; i < size && pixels.depth() == CV_16U; i += 2) std::swap(row[i], row[i + 1]);
    const auto filter = static_cast<PngFilter>((first_filter + y) % 5);
    const Row filtered = Filtered(filter, row, above, pixels.elemSize());
    rows += static_cast<char>(filter);
    rows.append(filtered.begin(), filtered.end());
    above = row;
  }
  return rows;
}

// The signature and the header of a file for `pixels`.
std::string HeadOf(const cv::Mat& pixels) {
  return Encode({pixels}, Format::kPng, TestContext()).value().bytes.substr(0, 33);
}

cv::Mat Noise(cv::Size size, int type) {
  cv::Mat pixels(size, type);
  cv::RNG(size.width).fill(pixels, cv::RNG::UNIFORM, 0, FullScale(pixels.depth()) + 1);
  return pixels;
}

// Memory for InflatePng to fill with `pixels`.
cv::Mat RoomFor(const cv::Mat& pixels) {
  cv::Mat room(pixels.rows + SpareBytesToInflate(pixels.rows), pixels.cols, pixels.type());
  room.resize(pixels.rows);
  return room;
}

TEST(Png, PaethPredictsAsSpecifiedForEveryThreeNeighbours) {
  // Each pair of bytes holds one case: a corner and an up, above a left and the byte to predict.
  Row above(2 << 16);
  for (size_t i = 0; i < above.size(); ++i) above[i] = i % 2 == 0 ? i >> 9 : i >> 1;
  for (int left = 0; left < 256; ++left) {
    const Row row(above.size(), left);
    const Row expected = Filtered(PngFilter::kPaeth, row, above, 1);
    Row filtered(row.size() + kPngRowSlack);
    Row padded = above;
    padded.resize(filtered.size());
    Row restored(filtered.size());
    PaethFilterPngRow(row.data(), above.data(), row.size(), 1, filtered.data());
    UnfilterPngRow(PngFilter::kPaeth, filtered.data(), padded.data(), row.size(), 1,
                   restored.data());
    ASSERT_TRUE(std::equal(expected.begin(), expected.end(), filtered.begin())) << left;
    ASSERT_TRUE(std::equal(row.begin(), row.end(), restored.begin())) << left;
  }
}

double BitsPerValue(const cv::Mat& pixels) {
  const size_t bytes = Encode({pixels}, Format::kPng, TestContext()).value().bytes.size();
  return 8.0 * static_cast<double>(bytes) / static_cast<double>(pixels.total());
}

TEST(Png, ASmoothPictureIsCodedNearItsEntropyAndAFlatOneBelowABit) {
  // Paeth's predictions miss these values by little, as they do those of a smooth normal map.
  cv::Mat1b faint(512, 512);
  cv::RNG(1).fill(faint, cv::RNG::UNIFORM, 0, 2);
  EXPECT_LT(BitsPerValue(faint), 1.85);
  // The flat part lies away from the place where matches are tried.
  cv::Mat1b partly(64, 1024, uint8_t{7});
  Noise({1024, 6}, CV_8UC1).copyTo(partly.rowRange(38, 44));
  EXPECT_LT(BitsPerValue(partly), 1);
}

TEST(Png, EveryFilterAndLayoutIsReadAndWrittenOnEveryInstructionSet) {
  for (int layout = 0; layout < 8; ++layout) {
    for (const int width : {1, 2, 3, 21, 63, 64, 65, 70, 128, 203}) {
      SCOPED_TRACE(absl::StrCat("layout ", layout, ", width ", width));
      const cv::Mat pixels =
          Noise({width, 11}, CV_MAKETYPE(layout < 4 ? CV_8U : CV_16U, layout % 4 + 1));
      const std::string stream = ZlibCompress(FilteredRows(pixels, layout));
      const std::string file = HeadOf(pixels) + Chunk("IDAT", stream.substr(0, 5)) +
                               Chunk("IDAT", "") + Chunk("IDAT", stream.substr(5)) +
                               Chunk("tIME", "\x07\xea\x01\x01\x01\x01\x01") + Chunk("IEND", "");
      ForEachSimdTarget([&] {
        cv::Mat read = RoomFor(pixels);
        ASSERT_TRUE(InflatePng(file, read));
        EXPECT_TRUE(Same(read, pixels));
        // OpenCV's filters must not see the rows that were spare.
        cv::Size whole;
        cv::Point offset;
        Decode(file, kMaxSide).value().pixels.locateROI(whole, offset);
        EXPECT_EQ(whole, pixels.size());
        EXPECT_TRUE(Same(Through(Format::kPng, {pixels}).image.pixels, pixels));
      });
    }
  }
}

TEST(Png, DamageIsLeftToTheDecoderThatNamesIt) {
  const cv::Mat pixels = Noise({9, 7}, CV_8UC3);
  const std::string rows = FilteredRows(pixels, 0);
  const std::string stream = ZlibCompress(rows);
  const std::string data = Chunk("IDAT", stream);
  const std::string end = Chunk("IEND", "");
  std::string wrong_checksum = data;
  wrong_checksum.back() ^= 1;
  for (const std::string& chunks : {
           data,
           wrong_checksum + end,
           Chunk("IDAT", ZlibCompress(rows.substr(0, rows.size() - 1))) + end,
           Chunk("IDAT", ZlibCompress("\5" + rows.substr(1))) + end,
           Chunk("IDAT", stream.substr(0, 9)) + Chunk("teSt", "") +
               Chunk("IDAT", stream.substr(9)) + end,
       }) {
    const std::string file = HeadOf(pixels) + chunks;
    cv::Mat read = RoomFor(pixels);
    EXPECT_FALSE(InflatePng(file, read));
    EXPECT_TRUE(absl::IsInvalidArgument(Decode(file, kMaxSide).status()));
  }
}

}  // namespace
}  // namespace texsynth
