// Reads Windows and OS/2 bitmaps. stb's reader lacks run lengths, and takes a truncated file for a
// whole one.
#include <array>
#include <bit>
#include <cstdlib>
#include <vector>

#include "engine/codec/bytes.h"
#include "engine/codec/reader.h"

namespace texsynth {
namespace {

constexpr size_t kFileHeaderSize = 14;
// The sizes of the second header tell its versions apart.
constexpr size_t kCoreHeader = 12;
constexpr size_t kInfoHeader = 40;
constexpr size_t kAlphaMaskHeader = 56;
constexpr size_t kProfileHeader = 124;

enum Compression { kPlain = 0, kRuns8 = 1, kRuns4 = 2, kMasks = 3, kMasksWithAlpha = 6 };

class BmpReader : public Reader {
 public:
  explicit BmpReader(absl::string_view bytes) : bytes_(bytes) {}

  absl::StatusOr<StoredLayout> ReadHeader() override {
    ByteReader in(bytes_, 10);
    data_start_ = in.Little(4);
    header_size_ = in.Little(4);
    const bool core = header_size_ == kCoreHeader;
    width_ = static_cast<int32_t>(in.Little(core ? 2 : 4));
    const int64_t height = static_cast<int32_t>(in.Little(core ? 2 : 4));
    in.Take(2);  // Planes.
    bits_ = in.Little(2);
    uint32_t colors = 0;
    if (!core) {
      compression_ = in.Little(4);
      in.Take(12);  // The size of the data, and the resolution.
      colors = in.Little(4);
      in.Take(4);
    }
    if (in.overran()) return Truncated();
    if ((!core && header_size_ < kInfoHeader) || !IsSupported()) {
      return Invalid("its kind (", bits_, " bits, compression ", compression_,
                     ") is not supported; export it as PNG");
    }
    StoredLayout layout{width_, std::abs(height)};
    layout.orientation = height > 0 ? 4 : 1;
    if (!has_runs()) layout.least_file_size = data_start_ + 1.0 * RowBytes() * layout.height;
    if (bits_ <= 8) {
      TEXSYNTH_RETURN_IF_ERROR(ReadPalette(colors));
      const auto is_grey = [](const auto& c) { return c[0] == c[1] && c[1] == c[2]; };
      layout.channels = std::all_of(palette_.begin(), palette_.end(), is_grey) ? 1 : 3;
    } else {
      ReadMasks(in, layout);
      layout.channels = masks_[3] != 0 ? 4 : 3;
      // Ten bits a channel, for one.
      const auto is_deep = [](uint32_t mask) { return std::popcount(mask) > 8; };
      if (std::any_of(masks_.begin(), masks_.end(), is_deep)) layout.depth = CV_16U;
    }
    return layout;
  }

  absl::Status ReadPixels(Image& image, const Observer& observer) override {
    image.tags.icc_profile = absl::StrCat(Profile());
    cv::Mat& pixels = image.pixels;
    ByteReader in(bytes_, data_start_);
    if (has_runs()) {
      ReadRuns(in, pixels, observer);
    } else {
      for (int y = 0; y < pixels.rows && !observer.ShouldStop(); ++y) {
        const absl::string_view row = in.Take(RowBytes());
        if (bits_ <= 8) {
          for (int x = 0; x < pixels.cols; ++x) Paint(pixels, x, y, IndexAt(row, x));
        } else if (pixels.depth() == CV_8U) {
          ReadMasked(row, pixels.channels(), pixels.ptr(y));
        } else {
          ReadMasked(row, pixels.channels(), pixels.ptr<uint16_t>(y));
        }
      }
    }
    if (in.overran()) return Truncated();
    return outside_palette_ ? OutsidePalette() : absl::OkStatus();
  }

 private:
  bool has_runs() const { return compression_ == kRuns8 || compression_ == kRuns4; }
  bool has_masks() const { return compression_ == kMasks || compression_ == kMasksWithAlpha; }
  int64_t RowBytes() const { return (width_ * bits_ + 31) / 32 * 4; }

  bool IsSupported() const {
    if (has_runs()) return bits_ == (compression_ == kRuns8 ? 8 : 4);
    if (has_masks()) return bits_ == 16 || bits_ == 32;
    return compression_ == kPlain && (bits_ == 24 || (bits_ <= 32 && std::has_single_bit(bits_)));
  }

