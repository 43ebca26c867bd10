#include "engine/render/atlas.h"

#include <algorithm>

#include "engine/image/source_map.h"
#include "engine/runtime/status.h"

namespace texsynth {

absl::StatusOr<std::vector<cv::Rect>> LayOutAtlas(const std::vector<cv::Size>& sizes) {
  constexpr int kGutter = 8;  // Keeps samples apart on the first few levels of a pyramid too.
  std::vector<cv::Rect> regions;
  cv::Point next;
  int right = 0;
  for (const cv::Size size : sizes) {
    if (next.y > 0 && next.y + size.height > kMaxSourceSide) next = {right + kGutter, 0};
    regions.emplace_back(next, size);
    right = std::max(right, next.x + size.width);
    if (right > kMaxSourceSide || size.height > kMaxSourceSide) {
      return Invalid("samples: together they do not fit ", kMaxSourceSide, "x", kMaxSourceSide,
                     " pixels; use fewer or smaller ones");
    }
    next.y += size.height + kGutter;
  }
  return regions;
}

int CommonType(int a, int b) {
  const bool color = CV_MAT_CN(a) >= 3 || CV_MAT_CN(b) >= 3;
  const bool alpha = CV_MAT_CN(a) % 2 == 0 || CV_MAT_CN(b) % 2 == 0;
  return CV_MAKETYPE(std::max(CV_MAT_DEPTH(a), CV_MAT_DEPTH(b)), (color ? 3 : 1) + (alpha ? 1 : 0));
}

cv::Mat Pack(const std::vector<cv::Mat>& images, const std::vector<cv::Rect>& regions) {
  if (images.size() == 1) return images.front();
  cv::Rect bounds;
  int type = CV_8UC1;
  for (size_t i = 0; i < images.size(); ++i) {
    bounds |= regions[i];
    type = CommonType(type, images[i].type());
  }
  cv::Mat atlas = cv::Mat::zeros(bounds.size(), type);
  for (size_t i = 0; i < images.size(); ++i) {
    Convert(images[i], atlas.depth(), atlas.channels()).copyTo(atlas(regions[i]));
  }
  return atlas;
}

Material Pack(const std::vector<Material>& materials, const std::vector<cv::Rect>& regions) {
  Material atlas = materials.front();
  for (size_t m = 0; m < atlas.size(); ++m) {
    std::vector<cv::Mat> images;
    for (const Material& material : materials) {
      images.push_back(material[m].image.pixels);
      atlas[m].image.half = atlas[m].image.half && material[m].image.half;
    }
    atlas[m].image.pixels = Pack(images, regions);
  }
  return atlas;
}

}  // namespace texsynth
