#include "engine/codec/texture.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <opencv2/core.hpp>

#include "absl/strings/ascii.h"
#include "engine/codec/blocks.h"
#include "engine/codec/writer.h"
#include "engine/image/depth.h"
#include "engine/image/memory.h"

namespace texsynth {
namespace {

static_assert(std::endian::native == std::endian::little,
              "Pixels are written as they lie in memory");

// Whether `test(pixel)` holds everywhere. Stops at the first pixel that fails it.
template <typename Test>
bool AllPixels(const cv::Mat& pixels, const Test& test) {
  return WithDepthOf(pixels, [&]<typename T>(T) {
    const int channels = pixels.channels();
    for (int y = 0; y < pixels.rows; ++y) {
      const T* row = pixels.ptr<T>(y);
      for (int x = 0; x < pixels.cols; ++x) {
        if (!test(row + x * channels)) return false;
      }
    }
    return true;
  });
}

bool HasAlpha(const Image& image, const Conversion& conversion) {
  // Poly Haven's 16-bit height maps come with an alpha that is opaque but for rounding.
  constexpr double kRounding = 1.0 / 512;
  const int last = image.pixels.channels() - 1;
  const double full = FullScale(image.pixels.depth());
  const double slack = conversion.is_scalar ? kRounding * full : 0;
  return image.has_alpha() && !AllPixels(image.pixels, [&](const auto* pixel) {
           return std::abs(pixel[last] - full) <= slack;
         });
}

bool IsGrey(const cv::Mat& pixels, int tolerance) {
  return ColorChannels(pixels) == 1 || AllPixels(pixels, [&](const auto* pixel) {
           return std::abs(pixel[0] - pixel[1]) <= tolerance &&
                  std::abs(pixel[0] - pixel[2]) <= tolerance;
         });
}

// Grey colour is not among these: a GPU would show it as red, and not decode it from sRGB.
bool NeedsOneChannel(const Image& image, const Conversion& conversion, bool is_compressed) {
  // Stores ship roughness and the like as colour JPEGs, whose channels differ by a few levels.
  constexpr int kJpegNoise = 4;
  if (conversion.is_color) return false;
  return conversion.is_scalar ? IsGrey(image.pixels, is_compressed ? kJpegNoise : 0)
                              : ColorChannels(image.pixels) == 1;
}

Compression UsualCompression(const Conversion& conversion, bool has_alpha, bool single) {
  if (single) return Compression::kBc4;
  if (conversion.is_normal && !has_alpha) return Compression::kBc5;
  if (!conversion.avoids_bc7) return Compression::kBc7;
  return has_alpha ? Compression::kBc3 : Compression::kBc1;
}

TexelFormat FindFormat(Storage storage, int channels, int depth = CV_8U) {
  const absl::Span<const TexelFormat> formats = TexelFormats();
  return *std::ranges::find_if(formats, [&](const TexelFormat& format) {
    return format.storage == storage && format.channels == channels && format.Depth() == depth;
  });
}

TexelFormat FormatFor(Compression compression, const Image& image, bool has_alpha, bool single) {
  switch (compression) {
    case Compression::kBc1:
      return FindFormat(Storage::kBc1, has_alpha ? 4 : 3);
    case Compression::kBc3:
      return FindFormat(Storage::kBc3, 4);
    case Compression::kBc4:
      return FindFormat(Storage::kBc4, 1);
    case Compression::kBc5:
      return FindFormat(Storage::kBc5, 2);
    case Compression::kBc7:
      return FindFormat(Storage::kBc7, 4);
    default:
      const int depth = image.pixels.depth();
      const Storage floats = image.half ? Storage::kHalf : Storage::kFloat;
      // Few GPUs sample pixels of three channels.
      return FindFormat(depth == CV_32F ? floats : Storage::kInteger, single ? 1 : 4, depth);
  }
}

void WarnOfLosses(const Texture& texture, const cv::Mat& pixels, const Conversion& conversion,
                  std::vector<std::string>& warnings) {
  const Storage storage = texture.format.storage;
  const auto lose = [&](absl::string_view what) {
    warnings.push_back(absl::StrCat(what, "; use the compression bc7 to keep it"));
  };
  const auto is_binary = [last = pixels.channels() - 1](const auto* pixel) {
    return pixel[last] == 0 || pixel[last] == 255;
  };
  if (storage == Storage::kBc4 && !IsGrey(pixels, 0)) {
    lose("BC4 has one channel, so colour is averaged to grey");
  }
  if (storage == Storage::kBc5 && !conversion.is_normal) {
    lose("BC5 has only red and green, so blue is dropped");
  }
  if (texture.has_alpha && texture.format.channels < 4) {
    lose(storage == Storage::kBc1 ? "BC1 cannot hold data in alpha, so alpha is dropped"
                                  : "BC4 and BC5 have no alpha channel, so alpha is dropped");
  } else if (texture.has_alpha && storage == Storage::kBc1 && !AllPixels(pixels, is_binary)) {
    lose("BC1 has one bit of alpha, so partial transparency is lost");
  }
  if (texture.format.has_blocks() && (pixels.cols % 4 != 0 || pixels.rows % 4 != 0)) {
    warnings.emplace_back(
        "Direct3D and WebGL load compressed textures only if their sides are multiples of 4; use "
        "such a size, or the compression none");
  }
}

}  // namespace

size_t Texture::LevelBytes(int level) const {
  return static_cast<size_t>(format.LevelBytes(levels[level].cols, levels[level].rows));
}

Texture ChooseTexels(Image& image, bool is_srgb, const Conversion& conversion,
                     std::vector<std::string>& warnings) {
  cv::Mat& pixels = image.pixels;
  const bool is_compressed =
      pixels.depth() == CV_8U && conversion.compression != Compression::kNone;
  Texture texture{.is_color = conversion.is_color, .has_alpha = HasAlpha(image, conversion)};
  const bool single = !texture.has_alpha && NeedsOneChannel(image, conversion, is_compressed);
  const Compression usual = UsualCompression(conversion, texture.has_alpha, single);
  const Compression compression =
      conversion.compression.value_or(is_compressed ? usual : Compression::kNone);
  if (!is_compressed && !conversion.compression) {
    warnings.push_back(absl::StrCat("it stays uncompressed to keep its ",
                                    pixels.depth() == CV_16U ? "16 bits" : "floats",
                                    "; for a smaller file of 8 bits, use the compression ",
                                    absl::AsciiStrToLower(CompressionName(usual))));
  }
  if (single) pixels = Convert(pixels, pixels.depth(), 1);
  // In BC1 a transparent pixel is black, which would erase the channels beside packed data.
  texture.format =
      FormatFor(compression, image, texture.has_alpha && !conversion.alpha_is_data, single);
  texture.is_srgb = is_srgb && texture.format.dxgi[1] != 0;
  WarnOfLosses(texture, pixels, conversion, warnings);
  texture.has_alpha &= texture.format.channels == 4;
  if (texture.format.channels == 1) pixels = Convert(pixels, pixels.depth(), 1);
  return texture;
}

absl::Status AppendLevel(const Texture& texture, int level, const Context& context,
                         std::string& file) {
  const TexelFormat& format = texture.format;
  const cv::Mat& pixels = texture.levels[level];
  const size_t start = file.size();
  file.resize(start + texture.LevelBytes(level));
  auto* const out = reinterpret_cast<uint8_t*>(&file[start]);
  const auto row_bytes = static_cast<size_t>(format.LevelBytes(pixels.cols, 1));
  if (format.has_blocks()) {
    return context.ParallelRows(4 * pixels.cols, (pixels.rows + 3) / 4, [&](int begin, int end) {
      for (int y = begin; y < end; ++y) EncodeBlockRow(format, pixels, 4 * y, out + y * row_bytes);
    });
  }
  return context.ParallelRows(pixels.cols, pixels.rows, [&](int begin, int end) {
    cv::Mat rows = Convert(pixels.rowRange(begin, end), pixels.depth(), format.channels);
    if (format.storage == Storage::kHalf) rows = ToHalf(rows);
    for (int y = begin; y < end; ++y)
      std::memcpy(out + y * row_bytes, rows.ptr(y - begin), row_bytes);
  });
}

std::string RoomForFile(const Texture& texture) {
  size_t bytes = 2048;
  for (int level = 0; level < std::ssize(texture.levels); ++level)
    bytes += texture.LevelBytes(level);
  return StringWithRoom(bytes);
}

}  // namespace texsynth
