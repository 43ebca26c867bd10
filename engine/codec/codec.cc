#include "engine/codec/codec.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <opencv2/core.hpp>
#include <utility>

#include "engine/codec/dilation.h"
#include "engine/codec/fit.h"
#include "engine/codec/orientation.h"
#include "engine/codec/signature.h"
#include "engine/codec/table.h"
#include "engine/image/guarded.h"
#include "engine/runtime/huge_pages.h"

namespace texsynth {
namespace {

absl::Status Unreadable(Format format, const absl::Status& cause) {
  return About(absl::StrCat("cannot read this ", FormatName(format)), cause);
}

struct OpenFile {
  Format format = Format::kPng;
  std::unique_ptr<Reader> reader;
  StoredLayout layout;
};

absl::StatusOr<OpenFile> Open(absl::string_view bytes, int max_side) {
  TEXSYNTH_ASSIGN_OR_RETURN(const Format format, Identify(bytes));
  std::unique_ptr<Reader> reader = TraitsOf(format).make_reader(bytes);
  const absl::StatusOr<StoredLayout> layout = reader->ReadHeader();
  if (!layout.ok()) return Unreadable(format, layout.status());
  const std::string size = absl::StrCat(layout->width, "x", layout->height);
  if (layout->width < 1 || layout->height < 1) {
    return Unreadable(format, Invalid("its header gives a size of ", size, "; export it again"));
  }
  if (layout->width > max_side || layout->height > max_side) {
    return Invalid("the image is ", size, ", past the limit of ", max_side,
                   " pixels a side; reduce it, or raise the limit");
  }
  return OpenFile{format, std::move(reader), *layout};
}

cv::Mat PixelsFor(const StoredLayout& layout) {
  const int type = CV_MAKETYPE(layout.depth, layout.channels);
  const int64_t row_bytes = layout.width * CV_ELEM_SIZE(type);
  const int64_t spare_rows = (layout.spare_bytes + row_bytes - 1) / row_bytes;
  cv::Mat pixels(layout.height + spare_rows, layout.width, type);
  // Not rowRange: OpenCV's filters would then read the spare rows.
  pixels.resize(layout.height);
  return pixels;
}

// Decoders use one thread, which would spend up to a third of its time on page faults.
absl::Status ReadPixels(Reader& reader, Image& image, const Observer& observer, Runner* runner) {
  const cv::Mat pixels = image.pixels;
  const size_t pages = pixels.total() * pixels.elemSize() / kHugePageBytes;
  if (runner == nullptr || pages < 2) return reader.ReadPixels(image, observer);
  absl::Status status;
  std::atomic<bool> is_read = false;
  runner->For(2, [&](int task) {
    if (task == 0) {
      status = reader.ReadPixels(image, observer);
      is_read = true;
    }
    for (size_t page = 1; page < pages && !is_read; ++page)
      FaultIn(pixels.data + page * kHugePageBytes, kHugePageBytes);
  });
  return status;
}

absl::StatusOr<Encoded> EncodeTexture(Fitted fitted, const FormatTraits& traits,
                                      const Conversion& conversion, const MipmapMaker& mipmaps,
                                      const Context& context) {
  Texture texture = ChooseTexels(fitted.image, fitted.is_srgb, conversion, fitted.warnings);
  // Dilating the top level first keeps hidden colour out of the lower ones.
  const bool dilates = conversion.is_color && texture.has_alpha && !conversion.alpha_is_data;
  if (cv::Mat& top = fitted.image.pixels; dilates) {
    TEXSYNTH_ASSIGN_OR_RETURN(top, DilateColor(top, context));
  }
  texture.levels = {fitted.image.pixels};
  if (mipmaps) {
    TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<cv::Mat> lower,
                              mipmaps(fitted.image, fitted.is_srgb));
    for (const cv::Mat& level : lower) {
      TEXSYNTH_ASSIGN_OR_RETURN(texture.levels.emplace_back(),
                                dilates ? DilateColor(level, context) : level);
    }
  }
  TEXSYNTH_ASSIGN_OR_RETURN(std::string bytes, traits.write_texture(texture, context));
  return Encoded{std::move(bytes), std::move(fitted.warnings)};
}

// The largest float would do for an infinity, but would flatten the rest when scaled or blended.
void MakeFinite(cv::Mat& pixels) {
  const absl::Span<float> values(pixels.ptr<float>(), pixels.total() * pixels.channels());
  if (std::all_of(values.begin(), values.end(), [](float v) { return std::isfinite(v); })) return;
  float low = 0;
  float high = 1;
  for (const float value : values) {
    if (!std::isfinite(value)) continue;
    low = std::min(low, value);
    high = std::max(high, value);
  }
  for (float& value : values) value = std::isnan(value) ? 0 : std::clamp(value, low, high);
}

}  // namespace

