// Reads HEIC and AVIF with libheif. That library and its video codecs take longer to load than the
// rest of the program, so it is loaded when the first such file is opened.
#include "engine/codec/reader.h"

#ifdef TEXSYNTH_HEIF_LIBRARY

#include <dlfcn.h>
#include <libheif/heif.h>

#include <cstring>
#include <new>

#include "engine/codec/bytes.h"

namespace texsynth {
namespace {

// The functions of libheif that are used, under their own names.
struct Library {
  void* handle = dlopen(TEXSYNTH_HEIF_LIBRARY, RTLD_NOW | RTLD_LOCAL);
  bool is_complete = handle != nullptr;

  void* Find(const char* name) {
    void* const function = handle == nullptr ? nullptr : dlsym(handle, name);
    is_complete = is_complete && function != nullptr;
    return function;
  }

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is declared.
#define TEXSYNTH_LOAD(name) \
  decltype(&heif_##name) name = reinterpret_cast<decltype(&heif_##name)>(Find("heif_" #name))
  // NOLINTEND(bugprone-macro-parentheses)
  TEXSYNTH_LOAD(init);
  TEXSYNTH_LOAD(context_alloc);
  TEXSYNTH_LOAD(context_free);
  TEXSYNTH_LOAD(context_set_max_decoding_threads);
  TEXSYNTH_LOAD(context_set_maximum_image_size_limit);
  TEXSYNTH_LOAD(context_read_from_memory_without_copy);
  TEXSYNTH_LOAD(context_get_primary_image_handle);
  TEXSYNTH_LOAD(image_handle_release);
  TEXSYNTH_LOAD(image_handle_get_width);
  TEXSYNTH_LOAD(image_handle_get_height);
  TEXSYNTH_LOAD(image_handle_get_ispe_width);
  TEXSYNTH_LOAD(image_handle_get_ispe_height);
  TEXSYNTH_LOAD(image_handle_get_luma_bits_per_pixel);
  TEXSYNTH_LOAD(image_handle_has_alpha_channel);
  TEXSYNTH_LOAD(image_handle_is_premultiplied_alpha);
  TEXSYNTH_LOAD(image_handle_get_raw_color_profile_size);
  TEXSYNTH_LOAD(image_handle_get_raw_color_profile);
  TEXSYNTH_LOAD(image_handle_get_nclx_color_profile);
  TEXSYNTH_LOAD(nclx_color_profile_free);
  TEXSYNTH_LOAD(decode_image);
  TEXSYNTH_LOAD(image_release);
  TEXSYNTH_LOAD(image_get_width);
  TEXSYNTH_LOAD(image_get_height);
  TEXSYNTH_LOAD(image_get_bits_per_pixel_range);
  TEXSYNTH_LOAD(image_get_plane_readonly);
#undef TEXSYNTH_LOAD
};

// Null if libheif is not installed. It is never unloaded.
const Library* LoadLibrary() {
  static const Library library;
  static const bool works = library.is_complete && library.init(nullptr).code == heif_error_Ok;
  return works ? &library : nullptr;
}

absl::Status Check(const heif_error& error) {
  if (error.code == heif_error_Ok) return absl::OkStatus();
  if (error.code == heif_error_Unsupported_feature || error.code == heif_error_Unsupported_filetype)
    return Invalid("libheif has no decoder for what it holds; export it as JPEG or PNG");
  return DamagedOrTruncated(error.message);
}

// Whether the file is as long as its top-level boxes say. libheif makes up what is missing.
bool IsWhole(absl::string_view bytes) {
  constexpr uint64_t kHeaderSize = 8;
  ByteReader in(bytes);
  while (in.remaining() >= kHeaderSize) {
    const size_t start = in.position();
    uint64_t size = in.Big(4);
    const bool holds_image = in.Take(4) == "mdat";
    if (size == 1) {
      size = uint64_t{in.Big(4)} << 32;
      size += in.Big(4);
    }
    // A size of 0 stands for the rest of the file.
    if (size < in.position() - start) return true;
    in.Take(size - (in.position() - start));
    // Some phones append data of their own, which is no box.
    if (holds_image) break;
  }
  return !in.overran();
}

class HeifReader : public Reader {
 public:
  explicit HeifReader(absl::string_view bytes) : bytes_(bytes) {}

