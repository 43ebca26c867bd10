// Writes TIFF with ZIP compression. The strips are predicted and compressed in parallel, and
// libtiff lays out the file around them.
#include "engine/codec/bytes.h"
#include "engine/codec/deflate.h"
#include "engine/codec/tiff_file.h"
#include "engine/codec/writer.h"

namespace texsynth {
namespace {

template <typename T>
void Difference(const T* __restrict in, int count, int channels, T* __restrict out) {
  for (int i = 0; i < channels; ++i) out[i] = in[i];
  for (int i = channels; i < count; ++i) out[i] = in[i] - in[i - channels];
}

// Each value less the one to its left. Floats are first split into planes of bytes, highest first,
// as Adobe's TIFF Technical Note 3 lays down.
cv::Mat Predict(const cv::Mat& strip) {
  const int channels = strip.channels();
  const int count = strip.cols * channels;
  const int size = static_cast<int>(strip.elemSize1());
  cv::Mat errors(strip.size(), strip.type());
  std::vector<uint8_t> planes(count * size);
  for (int y = 0; y < strip.rows; ++y) {
    if (strip.depth() == CV_8U) {
      Difference(strip.ptr(y), count, channels, errors.ptr(y));
    } else if (strip.depth() == CV_16U) {
      Difference(strip.ptr<uint16_t>(y), count, channels, errors.ptr<uint16_t>(y));
    } else {
      for (int plane = 0; plane < size; ++plane) {
        const uint8_t* in = strip.ptr(y) + size - 1 - plane;
        uint8_t* out = &planes[plane * count];
        for (int i = 0; i < count; ++i) out[i] = in[i * size];
      }
      Difference(planes.data(), count * size, channels, errors.ptr(y));
    }
  }
  return errors;
}

void SetFields(const Image& image, int strip_rows, TIFF* tiff) {
  const cv::Mat& pixels = image.pixels;
  const bool floats = pixels.depth() == CV_32F;
  TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, pixels.cols);
  TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, pixels.rows);
  TIFFSetField(tiff, TIFFTAG_SAMPLESPERPIXEL, pixels.channels());
  TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE,
               image.half ? 16 : static_cast<int>(8 * pixels.elemSize1()));
  TIFFSetField(tiff, TIFFTAG_SAMPLEFORMAT, floats ? SAMPLEFORMAT_IEEEFP : SAMPLEFORMAT_UINT);
  TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC,
               pixels.channels() < 3 ? PHOTOMETRIC_MINISBLACK : PHOTOMETRIC_RGB);
  TIFFSetField(tiff, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
  TIFFSetField(tiff, TIFFTAG_ROWSPERSTRIP, strip_rows);
  TIFFSetField(tiff, TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE);
  TIFFSetField(tiff, TIFFTAG_PREDICTOR, floats ? PREDICTOR_FLOATINGPOINT : PREDICTOR_HORIZONTAL);
  if (image.has_alpha()) {
    const uint16_t kind = image.tags.unspecified_alpha ? EXTRASAMPLE_UNSPECIFIED
                          : image.tags.premultiplied   ? EXTRASAMPLE_ASSOCALPHA
                                                       : EXTRASAMPLE_UNASSALPHA;
    TIFFSetField(tiff, TIFFTAG_EXTRASAMPLES, 1, &kind);
  }
  if (const std::string& profile = image.tags.icc_profile; !profile.empty()) {
    TIFFSetField(tiff, TIFFTAG_ICCPROFILE, static_cast<uint32_t>(profile.size()), profile.data());
  }
}

absl::Status WriteInto(std::string& output, const Image& image, const Context& context) {
  const cv::Mat& pixels = image.pixels;
  // Plain TIFF has 32-bit offsets.
  const TiffFile file(&output, /*big_tiff=*/pixels.total() * pixels.elemSize() > 3'500'000'000);
  if (file.get() == nullptr) throw std::bad_alloc();
  const int strip_rows = std::min(RowsPerStrip(pixels), pixels.rows);
  SetFields(image, strip_rows, file.get());
  const auto encode = [&](cv::Range rows) {
    const cv::Mat strip = pixels.rowRange(rows);
    const cv::Mat errors = Predict(image.half ? ToHalf(strip) : strip);
    return ZlibCompress(Bytes(errors.data, errors.total() * errors.elemSize()));
  };
  uint32_t index = 0;
  const auto append = [&](const std::string& strip) {
    TIFFWriteRawStrip(file.get(), index++, const_cast<char*>(strip.data()), strip.size());
  };
  TEXSYNTH_RETURN_IF_ERROR(EncodeStrips(pixels, strip_rows, context, encode, append));
  if (TIFFFlush(file.get()) == 0 || !file.error().empty()) {
    return absl::InternalError(absl::StrCat("cannot write a TIFF: ", file.error()));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::string> WriteTiff(const Image& image, const Context& context) {
  std::string output = RoomForFile(image);
  TEXSYNTH_RETURN_IF_ERROR(WriteInto(output, image, context));
  return output;
}

}  // namespace texsynth