  absl::Status ReadPalette(uint32_t colors) {
    const size_t entry_size = header_size_ == kCoreHeader ? 3 : 4;
    ByteReader in(bytes_, kFileHeaderSize + header_size_);
    if (colors == 0 || colors > 1U << bits_) colors = 1U << bits_;
    while (!in.overran() && palette_.size() < colors && in.position() + entry_size <= data_start_) {
      const uint32_t color = in.Little(entry_size);
      palette_.push_back({static_cast<uint8_t>(color >> 16), static_cast<uint8_t>(color >> 8),
                          static_cast<uint8_t>(color)});
    }
    if (in.overran()) return Truncated();
    return palette_.empty() ? OutsidePalette() : absl::OkStatus();
  }

  void ReadMasks(ByteReader& in, const StoredLayout& layout) {
    if (has_masks()) {
      const bool alpha = compression_ == kMasksWithAlpha || header_size_ >= kAlphaMaskHeader;
      for (int c = 0; c < (alpha ? 4 : 3); ++c) masks_[c] = in.Little(4);
      return;
    }
    masks_ = {0xff0000, 0xff00, 0xff, 0};
    if (bits_ == 16) masks_ = {0x7c00, 0x3e0, 0x1f, 0};
    if (bits_ != 32) return;
    // The fourth byte is padding by the rules, yet many writers keep alpha there.
    const double end = std::min<double>(bytes_.size(), layout.least_file_size);
    for (size_t i = data_start_ + 3; i < end && masks_[3] == 0; i += 4) {
      if (bytes_[i] != 0) masks_[3] = 0xff000000;
    }
  }

  absl::string_view Profile() const {
    if (header_size_ < kProfileHeader ||
        ByteReader(bytes_, kFileHeaderSize + 56).Take(4) != "DEBM") {
      return {};
    }
    ByteReader in(bytes_, kFileHeaderSize + 112);
    const size_t start = kFileHeaderSize + in.Little(4);
    return ByteReader(bytes_, start).Take(in.Little(4));
  }

  template <typename T>
  void ReadMasked(absl::string_view row, int channels, T* out) const {
    ByteReader in(row);
    for (int x = 0; x < width_; ++x) {
      const uint32_t value = in.Little(bits_ / 8);
      for (int c = 0; c < channels; ++c)
        *out++ = Widen<T>(value & masks_[c], std::max(masks_[c], 1U));
    }
  }

  int IndexAt(absl::string_view packed, size_t i) const {
    return ByteReader(packed, i * bits_ / 8).Byte() >> (8 - bits_ - i * bits_ % 8) &
           ((1 << bits_) - 1);
  }

  void Paint(cv::Mat& pixels, int64_t x, int y, size_t index) {
    outside_palette_ |= index >= palette_.size();
    if (outside_palette_ || x >= pixels.cols) return;
    std::copy_n(palette_[index].begin(), pixels.channels(), pixels.ptr(y, x));
  }

  void ReadRuns(ByteReader& in, cv::Mat& pixels, const Observer& observer) {
    enum Escape { kEndOfRow, kEndOfImage, kSkip };
    // What is skipped has the first colour.
    pixels = cv::Scalar(palette_[0][0], palette_[0][1], palette_[0][2]);
    int64_t x = 0;
    for (int y = 0; y < pixels.rows && !in.overran() && !observer.ShouldStop();) {
      const int count = in.Byte();
      const absl::string_view value = in.Take(1);
      const int code = ByteReader(value).Byte();
      if (count > 0) {
        for (int i = 0; i < count; ++i) Paint(pixels, x++, y, IndexAt(value, i % (8 / bits_)));
      } else if (code == kEndOfRow) {
        x = 0;
        ++y;
      } else if (code == kEndOfImage) {
        return;
      } else if (code == kSkip) {
        x += in.Byte();
        y += in.Byte();
      } else {
        const absl::string_view packed = in.Take((code * bits_ + 15) / 16 * 2);
        for (int i = 0; i < code; ++i) Paint(pixels, x++, y, IndexAt(packed, i));
      }
    }
  }

  absl::string_view bytes_;
  size_t data_start_ = 0;
  size_t header_size_ = 0;
  int64_t width_ = 0;
  uint32_t bits_ = 0;
  uint32_t compression_ = kPlain;
  std::vector<std::array<uint8_t, 3>> palette_;
  bool outside_palette_ = false;
  // Red, green, blue and alpha.
  std::array<uint32_t, 4> masks_{};
};

}  // namespace

std::unique_ptr<Reader> MakeBmpReader(absl::string_view bytes) {
  return std::make_unique<BmpReader>(bytes);
}

}  // namespace texsynth
