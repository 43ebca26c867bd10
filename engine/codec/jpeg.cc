// Reads and writes JPEG with libjpeg-turbo, whose integer DCT is exact on every instruction set.
#include <array>
#include <csetjmp>
#include <cstdio>
#include <new>

// jpeglib.h needs <cstdio> before it, and jerror.h needs jpeglib.h.
// clang-format off
#include <jpeglib.h>
#include <jerror.h>
// clang-format on

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "engine/codec/bytes.h"
#include "engine/codec/color_profile.h"
#include "engine/codec/exif.h"
#include "engine/codec/reader.h"
#include "engine/codec/writer.h"

namespace texsynth {
namespace {

// libjpeg reports an error by a call that must not return.
class ErrorTrap : public jpeg_error_mgr {
 public:
  ErrorTrap() : jpeg_error_mgr() {
    jpeg_std_error(this);
    error_exit = Jump;
    emit_message = [](j_common_ptr info, int level) {
      if (level < 0 && !IsHarmless(info->err->msg_code)) Jump(info);
    };
  }

  // An error jumps out of `calls`, which therefore must hold nothing with a destructor.
  absl::Status Run(absl::FunctionRef<void()> calls) {
    if (setjmp(target_) == 0) {
      calls();
      return absl::OkStatus();
    }
    if (msg_code == JERR_OUT_OF_MEMORY) throw std::bad_alloc();
    if (msg_code == JWRN_JPEG_EOF) return Truncated();
    return Invalid("the file is damaged or of an unsupported kind (", message_,
                   "); export it again");
  }

 private:
  // After any other warning, libjpeg makes up the pixels that it could not read.
  static bool IsHarmless(int code) {
    return code == JWRN_EXTRANEOUS_DATA || code == JWRN_JFIF_MAJOR || code == JWRN_ADOBE_XFORM ||
           code == JWRN_NOT_SEQUENTIAL;
  }

  [[noreturn]] static void Jump(j_common_ptr info) {
    auto* trap = static_cast<ErrorTrap*>(info->err);
    trap->format_message(info, trap->message_);
    std::longjmp(trap->target_, 1);
  }

  std::jmp_buf target_{};
  char message_[JMSG_LENGTH_MAX] = "";
};

class JpegReader : public Reader {
 public:
  explicit JpegReader(absl::string_view bytes) : bytes_(bytes) { info_.err = &trap_; }
  ~JpegReader() override { jpeg_destroy_decompress(&info_); }

  absl::StatusOr<StoredLayout> ReadHeader() override {
    TEXSYNTH_RETURN_IF_ERROR(trap_.Run([&] {
      jpeg_create_decompress(&info_);
      jpeg_mem_src(&info_, Unsigned(bytes_), bytes_.size());
      info_.client_data = this;
      jpeg_set_marker_processor(&info_, JPEG_APP0 + 1, ReadSegment);
      jpeg_set_marker_processor(&info_, JPEG_APP0 + 2, ReadSegment);
      jpeg_read_header(&info_, TRUE);
    }));
    if (info_.out_color_space == JCS_UNKNOWN) {
      return Invalid("it has ", info_.num_components, " channels; export it as grey or RGB");
    }
    StoredLayout layout{info_.image_width, info_.image_height, CV_8U,
                        info_.out_color_space == JCS_GRAYSCALE ? 1 : 3};
    layout.orientation = ExifOrientation(exif_);
    // Huffman coding takes a bit for each 8x8 block, of a channel that may be subsampled.
    if (info_.arith_code == FALSE)
      layout.least_file_size = 1.0 * layout.width * layout.height / 2048;
    return layout;
  }

  absl::Status ReadPixels(Image& image, const Observer& observer) override {
    const bool cmyk = info_.out_color_space == JCS_CMYK;
    std::string& profile = image.tags.icc_profile;
    for (const absl::string_view part : profile_parts_) profile.append(part.begin(), part.end());
    // A profile of inks is applied now, since it does not describe the RGB that they become.
    const InkConverter converter(cmyk ? std::exchange(profile, "") : "", CV_8UC3,
                                 /*inverted=*/info_.saw_Adobe_marker != FALSE);
    observer_ = &observer;
    progress_.progress_monitor = Poll;
    info_.progress = &progress_;
    std::vector<uint8_t> inks(cmyk ? 4 * info_.image_width : 0);
    return trap_.Run([&] {
      jpeg_start_decompress(&info_);
      for (int y = 0; y < image.pixels.rows; ++y) {
        JSAMPROW row = cmyk ? inks.data() : image.pixels.ptr(y);
        jpeg_read_scanlines(&info_, &row, 1);
        if (converter) {
          converter.Convert(row, image.pixels.cols, image.pixels.ptr(y));
        } else if (cmyk) {
          InksToRgb(inks, image.pixels.ptr(y));
        }
      }
      jpeg_finish_decompress(&info_);
    });
  }

 private:
  static void Poll(j_common_ptr info) {
    // Each scan of a progressive file costs a pass over the image, however few bytes it has.
    constexpr int kMaxScans = 200;
    const auto* reader = static_cast<JpegReader*>(info->client_data);
    if (reader->info_.input_scan_number > kMaxScans || reader->observer_->ShouldStop()) {
      ERREXIT1(info, JERR_BAD_SCAN_SCRIPT, reader->info_.input_scan_number);
    }
  }

