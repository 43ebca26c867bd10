// Reads the first image of a TIFF file. libtiff unpacks the rows and tiles, but its RGBA interface
// would reduce them to 8 bits and premultiply them, so their values are interpreted here.
#include <Imath/half.h>

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <cstring>
#include <optional>
#include <vector>

#include "engine/codec/color_profile.h"
#include "engine/codec/reader.h"
#include "engine/codec/tiff_file.h"

namespace texsynth {
namespace {

template <typename T>
T ValueAt(const uint8_t* row, size_t index) {
  T value;
  std::memcpy(&value, row + index * sizeof(T), sizeof(T));
  return value;
}

class TiffReader : public Reader {
 public:
  explicit TiffReader(absl::string_view bytes) : file_(bytes) {}

  absl::StatusOr<StoredLayout> ReadHeader() override {
    if (file_.get() == nullptr) return Damaged();
    StoredLayout layout{file_.Field<uint32_t>(TIFFTAG_IMAGEWIDTH),
                        file_.Field<uint32_t>(TIFFTAG_IMAGELENGTH)};
    layout.orientation = file_.Field<uint16_t>(TIFFTAG_ORIENTATION);
    bits_ = file_.Field<uint16_t>(TIFFTAG_BITSPERSAMPLE);
    stored_channels_ = file_.Field<uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
    number_ = file_.Field<uint16_t>(TIFFTAG_SAMPLEFORMAT);
    model_ = file_.Field<uint16_t>(TIFFTAG_PHOTOMETRIC);
    planar_ = file_.Field<uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE;
    const auto compression = file_.Field<uint16_t>(TIFFTAG_COMPRESSION);
    if (TIFFIsCODECConfigured(compression) == 0 || compression == COMPRESSION_OJPEG) {
      return Invalid("compression ", compression, " is not supported; export it with ZIP or LZW");
    }
    if (model_ == PHOTOMETRIC_YCBCR && compression == COMPRESSION_JPEG && !planar_) {
      TIFFSetField(file_.get(), TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
      model_ = PHOTOMETRIC_RGB;
    }
    TEXSYNTH_RETURN_IF_ERROR(CheckChannelCount(stored_channels_));
    TEXSYNTH_ASSIGN_OR_RETURN(layout.depth, Depth());
    TEXSYNTH_ASSIGN_OR_RETURN(layout.channels, Channels());
    if (layout.channels % 2 == 0) FindAlpha(layout.channels);
    if (model_ == PHOTOMETRIC_PALETTE) {
      TEXSYNTH_ASSIGN_OR_RETURN(layout.depth, ReadPalette());
    }

    block_ = {static_cast<int>(layout.width), 1};
    if (tiled()) {
      const auto width = file_.Field<uint32_t>(TIFFTAG_TILEWIDTH);
      const auto height = file_.Field<uint32_t>(TIFFTAG_TILELENGTH);
      TEXSYNTH_RETURN_IF_ERROR(
          CheckTileSize(width, height, (stored_channels_ * bits_ + 7) / 8, layout));
      block_ = cv::Size(width, height);
    }
    return layout;
  }

  absl::Status ReadPixels(Image& image, const Observer& observer) override {
    ReadTags(image);
    // Indices and inks are gathered apart, because they may arrive a plane at a time.
    cv::Mat values = image.pixels;
    const int alpha = image.has_alpha() ? 1 : 0;
    if (model_ == PHOTOMETRIC_PALETTE) values = cv::Mat(values.size(), CV_16UC(1 + alpha));
    if (model_ == PHOTOMETRIC_SEPARATED) {
      values = cv::Mat(values.size(), CV_MAKETYPE(values.depth(), 4 + alpha));
    }
    TEXSYNTH_RETURN_IF_ERROR(ReadValues(values, observer));
    if (observer.ShouldStop()) return absl::OkStatus();
    if (model_ == PHOTOMETRIC_SEPARATED) {
      // A profile of inks is applied now, since it does not describe the RGB that they become.
      const InkConverter converter(std::exchange(image.tags.icc_profile, ""), image.pixels.type(),
                                   /*inverted=*/false);
      for (int y = 0; converter && y < values.rows && !observer.ShouldStop(); ++y) {
        converter.Convert(values.ptr(y), values.cols, image.pixels.ptr(y));
      }
      if (converter) return absl::OkStatus();
    }
    if (image.pixels.depth() == CV_8U) ToColor<uint8_t>(values, image.pixels);
    if (image.pixels.depth() == CV_16U) ToColor<uint16_t>(values, image.pixels);
    if (image.pixels.depth() == CV_32F) ToColor<float>(values, image.pixels);
    return absl::OkStatus();
  }

 private:
  bool tiled() const { return TIFFIsTiled(file_.get()) != 0; }

  absl::Status Damaged() const { return DamagedOrTruncated(file_.error()); }

  absl::StatusOr<int> Depth() const {
    if (number_ == SAMPLEFORMAT_IEEEFP && (bits_ == 16 || bits_ == 32 || bits_ == 64))
      return CV_32F;
    if (number_ == SAMPLEFORMAT_UINT || number_ == SAMPLEFORMAT_INT ||
        number_ == SAMPLEFORMAT_VOID) {
      if (bits_ >= 1 && bits_ <= 16) return bits_ <= 8 ? CV_8U : CV_16U;
      if (bits_ == 32) return CV_32F;
    }
    return Invalid("its ", bits_, "-bit values of sample format ", number_,
                   " are not supported; export it as 8-bit, 16-bit or 32-bit float");
  }

  absl::StatusOr<int> Channels() const {
    const int stored = stored_channels_;
    if (model_ == PHOTOMETRIC_MINISBLACK) return std::min(stored, 4);
    if (model_ == PHOTOMETRIC_MINISWHITE) return std::min(stored, 2);
    if (model_ == PHOTOMETRIC_RGB && stored >= 3) return std::min(stored, 4);
    if (model_ == PHOTOMETRIC_PALETTE) return stored > 1 ? 4 : 3;
    if (model_ == PHOTOMETRIC_SEPARATED && stored >= 4) return stored > 4 ? 4 : 3;
    const bool lab = model_ >= PHOTOMETRIC_CIELAB && model_ <= PHOTOMETRIC_ITULAB;
    return Invalid("its colour model (", lab ? "Lab" : absl::StrCat("number ", model_), " with ",
                   stored, " channels) is not supported; export it as grey or RGB");
  }

  // Takes the first extra channel that is declared as alpha, or else the first.
  void FindAlpha(int channels) {
    const int colors = model_ == PHOTOMETRIC_PALETTE     ? 1
                       : model_ == PHOTOMETRIC_SEPARATED ? 4
                                                         : channels - 1;
    alpha_index_ = colors;
    uint16_t extras = 0;
    uint16_t* kinds = nullptr;
    // Some writers leave the tag out of their RGBA files.
    if (TIFFGetField(file_.get(), TIFFTAG_EXTRASAMPLES, &extras, &kinds) == 0) return;
    const int first_extra = stored_channels_ - extras;
    for (int index = std::max(colors, first_extra); index < stored_channels_; ++index) {
      alpha_kind_ = kinds[index - first_extra];
      if (alpha_kind_ == EXTRASAMPLE_UNSPECIFIED) continue;
      alpha_index_ = index;
      return;
    }
  }

  // Where the file has channel `c` of the `channels` that are read.
  int StoredIndex(int c, int channels) const {
    return c == channels - 1 ? alpha_index_.value_or(c) : c;
  }

  // Returns the depth that the colours need.
  absl::StatusOr<int> ReadPalette() {
    uint16_t* tables[3] = {};
    if (bits_ > 16 || number_ != SAMPLEFORMAT_UINT ||
        TIFFGetField(file_.get(), TIFFTAG_COLORMAP, &tables[0], &tables[1], &tables[2]) == 0) {
      return Invalid("it has no usable palette; export it as RGB");
    }
    for (int i = 0; i < 1 << bits_; ++i) {
      for (const uint16_t* table : tables) palette_.push_back(table[i]);
    }
    // Writers widen 8-bit colours by 257 or by 256, or not at all.
    for (const int factor : {257, 256, 1}) {
      const auto is_narrow = [&](int value) { return value % factor == 0 && value / factor < 256; };
      if (!std::all_of(palette_.begin(), palette_.end(), is_narrow)) continue;
      for (uint16_t& value : palette_) value /= factor;
      return CV_8U;
    }
    return CV_16U;
  }

  void ReadTags(Image& image) const {
    // Inverting or converting half floats gives values that they cannot hold.
    const bool as_stored = model_ == PHOTOMETRIC_MINISBLACK || model_ == PHOTOMETRIC_RGB;
    image.half = as_stored && number_ == SAMPLEFORMAT_IEEEFP && bits_ == 16;
    uint32_t size = 0;
    char* profile = nullptr;
    if (TIFFGetField(file_.get(), TIFFTAG_ICCPROFILE, &size, &profile) != 0 &&
        size <= kMaxMetadataBytes) {
      image.tags.icc_profile.assign(profile, size);
    }
    image.tags.premultiplied = alpha_kind_ == EXTRASAMPLE_ASSOCALPHA;
    image.tags.unspecified_alpha = alpha_kind_ == EXTRASAMPLE_UNSPECIFIED;
  }

  absl::Status ReadValues(cv::Mat& values, const Observer& observer) {
    const size_t row_bytes =
        (size_t{1} * block_.width * (planar_ ? 1 : stored_channels_) * bits_ + 7) / 8;
    if (row_bytes != (tiled() ? TIFFTileRowSize64(file_.get()) : TIFFScanlineSize64(file_.get()))) {
      return DamagedOrTruncated("its rows have the wrong length");
    }
    // Two spare bytes for UnsignedAt.
    std::vector<uint8_t> block(row_bytes * block_.height + 2);
    file_.ClearError();
    for (int plane = 0; plane < (planar_ ? values.channels() : 1); ++plane) {
      const int stored = planar_ ? StoredIndex(plane, values.channels()) : 0;
      for (int y = 0; y < values.rows; y += block_.height) {
        for (int x = 0; x < values.cols && !observer.ShouldStop(); x += block_.width) {
          const tmsize_t result =
              tiled()
                  ? TIFFReadEncodedTile(file_.get(), TIFFComputeTile(file_.get(), x, y, 0, stored),
                                        block.data(), row_bytes * block_.height)
                  : TIFFReadScanline(file_.get(), block.data(), y, stored);
          if (result < 0 || !file_.error().empty()) return Damaged();
          cv::Mat part = values(cv::Rect({x, y}, block_) & cv::Rect({}, values.size()));
          if (part.depth() == CV_8U) Unpack<uint8_t>(block.data(), row_bytes, plane, part);
          if (part.depth() == CV_16U) Unpack<uint16_t>(block.data(), row_bytes, plane, part);
          if (part.depth() == CV_32F) Unpack<float>(block.data(), row_bytes, plane, part);
        }
      }
    }
    return absl::OkStatus();
  }

  // Signed values are moved up by half their range.
  uint32_t UnsignedAt(const uint8_t* row, size_t index) const {
    const uint32_t sign = number_ == SAMPLEFORMAT_INT ? 1U << (bits_ - 1) : 0;
    if (bits_ == 8) return row[index] ^ sign;
    if (bits_ == 16) return ValueAt<uint16_t>(row, index) ^ sign;
    if (bits_ == 32) return ValueAt<uint32_t>(row, index) ^ sign;
    const uint8_t* at = row + index * bits_ / 8;
    const uint32_t window = at[0] << 16 | at[1] << 8 | at[2];
    return (window >> (24 - bits_ - index * bits_ % 8) & ((1U << bits_) - 1)) ^ sign;
  }

  float FloatAt(const uint8_t* row, size_t index) const {
    if (number_ != SAMPLEFORMAT_IEEEFP) return UnsignedAt(row, index) / double{UINT32_MAX};
    if (bits_ == 16) return imath_half_to_float(ValueAt<uint16_t>(row, index));
    if (bits_ == 32) return ValueAt<float>(row, index);
    const auto value = ValueAt<double>(row, index);
    return std::abs(value) > FLT_MAX ? std::copysign(HUGE_VAL, value) : value;
  }

  template <typename T>
  void Unpack(const uint8_t* block, size_t row_bytes, int plane, cv::Mat& part) const {
    const int channels = part.channels();
    const int stride = planar_ ? 1 : stored_channels_;
    const bool widen = bits_ != 8 * sizeof(T) && model_ != PHOTOMETRIC_PALETTE;
    for (int y = 0; y < part.rows; ++y, block += row_bytes) {
      for (int c = 0; c < std::min(stride, channels); ++c) {
        T* out = part.ptr<T>(y) + plane + c;
        const int offset = planar_ ? 0 : StoredIndex(c, channels);
        for (int x = 0; x < part.cols; ++x) {
          if constexpr (std::is_floating_point_v<T>) {
            out[x * channels] = FloatAt(block, x * stride + offset);
          } else {
            const uint32_t value = UnsignedAt(block, x * stride + offset);
            out[x * channels] = widen ? Widen<T>(value, (1U << bits_) - 1) : value;
          }
        }
      }
    }
  }

  // Grey and RGB values are already in `pixels`.
  template <typename T>
  void ToColor(const cv::Mat& values, cv::Mat& pixels) const {
    if (model_ == PHOTOMETRIC_MINISBLACK || model_ == PHOTOMETRIC_RGB) return;
    const double white = FullScale(pixels.depth());
    const int channels = pixels.channels();
    for (size_t i = 0; i < pixels.total(); ++i) {
      T* out = pixels.ptr<T>() + i * channels;
      if (model_ == PHOTOMETRIC_MINISWHITE) {
        out[0] = white - out[0];
      } else if (model_ == PHOTOMETRIC_PALETTE) {
        const uint16_t* in = values.ptr<uint16_t>() + i * values.channels();
        std::copy_n(&palette_[3 * in[0]], 3, out);
        if (channels == 4) out[3] = cv::saturate_cast<T>(in[1] * white / ((1 << bits_) - 1));
      } else {
        const T* in = values.ptr<T>() + i * values.channels();
        for (int c = 0; c < 3; ++c) {
          out[c] = cv::saturate_cast<T>((white - in[c]) * (white - in[3]) / white);
        }
        if (channels == 4) out[3] = in[4];
      }
    }
  }

  TiffFile file_;
  int bits_ = 0;
  int stored_channels_ = 0;
  int number_ = SAMPLEFORMAT_UINT;
  int model_ = PHOTOMETRIC_MINISBLACK;
  bool planar_ = false;
  // Among the stored channels, if the image has alpha.
  std::optional<int> alpha_index_;
  int alpha_kind_ = EXTRASAMPLE_UNASSALPHA;
  // What one call to libtiff unpacks: a tile or a row.
  cv::Size block_;
  // Red, green and blue of each index.
  std::vector<uint16_t> palette_;
};

}  // namespace

std::unique_ptr<Reader> MakeTiffReader(absl::string_view bytes) {
  return std::make_unique<TiffReader>(bytes);
}

}  // namespace texsynth