  absl::StatusOr<StoredLayout> ReadHeader() override {
    if (heif_ == nullptr) {
      return Invalid("that needs ", TEXSYNTH_HEIF_LIBRARY,
                     ", which is not installed; install libheif, or export it as JPEG or PNG");
    }
    if (!IsWhole(bytes_)) return Truncated();
    file_.reset(heif_->context_alloc(), heif_->context_free);
    if (file_ == nullptr) throw std::bad_alloc();
    // Its own threads would ignore the pool's size and the cgroup's quota.
    heif_->context_set_max_decoding_threads(file_.get(), 0);
    TEXSYNTH_RETURN_IF_ERROR(Check(heif_->context_read_from_memory_without_copy(
        file_.get(), bytes_.data(), bytes_.size(), nullptr)));
    heif_image_handle* primary = nullptr;
    TEXSYNTH_RETURN_IF_ERROR(Check(heif_->context_get_primary_image_handle(file_.get(), &primary)));
    primary_.reset(primary, heif_->image_handle_release);
    // libheif crops, turns and mirrors as the container says. HEIF has readers ignore EXIF's
    // orientation, which only repeats that.
    const StoredLayout layout{
        heif_->image_handle_get_width(primary), heif_->image_handle_get_height(primary),
        heif_->image_handle_get_luma_bits_per_pixel(primary) > 8 ? CV_16U : CV_8U,
        heif_->image_handle_has_alpha_channel(primary) != 0 ? 4 : 3};
    // The size before cropping is what is allocated, and Decode checks only the size after it.
    constexpr int64_t kMaxCropped = 1024;
    const int64_t longest = std::max(layout.width, layout.height) + kMaxCropped;
    if (std::max(heif_->image_handle_get_ispe_width(primary),
                 heif_->image_handle_get_ispe_height(primary)) > longest) {
      return Invalid("it is a small crop of a much larger image; export it as JPEG or PNG");
    }
    heif_->context_set_maximum_image_size_limit(
        file_.get(), static_cast<int>(std::min<int64_t>(longest, INT16_MAX)));
    return layout;
  }

  absl::Status ReadPixels(Image& image, const Observer& /*observer*/) override {
    TEXSYNTH_RETURN_IF_ERROR(ReadTags(image.tags));
    cv::Mat& pixels = image.pixels;
    const bool is_deep = pixels.depth() == CV_16U;
    const heif_chroma chroma =
        image.has_alpha()
            ? (is_deep ? heif_chroma_interleaved_RRGGBBAA_BE : heif_chroma_interleaved_RGBA)
            : (is_deep ? heif_chroma_interleaved_RRGGBB_BE : heif_chroma_interleaved_RGB);
    heif_image* decoded = nullptr;
    TEXSYNTH_RETURN_IF_ERROR(
        Check(heif_->decode_image(primary_.get(), &decoded, heif_colorspace_RGB, chroma, nullptr)));
    const std::shared_ptr<heif_image> owner(decoded, heif_->image_release);
    int stride = 0;
    const uint8_t* row =
        heif_->image_get_plane_readonly(decoded, heif_channel_interleaved, &stride);
    const int bits = heif_->image_get_bits_per_pixel_range(decoded, heif_channel_interleaved);
    if (row == nullptr || bits < 8 || bits > 16 || (bits > 8) != is_deep ||
        heif_->image_get_width(decoded, heif_channel_interleaved) != pixels.cols ||
        heif_->image_get_height(decoded, heif_channel_interleaved) != pixels.rows) {
      return DamagedOrTruncated("its pixels differ from what its header says");
    }
    const size_t values = static_cast<size_t>(pixels.cols) * pixels.channels();
    const uint32_t full = (1U << bits) - 1;
    for (int y = 0; y < pixels.rows; ++y, row += stride) {
      if (!is_deep) {
        std::memcpy(pixels.ptr(y), row, values);
        continue;
      }
      auto* to = pixels.ptr<uint16_t>(y);
      for (size_t i = 0; i < values; ++i)
        to[i] = Widen<uint16_t>(std::min<uint32_t>(row[2 * i] << 8 | row[2 * i + 1], full), full);
    }
    return absl::OkStatus();
  }

