#include "engine/material/material.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/image/rgba.h"

namespace texsynth {
namespace {

const Map* FindMap(const Material& material, Role role) {
  const auto found = std::ranges::find(material, role, &Map::role);
  return found == material.end() ? nullptr : &*found;
}

}  // namespace

const Map& MainMap(const Material& material) {
  const Map* base = FindMap(material, Role::kBaseColor);
  return base != nullptr ? *base : material.front();
}

cv::Mat Opacity(const Material& material) {
  cv::Mat plane;
  if (const Map* map = FindMap(material, Role::kOpacity); map != nullptr && material.size() > 1) {
    cv::extractChannel(map->image.pixels, plane, 0);
  } else if (const Map& main = MainMap(material); main.may_have_opacity()) {
    cv::extractChannel(main.image.pixels, plane, main.image.pixels.channels() - 1);
  }
  return plane;
}

Features Appearance(const Material& material) {
  const cv::Mat opacity = Opacity(material);
  const Image& main = MainMap(material).image;
  if (opacity.empty() && !main.has_alpha()) return ToRgba(main.pixels);
  Features rgba = ToRgba(main.pixels).clone();
  cv::insertChannel(opacity.empty() ? cv::Mat(rgba.size(), CV_8U, 255) : Convert(opacity, CV_8U, 1),
                    rgba, 3);
  return rgba;
}

cv::Mat1b TransparentPixels(const Material& material) {
  const cv::Mat opacity = Opacity(material);
  if (opacity.empty()) return {material.front().image.pixels.size(), 0};
  // Opacity maps are often JPEGs, whose white is not quite white.
  const bool from_map = material.size() > 1 && FindMap(material, Role::kOpacity) != nullptr;
  return opacity < FullScale(opacity.depth()) * (from_map ? 0.96 : 1);
}

}  // namespace texsynth
