// Reads WebP and writes it losslessly, with libwebp. The container is a plain list of chunks, read
// here to spare the loading of two more libraries.
#include <webp/decode.h>
#include <webp/encode.h>

#include <new>

#include "engine/codec/bytes.h"
#include "engine/codec/exif.h"
#include "engine/codec/reader.h"
#include "engine/codec/writer.h"

namespace texsynth {
namespace {

constexpr size_t kRiffHeaderSize = 12;

// Empty if there is none.
absl::string_view FindChunk(absl::string_view file, absl::string_view name) {
  for (ByteReader in(file, kRiffHeaderSize); !in.overran();) {
    const bool found = in.Take(4) == name;
    const absl::string_view data = in.Take(in.Little(4));
    if (found) return data;
    in.Take(data.size() % 2);
  }
  return {};
}

absl::Status Check(VP8StatusCode code) {
  if (code == VP8_STATUS_OK) return absl::OkStatus();
  if (code == VP8_STATUS_OUT_OF_MEMORY) throw std::bad_alloc();
  if (code == VP8_STATUS_NOT_ENOUGH_DATA || code == VP8_STATUS_SUSPENDED) return Truncated();
  return DamagedOrTruncated("");
}

class WebpReader : public Reader {
 public:
  explicit WebpReader(absl::string_view bytes) : bytes_(bytes) {}

  absl::StatusOr<StoredLayout> ReadHeader() override {
    WebPBitstreamFeatures features{};
    TEXSYNTH_RETURN_IF_ERROR(Check(WebPGetFeatures(Unsigned(bytes_), bytes_.size(), &features)));
    if (features.has_animation != 0) return Invalid("it is an animation; export one frame");
    return StoredLayout{features.width,
                        features.height,
                        CV_8U,
                        features.has_alpha != 0 ? 4 : 3,
                        ExifOrientation(FindChunk(bytes_, "EXIF")),
                        8.0 + ByteReader(bytes_, 4).Little(4)};
  }

  absl::Status ReadPixels(Image& image, const Observer& observer) override {
    image.tags.icc_profile = absl::StrCat(FindChunk(bytes_, "ICCP"));
    cv::Mat& pixels = image.pixels;
    const std::unique_ptr<WebPIDecoder, decltype(&WebPIDelete)> decoder(
        WebPINewRGB(image.has_alpha() ? MODE_RGBA : MODE_RGB, pixels.data,
                    pixels.total() * pixels.elemSize(), static_cast<int>(pixels.step)),
        WebPIDelete);
    if (decoder == nullptr) throw std::bad_alloc();
    // Fed in parts only so that it can be stopped between them.
    constexpr size_t kPartBytes = 256 << 10;
    VP8StatusCode code = VP8_STATUS_SUSPENDED;
    for (size_t fed = 0;
         code == VP8_STATUS_SUSPENDED && fed < bytes_.size() && !observer.ShouldStop();) {
      fed = std::min(bytes_.size(), fed + kPartBytes);
      code = WebPIUpdate(decoder.get(), Unsigned(bytes_), fed);
    }
    return Check(code);
  }

 private:
  absl::string_view bytes_;
};

std::string Chunk(absl::string_view name, absl::string_view data) {
  std::string chunk(name);
  AppendLittle(chunk, data.size(), 4);
  absl::StrAppend(&chunk, data, std::string(data.size() % 2, '\0'));
  return chunk;
}

// Turns a simple file into an extended one, which can hold a colour profile.
void InsertProfile(const Image& image, std::string& file) {
  constexpr int kHasProfile = 0x20;
  constexpr int kHasAlpha = 0x10;
  std::string canvas;
  AppendLittle(canvas, kHasProfile | (image.has_alpha() ? kHasAlpha : 0), 4);
  AppendLittle(canvas, image.pixels.cols - 1, 3);
  AppendLittle(canvas, image.pixels.rows - 1, 3);
  file.insert(kRiffHeaderSize, Chunk("VP8X", canvas) + Chunk("ICCP", image.tags.icc_profile));
  std::string size;
  AppendLittle(size, file.size() - 8, 4);
  file.replace(4, 4, size);
}

int AppendToFile(const uint8_t* data, size_t size, const WebPPicture* picture) {
  try {
    absl::StrAppend(static_cast<std::string*>(picture->custom_ptr), Bytes(data, size));
  } catch (const std::bad_alloc&) {
    return 0;
  }
  return 1;
}

}  // namespace

std::unique_ptr<Reader> MakeWebpReader(absl::string_view bytes) {
  return std::make_unique<WebpReader>(bytes);
}

// A WebP image is one stream that cannot be joined from strips, so this runs on one thread.
absl::StatusOr<std::string> WriteWebp(const Image& image, const Context& context) {
  WebPConfig config;
  WebPPicture picture;
  if (WebPConfigInit(&config) == 0 || WebPConfigLosslessPreset(&config, 0) == 0 ||
      WebPPictureInit(&picture) == 0) {
    return absl::InternalError("libwebp is of another version than the one built with");
  }
  config.exact = 1;  // Keeps colour under zero alpha.
  const std::unique_ptr<WebPPicture, decltype(&WebPPictureFree)> owner(&picture, WebPPictureFree);
  const cv::Mat& pixels = image.pixels;
  std::string file;
  picture.use_argb = 1;
  picture.width = pixels.cols;
  picture.height = pixels.rows;
  picture.writer = AppendToFile;
  picture.custom_ptr = &file;
  picture.user_data = &context.observer();
  picture.progress_hook = [](int /*percent*/, const WebPPicture* self) {
    return static_cast<const Observer*>(self->user_data)->ShouldStop() ? 0 : 1;
  };
  const auto import = image.has_alpha() ? WebPPictureImportRGBA : WebPPictureImportRGB;
  const bool done = import(&picture, pixels.data, static_cast<int>(pixels.step)) != 0 &&
                    WebPEncode(&config, &picture) != 0;
  if (context.stopped()) return absl::CancelledError("encoding was stopped");
  // The size and settings are valid, which leaves only memory to run out.
  if (!done) throw std::bad_alloc();
  if (!image.tags.icc_profile.empty()) InsertProfile(image, file);
  return file;
}

}  // namespace texsynth