  // Notes where EXIF and the profile lie. jpeg_save_markers would copy every segment, in a time
  // that grows with the square of their number.
  static boolean ReadSegment(j_decompress_ptr info) {
    auto& reader = *static_cast<JpegReader*>(info->client_data);
    ByteReader in(Bytes(info->src->next_input_byte, info->src->bytes_in_buffer));
    absl::string_view data = in.Take(std::max(in.Big(2), 2U) - 2);
    info->src->skip_input_data(info, static_cast<long>(in.position()));
    if (absl::StartsWith(data, "Exif") && reader.exif_.empty()) reader.exif_ = data;
    // Then come the part's number and the count of parts.
    if (absl::ConsumePrefix(&data, Binary("ICC_PROFILE\0")) && data.size() > 2) {
      reader.profile_parts_[Unsigned(data)[0]] = data.substr(2);
    }
    return TRUE;
  }

  void InksToRgb(const std::vector<uint8_t>& inks, uint8_t* rgb) const {
    // Adobe's files store what each ink lets through, others how much ink there is.
    const int flip = info_.saw_Adobe_marker ? 0 : 255;
    for (size_t i = 0; i < inks.size(); i += 4) {
      for (int c = 0; c < 3; ++c)
        *rgb++ = ((inks[i + c] ^ flip) * (inks[i + 3] ^ flip) + 127) / 255;
    }
  }

  absl::string_view bytes_;
  ErrorTrap trap_;
  jpeg_decompress_struct info_{};
  jpeg_progress_mgr progress_{};
  absl::string_view exif_;
  std::array<absl::string_view, 256> profile_parts_;
  const Observer* observer_ = nullptr;
};

// `strip` as a whole JPEG file that announces a restart every `restart_rows` pixel rows.
absl::StatusOr<std::string> CompressStrip(const cv::Mat& strip, int restart_rows,
                                          absl::string_view profile) {
  constexpr int kQuality = 95;
  // Large enough for any content, so that libjpeg never allocates a buffer of its own.
  unsigned long size =
      4UL * (strip.cols + 8) * (strip.rows + 8) * strip.channels() + 2 * profile.size() + 2048;
  const auto buffer = std::make_unique_for_overwrite<uint8_t[]>(size);
  uint8_t* data = buffer.get();
  ErrorTrap trap;
  jpeg_compress_struct info{};
  info.err = &trap;
  const std::unique_ptr<jpeg_compress_struct, decltype(&jpeg_destroy_compress)> owner(
      &info, jpeg_destroy_compress);
  TEXSYNTH_RETURN_IF_ERROR(trap.Run([&] {
    jpeg_create_compress(&info);
    jpeg_mem_dest(&info, &data, &size);
    info.image_width = strip.cols;
    info.image_height = strip.rows;
    info.input_components = strip.channels();
    info.in_color_space = strip.channels() == 1 ? JCS_GRAYSCALE : JCS_RGB;
    jpeg_set_defaults(&info);
    jpeg_set_quality(&info, kQuality, TRUE);
    // No chroma subsampling: normal and packed maps hold detail in every channel.
    info.comp_info[0].h_samp_factor = info.comp_info[0].v_samp_factor = 1;
    info.restart_in_rows = restart_rows / DCTSIZE;
    jpeg_start_compress(&info, TRUE);
    if (!profile.empty()) jpeg_write_icc_profile(&info, Unsigned(profile), profile.size());
    for (int y = 0; y < strip.rows; ++y) {
      auto* row = const_cast<JSAMPROW>(strip.ptr(y));
      jpeg_write_scanlines(&info, &row, 1);
    }
    jpeg_finish_compress(&info);
  }));
  return absl::StrCat(Bytes(data, size));
}

// The data of the first segment with `marker`, in a file that CompressStrip made.
cv::Range FindSegment(absl::string_view file, uint32_t marker) {
  for (ByteReader in(file, 2); !in.overran();) {
    const bool found = in.Big(2) == marker;
    const size_t size = in.Take(in.Big(2) - 2).size();
    if (found) return {static_cast<int>(in.position() - size), static_cast<int>(in.position())};
  }
  return {};
}

}  // namespace

std::unique_ptr<Reader> MakeJpegReader(absl::string_view bytes) {
  return std::make_unique<JpegReader>(bytes);
}

// A restart marker resets the coder, so strips compressed apart join into one ordinary file.
absl::StatusOr<std::string> WriteJpeg(const Image& image, const Context& context) {
  constexpr uint32_t kFrameHeader = 0xffc0;
  constexpr uint32_t kScanHeader = 0xffda;
  constexpr uint32_t kFirstRestart = 0xffd0;
  constexpr uint32_t kEndOfImage = 0xffd9;
  const cv::Mat& pixels = image.pixels;
  const int strip_rows = DCTSIZE * std::min(RowsPerStrip(pixels) / DCTSIZE + 1, 64);
  const auto encode = [&](cv::Range rows) {
    return CompressStrip(pixels.rowRange(rows), strip_rows,
                         rows.start == 0 ? image.tags.icc_profile : absl::string_view());
  };
  std::string file = RoomForFile(image);
  int restarts = 0;
  const auto append = [&](const std::string& strip) {
    const size_t start = file.empty() ? 0 : FindSegment(strip, kScanHeader).end;
    if (start > 0) AppendBig(file, kFirstRestart + restarts++ % 8, 2);
    file.append(strip, start, strip.size() - 2 - start);
  };
  TEXSYNTH_RETURN_IF_ERROR(EncodeStrips(pixels, strip_rows, context, encode, append));
  AppendBig(file, kEndOfImage, 2);
  std::string height;
  AppendBig(height, pixels.rows, 2);
  file.replace(FindSegment(file, kFrameHeader).start + 1, 2, height);
  return file;
}

}  // namespace texsynth