absl::StatusOr<ImageHeader> Probe(absl::string_view bytes, int max_side) {
  TEXSYNTH_ASSIGN_OR_RETURN(const OpenFile file, Guarded([&] { return Open(bytes, max_side); }));
  cv::Size size(file.layout.width, file.layout.height);
  if (SwapsSides(file.layout.orientation)) std::swap(size.width, size.height);
  return ImageHeader{file.format, size, file.layout.depth, file.layout.channels};
}

absl::StatusOr<Image> Decode(absl::string_view bytes, int max_side, const Observer& observer,
                             Runner* runner) {
  return Guarded([&]() -> absl::StatusOr<Image> {
    TEXSYNTH_ASSIGN_OR_RETURN(const OpenFile file, Open(bytes, max_side));
    const StoredLayout& layout = file.layout;
    if (bytes.size() < layout.least_file_size) return Unreadable(file.format, Truncated());
    Image image{PixelsFor(layout)};
    const absl::Status status = ReadPixels(*file.reader, image, observer, runner);
    if (observer.ShouldStop()) return absl::CancelledError("decoding was stopped");
    if (!status.ok()) return Unreadable(file.format, status);
    if (layout.depth == CV_32F) MakeFinite(image.pixels);
    TurnUpright(layout.orientation, image.pixels);
    return image;
  });
}

absl::StatusOr<Encoded> Encode(const Image& image, Format format, const Context& context,
                               const Conversion& conversion, const MipmapMaker& mipmaps) {
  TEXSYNTH_RETURN_IF_ERROR(CheckWritable(format, image.pixels.size()));
  return Guarded([&]() -> absl::StatusOr<Encoded> {
    const FormatTraits traits = TraitsOf(format, conversion.compression);
    TEXSYNTH_ASSIGN_OR_RETURN(Fitted fitted, FitToFormat(image, traits, conversion, context));
    if (IsTexture(format))
      return EncodeTexture(std::move(fitted), traits, conversion, mipmaps, context);
    TEXSYNTH_ASSIGN_OR_RETURN(std::string bytes, traits.write(fitted.image, context));
    return Encoded{std::move(bytes), std::move(fitted.warnings)};
  });
}

absl::Status ShareScale(const Image& image, const cv::Mat1b& mask, Format format,
                        const Context& context, Conversion& conversion) {
  return WidenExtremes(image, mask, TraitsOf(format, conversion.compression), context, conversion);
}

void DropExtraChannel(Image& image) {
  if (!std::exchange(image.tags.unspecified_alpha, false)) return;
  image.pixels = Convert(image.pixels, image.pixels.depth(), image.pixels.channels() - 1);
}

absl::StatusOr<Image> ToLinear(const Image& image, const Context& context) {
  if (image.pixels.depth() == CV_32F) return image;
  const Conversion conversion{.is_color = true,
                              .convert_color = true,
                              .alpha_is_data = image.tags.unspecified_alpha,
                              .applies_profile = true};
  TEXSYNTH_ASSIGN_OR_RETURN(Fitted fitted,
                            FitToFormat(image, TraitsOf(Format::kExr), conversion, context));
  return std::move(fitted.image);
}

int StoredType(int type, Format format) {
  const FormatTraits& traits = TraitsOf(format);
  int channels = CV_MAT_CN(type);
  if (channels % 2 == 0 && !traits.alpha) --channels;
  if (channels < 3 && !traits.grey) channels += 2;
  return CV_MAKETYPE(std::clamp(CV_MAT_DEPTH(type), traits.min_depth, traits.max_depth), channels);
}

bool IsTexture(Format format) { return TraitsOf(format).write_texture != nullptr; }

absl::Status CheckWritable(Format format, cv::Size size) {
  const FormatTraits& traits = TraitsOf(format);
  if (traits.write == nullptr && !IsTexture(format)) {
    return Invalid(
        traits.name,
        " is read but not written; use PNG, JPEG, TGA, TIFF, WebP, OpenEXR, DDS or KTX2");
  }
  if (size.empty()) return Invalid("an image must have at least one pixel");
  if (std::max(size.width, size.height) > traits.max_side) {
    return Invalid(traits.name, " holds at most ", traits.max_side, " pixels a side, not ",
                   size.width, "x", size.height, "; use PNG or a smaller size");
  }
  return absl::OkStatus();
}

Format LosslessFormatFor(const ImageHeader& header) {
  const FormatTraits& own = TraitsOf(header.format);
  if (own.write != nullptr && own.lossless && header.depth <= own.max_depth) return header.format;
  return header.depth == CV_32F ? Format::kExr : Format::kPng;
}

}  // namespace texsynth
