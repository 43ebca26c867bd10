#include "engine/render/packing.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <opencv2/core.hpp>

#include "engine/codec/codec.h"
#include "engine/codec/color_profile.h"
#include "engine/codec/rescale.h"
#include "engine/image/depth.h"
#include "engine/material/contents.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Sets a channel of `to` to offset + gain * a channel of `from`, where 1 is white in both.
absl::Status CopyChannel(const cv::Mat& from, int source, double gain, double offset, cv::Mat& to,
                         int target, const Context& context) {
  const double white = FullScale(to.depth());
  const double factor = gain * white / FullScale(from.depth());
  const double base = offset * white;
  // Most channels are copied as they are.
  const bool is_plain = from.depth() == to.depth() && factor == 1 && base == 0;
  return context.ParallelRows(to.cols, to.rows, [&](int begin, int end) {
    if (is_plain) {
      const std::array<int, 2> channels = {source, target};
      const cv::Mat in = from.rowRange(begin, end);
      cv::Mat out = to.rowRange(begin, end);
      return cv::mixChannels(&in, 1, &out, 1, channels.data(), 1);
    }
    WithDepthOf(from, [&]<typename In>(In) {
      WithDepthOf(to, [&]<typename Out>(Out) {
        const int in_step = from.channels();
        const int out_step = to.channels();
        const int width = to.cols;
        for (int y = begin; y < end; ++y) {
          const In* in = from.ptr<In>(y) + source;
          Out* out = to.ptr<Out>(y) + target;
          for (int x = 0; x < width; ++x) {
            const double value = base + factor * in[x * in_step];
            out[x * out_step] = cv::saturate_cast<Out>(
                std::is_floating_point_v<Out> ? value : std::clamp(value, 0.0, white));
          }
        }
      });
    });
  });
}

}  // namespace

std::optional<ChannelSource> FindSource(const std::vector<MapName>& maps, Role role, int c) {
  if (const std::optional<MapChannel> found = FindChannel(maps, role)) {
    return ChannelSource{found->map, HasThreeChannels(role) ? c : found->channel, found->inverted,
                         DefaultValue(role, c)};
  }
  if (const std::optional<int> normals = FindNormals(maps); normals && IsNormal(role)) {
    return ChannelSource{*normals, c, /*inverted=*/c == 1};
  }
  const std::optional<MapChannel> color = FindChannel(maps, Role::kBaseColor);
  if (role == Role::kOpacity && color && !maps[color->map].channels[ChannelSource::kAlpha]) {
    return ChannelSource{color->map, ChannelSource::kAlpha, false, 1};
  }
  return std::nullopt;
}

std::vector<int> MapsOf(int first, const std::vector<ChannelSource>& sources) {
  std::vector<int> maps = {first};
  for (const ChannelSource& source : sources) {
    if (source.map != ChannelSource::kNoMap && std::ranges::count(maps, source.map) == 0) {
      maps.push_back(source.map);
    }
  }
  return maps;
}

void RebuildZ(NormalEncoding encoding, cv::Mat& pixels) {
  WithDepthOf(pixels, [&]<typename T>(T) {
    for (int y = 0; y < pixels.rows; ++y) {
      for (int x = 0; x < pixels.cols; ++x) {
        T* pixel = pixels.ptr<T>(y, x);
        const cv::Vec3f normal = encoding.Decode(pixel);
        const float z =
            std::sqrt(std::max(0.0F, 1 - normal[0] * normal[0] - normal[1] * normal[1]));
        pixel[2] = cv::saturate_cast<T>(encoding.zero + encoding.scale * z);
      }
    }
  });
}

Packer::Packer(Map texture, std::vector<ChannelSource> sources, int depth)
    : texture_(std::move(texture)), sources_(std::move(sources)), depth_(depth) {
  texture_.image.half = depth == CV_32F;
}

absl::Status Packer::Add(int index, const Map& given, const Context& context) {
  const bool is_color = HasThreeChannels(texture_.role) && !IsNormal(texture_.role);
  const bool is_first = sources_[0].map == index;
  Map map = given;
  if (is_color && is_first && ColorChannels(map.image.pixels) == 1) {
    // A grey profile does not suit the RGB that grey becomes.
    if (ColorSpaceOf(map.image) == ColorSpace::kOther) {
      TEXSYNTH_ASSIGN_OR_RETURN(map.image, ConvertColorSpace(map.image, context));
    }
    ClearColorSpace(map.image.tags);
  }
  if (is_color && is_first && depth_ == CV_32F) {
    TEXSYNTH_ASSIGN_OR_RETURN(map.image, ToLinear(map.image, context));
  }
  Image& image = texture_.image;
  const int channels = static_cast<int>(sources_.size());
  if (image.pixels.empty()) {
    cv::Scalar fill;
    for (int c = 0; c < channels; ++c) fill[c] = sources_[c].fill * FullScale(depth_);
    image.pixels = cv::Mat(map.image.pixels.size(), CV_MAKETYPE(depth_, channels), fill);
  }
  cv::Mat pixels = map.image.pixels;
  image.half &= map.image.half || pixels.depth() == CV_8U;
  const ChannelLayout layout = LayoutOf(map);
  const int colors = ColorChannels(pixels);
  lacks_z_ |= is_first && IsNormal(texture_.role) && layout.normals && !layout.unit_normals;
  if (map.image.tags.premultiplied && map.image.has_alpha() &&
      layout.meanings[colors] == Channel::kOpacity) {
    TEXSYNTH_ASSIGN_OR_RETURN(pixels,
                              Rescale(pixels, {.divide_by_alpha = true}, pixels.type(), context));
  }
  // Tags are about colour, and would only mislead a reader of data.
  if (is_color && is_first) {
    image.tags = map.image.tags;
    image.tags.premultiplied = image.tags.unspecified_alpha = false;
  }
  for (int c = 0; c < channels; ++c) {
    const ChannelSource& source = sources_[c];
    const bool is_alpha = source.channel == ChannelSource::kAlpha;
    if (source.map != index || (is_alpha && !map.image.has_alpha())) continue;
    const bool is_signed = !is_alpha && layout.normals && layout.normals->zero == 0;
    const double gain = is_signed ? 0.5 : 1;
    const double offset = 1 - gain;
    TEXSYNTH_RETURN_IF_ERROR(
        CopyChannel(pixels, is_alpha ? colors : std::min(source.channel, colors - 1),
                    source.inverted ? -gain : gain, source.inverted ? 1 - offset : offset,
                    image.pixels, c, context));
  }
  return absl::OkStatus();
}

Map Packer::Finish() && {
  const auto half = static_cast<float>(FullScale(depth_) / 2);
  if (lacks_z_) RebuildZ({half, half}, texture_.image.pixels);
  return std::move(texture_);
}

}  // namespace texsynth