 private:
  // An ICC profile overrides the code points of ITU-T H.273, which the file calls nclx.
  absl::Status ReadTags(ColorTags& tags) const {
    const heif_image_handle* primary = primary_.get();
    tags.premultiplied = heif_->image_handle_is_premultiplied_alpha(primary) != 0;
    if (const size_t size = heif_->image_handle_get_raw_color_profile_size(primary); size > 0) {
      if (size > kMaxMetadataBytes) return TooMuchMetadata();
      tags.icc_profile.resize(size);
      TEXSYNTH_RETURN_IF_ERROR(
          Check(heif_->image_handle_get_raw_color_profile(primary, tags.icc_profile.data())));
      // Grey is delivered as RGB, which its profile does not describe.
      constexpr size_t kColorSpaceOffset = 16;
      if (ByteReader(tags.icc_profile, kColorSpaceOffset).Take(4) == "GRAY")
        tags.icc_profile.clear();
      return absl::OkStatus();
    }
    heif_color_profile_nclx* nclx = nullptr;
    if (heif_->image_handle_get_nclx_color_profile(primary, &nclx).code != heif_error_Ok)
      return absl::OkStatus();
    const std::shared_ptr<heif_color_profile_nclx> owner(nclx, heif_->nclx_color_profile_free);
    switch (nclx->transfer_characteristics) {
      case heif_transfer_characteristic_ITU_R_BT_2100_0_PQ:
      case heif_transfer_characteristic_ITU_R_BT_2100_0_HLG:
        return Invalid("it is in high dynamic range (PQ or HLG); export it as SDR, or as OpenEXR");
      case heif_transfer_characteristic_linear:
        tags.gamma = 1;
        break;
      case heif_transfer_characteristic_ITU_R_BT_470_6_System_B_G:
        tags.gamma = 1 / 2.8;
        break;
      default:  // Viewers show the other curves of video as that of sRGB.
        break;
    }
    if (nclx->color_primaries != heif_color_primaries_ITU_R_BT_709_5 &&
        nclx->color_primaries != heif_color_primaries_unspecified &&
        nclx->color_primary_white_y > 0) {
      tags.chromaticities = {nclx->color_primary_white_x, nclx->color_primary_white_y,
                             nclx->color_primary_red_x,   nclx->color_primary_red_y,
                             nclx->color_primary_green_x, nclx->color_primary_green_y,
                             nclx->color_primary_blue_x,  nclx->color_primary_blue_y};
    }
    return absl::OkStatus();
  }

  const Library* const heif_ = LoadLibrary();
  absl::string_view bytes_;
  std::shared_ptr<heif_context> file_;
  std::shared_ptr<heif_image_handle> primary_;
};

}  // namespace
}  // namespace texsynth

#else

namespace texsynth {
namespace {

class HeifReader : public Reader {
 public:
  explicit HeifReader(absl::string_view /*bytes*/) {}

  absl::StatusOr<StoredLayout> ReadHeader() override { return Refusal(); }
  absl::Status ReadPixels(Image& /*image*/, const Observer& /*observer*/) override {
    return Refusal();
  }

 private:
  static absl::Status Refusal() {
    return Invalid("this program was built without libheif; export it as JPEG or PNG");
  }
};

}  // namespace
}  // namespace texsynth

#endif

std::unique_ptr<texsynth::Reader> texsynth::MakeHeifReader(absl::string_view bytes) {
  return std::make_unique<HeifReader>(bytes);
}
