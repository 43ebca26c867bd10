#include "engine/render/preview.h"

#include <algorithm>
#include <cstring>
#include <opencv2/imgproc.hpp>

#include "engine/image/rgba.h"
#include "engine/image/shrink.h"
#include "engine/material/channels.h"

namespace texsynth {
namespace {

cv::Size Fitted(cv::Size size) {
  const int longest = std::max({size.width, size.height, kPreviewSide});
  return {std::max(1, size.width * kPreviewSide / longest),
          std::max(1, size.height * kPreviewSide / longest)};
}

// A low light from the upper left, scaled so that a flat surface keeps its colour.
void Light(Features& colors, const Map& normals) {
  const cv::Vec3f light(-0.6F, normals.role == Role::kNormalGl ? 0.6F : -0.6F, 0.6F);
  constexpr NormalEncoding kEncoding{127.5F, 127.5F};
  constexpr float kAmbient = 0.25F;
  for (int y = 0; y < colors.rows; ++y) {
    for (int x = 0; x < colors.cols; ++x) {
      const float facing = kEncoding.Decode(normals.image.pixels.ptr(y, x)).dot(light) / light[2];
      const float shade = kAmbient + (1 - kAmbient) * std::max(0.F, facing);
      for (int c = 0; c < 3; ++c) {
        colors(y, x)[c] = cv::saturate_cast<uint8_t>(colors(y, x)[c] * shade);
      }
    }
  }
}

}  // namespace

Features SketchOf(const SourceMap& sources, int scale, const cv::Mat& atlas) {
  cv::Mat pixels = cv::Mat::zeros(Fitted(sources.size()), atlas.type());
  cv::Mat1b empty(pixels.size(), 0);
  for (int y = 0; y < pixels.rows; ++y) {
    for (int x = 0; x < pixels.cols; ++x) {
      const Source source = sources(y * sources.rows / pixels.rows, x * sources.cols / pixels.cols);
      const cv::Point from = PositionOf(source) * scale;
      if (from.inside({{}, atlas.size()})) {
        std::memcpy(pixels.ptr(y, x), atlas.ptr(from.y, from.x), atlas.elemSize());
      } else {
        empty(y, x) = 255;
      }
    }
  }
  return ToRgba(pixels, FeatureRange(atlas)).setTo(0, empty);
}

Map Thumbnail(const Map& map, cv::Size canvas) {
  const cv::Mat& pixels = map.image.pixels;
  const cv::Mat small = Shrunk(pixels, Fitted(canvas));
  const ChannelLayout layout = LayoutOf(map);
  const std::optional<NormalEncoding> normals = layout.unit_normals ? layout.normals : std::nullopt;
  const ValueRange range =
      normals ? ValueRange{normals->zero - normals->scale, normals->zero + normals->scale}
              : FeatureRange(pixels);
  return {.name = map.name,
          .role = map.role,
          .image = {.pixels = ToRgba(small, range)},
          .channels = map.channels};
}

Features TiledView(const Material& thumbnails) {
  Features colors = Appearance(thumbnails).clone();
  const auto normals = std::ranges::find_if(thumbnails, IsNormal, &Map::role);
  if (normals != thumbnails.end() && thumbnails.size() > 1) {
    if (MainMap(thumbnails).role != Role::kBaseColor) colors = cv::Vec4b(180, 180, 180, 255);
    Light(colors, *normals);
  }
  return cv::repeat(colors, 3, 3);
}

}  // namespace texsynth
