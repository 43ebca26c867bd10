#include "engine/codec/texel_format.h"

#include <Imath/half.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <opencv2/core.hpp>

#include "engine/codec/blocks.h"
#include "engine/codec/bytes.h"
#include "engine/image/depth.h"

namespace texsynth {
namespace {

using enum Storage;
using Masks = std::array<uint64_t, 4>;

constexpr Masks kRgba8 = {0xFF, 0xFF00, 0xFF0000, 0xFF000000};
constexpr Masks kBgra8 = {0xFF0000, 0xFF00, 0xFF, 0xFF000000};
constexpr Masks kRgba16 = {0xFFFF, 0xFFFFULL << 16, 0xFFFFULL << 32, 0xFFFFULL << 48};
constexpr bool kSigned = true;

constexpr TexelFormat kFormats[] = {
    {kBc1, 8, 4, {71, 72, 70}, {133, 134}},
    {kBc1, 8, 3, {71, 72}, {131, 132}},
    {kBc2, 16, 4, {74, 75, 73}, {135, 136}},
    {kBc3, 16, 4, {77, 78, 76}, {137, 138}},
    {kBc4, 8, 1, {80, 0, 79}, {139}},
    {kBc4, 8, 1, {81}, {140}, {}, kSigned},
    {kBc5, 16, 2, {83, 0, 82}, {141}},
    {kBc5, 16, 2, {84}, {142}, {}, kSigned},
    {kBc7, 16, 4, {98, 99, 97}, {145, 146}},

    {kInteger, 1, 1, {61, 0, 60}, {9, 15}, kRgba8},
    {kInteger, 1, 1, {65}, {}, kRgba8},  // Alpha alone, which is read as grey.
    {kInteger, 2, 2, {49, 0, 48}, {16, 22}, kRgba8},
    {kInteger, 3, 3, {}, {23, 29}, kRgba8},
    {kInteger, 4, 4, {28, 29, 27}, {37, 43}, kRgba8},
    {kInteger, 4, 4, {}, {51, 57}, kRgba8},
    {kInteger, 3, 3, {}, {30, 36}, kBgra8},
    {kInteger, 4, 3, {88, 93, 92}, {}, kBgra8},
    {kInteger, 4, 4, {87, 91, 90}, {44, 50}, kBgra8},
    {kInteger, 2, 1, {56}, {70}, kRgba16},
    {kInteger, 4, 2, {35}, {77}, kRgba16},
    {kInteger, 6, 3, {}, {84}, kRgba16},
    {kInteger, 8, 4, {11}, {91}, kRgba16},
    {kInteger, 1, 1, {63}, {10}, kRgba8, kSigned},
    {kInteger, 2, 2, {51}, {17}, kRgba8, kSigned},
    {kInteger, 4, 4, {31}, {38}, kRgba8, kSigned},
    {kInteger, 2, 1, {58}, {71}, kRgba16, kSigned},
    {kInteger, 4, 2, {37}, {78}, kRgba16, kSigned},
    {kInteger, 8, 4, {13}, {92}, kRgba16, kSigned},
    {kInteger, 2, 3, {85}, {4}, {0xF800, 0x7E0, 0x1F}},
    {kInteger, 2, 3, {}, {5}, {0x1F, 0x7E0, 0xF800}},
    {kInteger, 2, 4, {86}, {8}, {0x7C00, 0x3E0, 0x1F, 0x8000}},
    {kInteger, 2, 4, {}, {6}, {0xF800, 0x7C0, 0x3E, 0x1}},
    {kInteger, 2, 4, {115}, {}, {0xF00, 0xF0, 0xF, 0xF000}},
    {kInteger, 2, 4, {}, {2}, {0xF000, 0xF00, 0xF0, 0xF}},
    {kInteger, 4, 4, {24, 0, 23}, {64}, {0x3FF, 0xFFC00, 0x3FF00000, 0xC0000000}},
    {kInteger, 4, 4, {}, {58}, {0x3FF00000, 0xFFC00, 0x3FF, 0xC0000000}},

    {kHalf, 2, 1, {54}, {76}},
    {kHalf, 4, 2, {34}, {83}},
    {kHalf, 6, 3, {}, {90}},
    {kHalf, 8, 4, {10}, {97}},
    {kFloat, 4, 1, {41}, {100}},
    {kFloat, 8, 2, {16}, {103}},
    {kFloat, 12, 3, {6}, {106}},
    {kFloat, 16, 4, {2}, {109}},
};

// A run of formats that are not read.
struct Unread {
  uint32_t first;
  uint32_t last;
  absl::string_view name;
};

constexpr Unread kUnreadDxgi[] = {{26, 26, "R11G11B10_FLOAT"},
                                  {67, 67, "R9G9B9E5_SHAREDEXP"},
                                  {94, 96, "BC6H"},
                                  {100, 110, "YUV"},
                                  {133, 187, "ASTC"}};

constexpr Unread kUnreadVulkan[] = {{122, 122, "B10G11R11_UFLOAT"},
                                    {123, 123, "E5B9G9R9_UFLOAT"},
                                    {124, 130, "depth or stencil"},
                                    {143, 144, "BC6H"},
                                    {147, 152, "ETC2"},
                                    {153, 156, "EAC"},
                                    {157, 184, "ASTC"},
                                    {1000054000, 1000054007, "PVRTC"},
                                    {1000066000, 1000066013, "ASTC"}};

template <typename Numbers>
absl::StatusOr<TexelFormat> Find(uint32_t number, Numbers TexelFormat::*numbers,
                                 absl::Span<const Unread> unread, absl::string_view enumeration) {
  for (const TexelFormat& format : kFormats) {
    if (number != 0 && std::ranges::count(format.*numbers, number) > 0) return format;
  }
  for (const Unread& run : unread) {
    if (number >= run.first && number <= run.last) return UnreadTexels(run.name);
  }
  return UnreadTexels(absl::StrCat(enumeration, " ", number));
}

template <typename T>
T ReadChannel(const TexelFormat& format, const uint8_t* pixel, int channel) {
  if constexpr (std::is_floating_point_v<T>) {
    const int size = format.bytes / format.channels;
    const uint32_t bits = ByteReader(Bytes(pixel + size * channel, size)).Little(size);
    return size == 4 ? std::bit_cast<float>(bits) : imath_half_to_float(bits);
  } else {
    const uint64_t mask = format.masks[channel];
    if (mask == 0) return 0;
    uint64_t bits = 0;
    for (int i = 0; i < format.bytes; ++i) bits |= uint64_t{pixel[i]} << 8 * i;
    const int shift = std::countr_zero(mask);
    const uint32_t full = mask >> shift;
    const uint32_t value = ((bits & mask) >> shift) ^ (format.is_signed ? full / 2 + 1 : 0);
    return full == std::numeric_limits<T>::max() ? value : Widen<T>(value, full);
  }
}

// Fills `rgba`, which has the rows of one pixel or one block, and is padded to whole blocks.
void ReadBand(const TexelFormat& format, const uint8_t* bytes, cv::Mat& rgba) {
  if (format.has_blocks()) {
    for (int x = 0; x < rgba.cols; x += 4, bytes += format.bytes) {
      const BlockPixels block = DecodeBlock(format, bytes);
      for (int y = 0; y < 4; ++y) std::copy_n(&block[4 * y], 4, rgba.ptr<cv::Vec4b>(y, x));
    }
    return;
  }
  WithDepthOf(rgba, [&]<typename T>(T) {
    T* out = rgba.ptr<T>();
    for (int x = 0; x < rgba.cols; ++x, bytes += format.bytes, out += 4) {
      for (int c = 0; c < format.channels; ++c) out[c] = ReadChannel<T>(format, bytes, c);
    }
  });
}

}  // namespace

int TexelFormat::Depth() const {
  if (storage == kHalf || storage == kFloat) return CV_32F;
  const auto is_deep = [](uint64_t mask) {
    return mask != 0 && mask >> std::countr_zero(mask) > 255;
  };
  return std::any_of(masks.begin(), masks.begin() + channels, is_deep) ? CV_16U : CV_8U;
}

double TexelFormat::LevelBytes(int64_t width, int64_t height) const {
  const auto units = [&](int64_t side) { return has_blocks() ? (side + 3) / 4 : side; };
  return 1.0 * bytes * units(width) * units(height);
}

absl::Span<const TexelFormat> TexelFormats() { return kFormats; }

absl::StatusOr<TexelFormat> FromDxgi(uint32_t number) {
  return Find(number, &TexelFormat::dxgi, kUnreadDxgi, "DXGI_FORMAT");
}

absl::StatusOr<TexelFormat> FromVulkan(uint32_t number) {
  return Find(number, &TexelFormat::vulkan, kUnreadVulkan, "VkFormat");
}

absl::Status UnreadTexels(absl::string_view name) {
  return Invalid("its pixels are stored as ", name,
                 ", which is not supported; export it uncompressed, or as BC1 to BC5 or BC7");
}

absl::Status NotOnePicture(absl::string_view what) {
  return Invalid("it is ", what, ", which is not supported; export one 2D texture");
}

void TextureReader::SetFormat(const TexelFormat& format) {
  format_ = format;
  swizzle_ = format.channels == 1 ? "r" : format.channels == 4 ? "rgba" : "rgb";
}

StoredLayout TextureReader::LayoutOf(uint32_t width, uint32_t height) const {
  return {.width = width,
          .height = height,
          .depth = format_.Depth(),
          .channels = static_cast<int>(swizzle_.size()),
          .least_file_size = static_cast<double>(offset_) + format_.LevelBytes(width, height)};
}

absl::Status TextureReader::ReadPixels(Image& image, const Observer& observer) {
  cv::Mat& pixels = image.pixels;
  image.half = format_.storage == kHalf;
  image.tags.premultiplied = premultiplied_ && image.has_alpha();
  const int depth = pixels.depth();
  const int side = format_.has_blocks() ? 4 : 1;
  const cv::Size size((pixels.cols + side - 1) / side * side, side);
  // The channels r, g, b, a, 0 and 1, in this order.
  cv::Mat band[] = {{size, CV_MAKETYPE(depth, 4), cv::Scalar(0, 0, 0, FullScale(depth))},
                    {size, CV_MAKETYPE(depth, 2), cv::Scalar(0, FullScale(depth))}};
  std::vector<int> routes;
  for (int c = 0; c < pixels.channels(); ++c) {
    routes.insert(routes.end(),
                  {static_cast<int>(absl::string_view("rgba01").find(swizzle_[c])), c});
  }
  ByteReader in(bytes_, offset_);
  for (int y = 0; y < pixels.rows && !observer.ShouldStop(); y += side) {
    const absl::string_view bytes =
        in.Take(static_cast<size_t>(format_.LevelBytes(pixels.cols, 1)));
    if (in.overran()) return Truncated();
    ReadBand(format_, Unsigned(bytes), band[0]);
    cv::Mat rows = pixels.rowRange(y, std::min(y + side, pixels.rows));
    const cv::Mat sources[] = {band[0]({{}, rows.size()}), band[1]({{}, rows.size()})};
    cv::mixChannels(sources, 2, &rows, 1, routes.data(), pixels.channels());
  }
  return absl::OkStatus();
}

}  // namespace texsynth
