// Reads PNG with libspng, but for the pixels that InflatePng takes.
#include <spng.h>

#include <new>

#include "engine/codec/bytes.h"
#include "engine/codec/exif.h"
#include "engine/codec/png_inflate.h"
#include "engine/codec/reader.h"

namespace texsynth {
namespace {

absl::Status Check(int error) {
  if (error == SPNG_OK) return absl::OkStatus();
  if (error == SPNG_IO_EOF || error == SPNG_EOF) return Truncated();
  if (error == SPNG_EMEM) throw std::bad_alloc();
  if (error == SPNG_ECHUNK_LIMITS) return TooMuchMetadata();
  return DamagedOrTruncated(spng_strerror(error));
}

class PngReader : public Reader {
 public:
  explicit PngReader(absl::string_view bytes) : bytes_(bytes), png_(spng_ctx_new(0)) {
    if (png_ == nullptr) throw std::bad_alloc();
  }
  ~PngReader() override { spng_ctx_free(png_); }

  absl::StatusOr<StoredLayout> ReadHeader() override {
    spng_set_chunk_limits(png_, kMaxMetadataBytes, 2 * kMaxMetadataBytes);
    TEXSYNTH_RETURN_IF_ERROR(Check(spng_set_png_buffer(png_, bytes_.data(), bytes_.size())));
    spng_ihdr header{};
    TEXSYNTH_RETURN_IF_ERROR(Check(spng_get_ihdr(png_, &header)));
    spng_trns transparency{};
    const int found = spng_get_trns(png_, &transparency);
    if (found != SPNG_ECHUNKAVAIL) TEXSYNTH_RETURN_IF_ERROR(Check(found));

    const bool deep = header.bit_depth == 16;
    const bool keyed = found == SPNG_OK;
    StoredLayout layout{header.width, header.height, deep ? CV_16U : CV_8U};
    switch (header.color_type) {
      case SPNG_COLOR_TYPE_GRAYSCALE:
        layout.channels = keyed ? 2 : 1;
        if (keyed) {
          output_ = deep ? SPNG_FMT_GA16 : SPNG_FMT_GA8;
        } else if (!deep) {
          output_ = SPNG_FMT_G8;
        }
        break;
      case SPNG_COLOR_TYPE_GRAYSCALE_ALPHA:
        layout.channels = 2;
        break;
      case SPNG_COLOR_TYPE_TRUECOLOR_ALPHA:
        layout.channels = 4;
        break;
      default:
        layout.channels = keyed ? 4 : 3;
        if (keyed) {
          output_ = deep ? SPNG_FMT_RGBA16 : SPNG_FMT_RGBA8;
        } else if (!deep) {
          output_ = SPNG_FMT_RGB8;
        }
    }
    is_plain_ = header.bit_depth >= 8 && header.color_type != SPNG_COLOR_TYPE_INDEXED && !keyed &&
                header.interlace_method == SPNG_INTERLACE_NONE;
    if (is_plain_) layout.spare_bytes = SpareBytesToInflate(header.height);
    if (spng_exif exif{}; spng_get_exif(png_, &exif) == SPNG_OK) {
      layout.orientation = ExifOrientation({exif.data, exif.length});
    }
    constexpr double kBestDeflateRatio = 1032;
    layout.least_file_size =
        header.bit_depth / 8.0 * header.width * header.height / kBestDeflateRatio;
    return layout;
  }

  absl::Status ReadPixels(Image& image, const Observer& observer) override {
    image.tags = Tags();
    if (is_plain_ && InflatePng(bytes_, image.pixels)) return absl::OkStatus();
    const int flags = SPNG_DECODE_PROGRESSIVE | SPNG_DECODE_TRNS;
    int error = spng_decode_image(png_, nullptr, 0, output_, flags);
    while (error == SPNG_OK && !observer.ShouldStop()) {
      spng_row_info row{};
      error = spng_get_row_info(png_, &row);
      if (error != SPNG_OK) break;
      error = spng_decode_row(png_, image.pixels.ptr(row.row_num), image.pixels.step);
    }
    // The last checksum comes after the last row.
    return Check(error == SPNG_EOI ? spng_decode_chunks(png_) : error);
  }

 private:
  ColorTags Tags() const {
    ColorTags tags;
    if (spng_iccp icc{}; spng_get_iccp(png_, &icc) == SPNG_OK) {
      tags.icc_profile.assign(icc.profile, icc.profile_len);
    }
    if (uint8_t intent = 0; spng_get_srgb(png_, &intent) == SPNG_OK) tags.srgb_intent = intent;
    if (double gamma = 0; spng_get_gama(png_, &gamma) == SPNG_OK) tags.gamma = gamma;
    if (spng_chrm c{}; spng_get_chrm(png_, &c) == SPNG_OK) {
      tags.chromaticities = {c.white_point_x, c.white_point_y, c.red_x,  c.red_y,
                             c.green_x,       c.green_y,       c.blue_x, c.blue_y};
    }
    return tags;
  }

  absl::string_view bytes_;
  spng_ctx* png_;
  // SPNG_FMT_PNG is the file's own layout, in this machine's byte order.
  spng_format output_ = SPNG_FMT_PNG;
  // The file stores its rows in order, with the layout of the image.
  bool is_plain_ = false;
};

}  // namespace

std::unique_ptr<Reader> MakePngReader(absl::string_view bytes) {
  return std::make_unique<PngReader>(bytes);
}

}  // namespace texsynth
