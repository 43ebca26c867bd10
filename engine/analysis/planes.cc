#include "engine/analysis/planes.h"

#include <algorithm>

#include "engine/image/rgba.h"

namespace texsynth {
namespace {

// `values` stretched to a byte's range, less a few outliers. Empty if they span less than
// `least_range`.
cv::Mat1b Normalized(const cv::Mat1s& values, int least_range) {
  std::vector<int16_t> some;
  for (size_t i = 0; i < values.total(); i += 13) some.push_back(values[0][i]);
  const auto quantile = [&](size_t per_mille) {
    const auto nth = some.begin() + static_cast<ptrdiff_t>(some.size() * per_mille / 1000);
    std::nth_element(some.begin(), nth, some.end());
    return *nth;
  };
  const int low = quantile(5);
  const int range = quantile(995) - low;
  if (range < least_range) return {};
  const int gain = (255 << 12) / range;
  cv::Mat1b plane(values.size());
  std::transform(values[0], values[0] + values.total(), plane[0],
                 [&](int value) { return cv::saturate_cast<uint8_t>((value - low) * gain >> 12); });
  return plane;
}

template <typename Value>
cv::Mat1s PlaneOf(const Features& image, const Value& value) {
  cv::Mat1s plane(image.size());
  for (int y = 0; y < image.rows; ++y) {
    const cv::Vec4b* row = image[y];
    const cv::Vec4b* above = image[std::max(y - 1, 0)];
    const cv::Vec4b* below = image[std::min(y + 1, image.rows - 1)];
    for (int x = 0; x < image.cols; ++x) {
      const cv::Vec4i across = static_cast<cv::Vec4i>(row[std::min(x + 1, image.cols - 1)]) -
                               static_cast<cv::Vec4i>(row[std::max(x - 1, 0)]);
      plane(y, x) = static_cast<int16_t>(value(
          row[x], across, static_cast<cv::Vec4i>(below[x]) - static_cast<cv::Vec4i>(above[x])));
    }
  }
  return plane;
}

// The colour that a hole was painted in would pass for a joint, and take up the planes' range.
Features Padded(const Features& image, const cv::Mat1b& usable) {
  if (cv::countNonZero(usable) == usable.size().area()) return image;
  cv::Mat1f distances;
  cv::Mat1i nearest;
  // The transform numbers the usable pixels in raster order, from 1.
  cv::distanceTransform(~usable, distances, nearest, cv::DIST_L2, 5, cv::DIST_LABEL_PIXEL);
  std::vector<cv::Vec4b> colours(1);
  for (int i = 0; i < usable.size().area(); ++i) {
    if (usable(i) != 0) colours.push_back(image(i));
  }
  Features padded(image.size());
  std::transform(nearest.begin(), nearest.end(), padded.begin(), [&](int i) { return colours[i]; });
  return padded;
}

}  // namespace

Features ReducedRgba(const cv::Mat& pixels, const Reduction& reduction, bool from_black) {
  if (pixels.depth() == CV_8U) return ToRgba(reduction.Mean(pixels));
  // Sampling four pixels of each square saves converting them all.
  cv::Mat some;
  cv::resize(pixels, some, reduction.size() * 2, 0, 0, cv::INTER_NEAREST);
  Features rgba;
  ValueRange range = FeatureRange(pixels);
  if (from_black) range.low = 0;
  cv::resize(ToRgba(some, range), rgba, reduction.size(), 0, 0, cv::INTER_AREA);
  return rgba;
}

std::vector<cv::Mat1b> MakePlanes(const Material& material, const RoleWeights& weights,
                                  const Features& features, const cv::Mat1b& usable,
                                  const Reduction& reduction) {
  const auto find = [&](auto has_role) {
    const auto map = std::ranges::find_if(material, [&](const Map& one) {
      return has_role(one.role) && WeightOf(one.role, weights) > 0;
    });
    return map == material.end() ? nullptr : &*map;
  };
  const auto reduced = [&](const cv::Mat& pixels) {
    return Padded(ReducedRgba(pixels, reduction), usable);
  };
  std::vector<cv::Mat1b> planes;
  const auto add = [&](const Features& image, int least_range, const auto& value) {
    if (cv::Mat1b plane = Normalized(PlaneOf(image, value), least_range); !plane.empty()) {
      planes.push_back(plane);
    }
  };
  using Pixel = const cv::Vec4b&;
  using Slope = const cv::Vec4i&;
  const Map* colour = find([](Role role) { return role == Role::kBaseColor; });
  const Features rgb = reduced(colour != nullptr ? colour->image.pixels : features);
  add(rgb, 8, [](Pixel p, Slope, Slope) { return p[0] + 2 * p[1] + p[2]; });
  add(rgb, 3, [](Pixel p, Slope, Slope) { return p[0] - p[1]; });
  add(rgb, 5, [](Pixel p, Slope, Slope) { return p[0] + p[1] - 2 * p[2]; });
  add(rgb, 8, [](Pixel, Slope across, Slope down) {
    return 4 * std::sqrt(static_cast<float>(across.dot(across) + down.dot(down)));
  });
  if (const Map* height = find([](Role role) { return role == Role::kHeight; })) {
    add(reduced(height->image.pixels), 2, [](Pixel p, Slope, Slope) { return p[0]; });
  } else if (const Map* normals = find(IsNormal)) {
    const int green = normals->role == Role::kNormalGl ? -1 : 1;
    add(reduced(normals->image.pixels), 4,
        [&](Pixel, Slope across, Slope down) { return across[0] + green * down[1]; });
  }
  return planes;
}

}  // namespace texsynth
