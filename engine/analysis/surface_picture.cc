#include "engine/analysis/surface_picture.h"

#include <algorithm>

#include "engine/analysis/planes.h"
#include "engine/image/points.h"
#include "engine/surface/normals.h"

namespace texsynth {
namespace {

// Gives each pixel that is not `usable` the value of the nearest that is, so that a stone which a
// hole cuts still looks like one.
Features Padded(const Features& image, const cv::Mat1b& usable) {
  const int count = cv::countNonZero(usable);
  if (count == 0 || count == usable.size().area()) return image;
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

cv::Mat2f SlopesOfNormals(const Features& normals, Role role) {
  constexpr float kHalf = 127.5F;
  const NormalPixels reader(
      {.normals = NormalEncoding{kHalf, kHalf}, .green_up = role == Role::kNormalGl});
  cv::Mat2f slopes(normals.size());
  ForPoints({{}, normals.size()},
            [&](cv::Point at) { slopes(at) = reader.Slope(normals(at).val); });
  return slopes;
}

cv::Mat2f SlopesOfHeights(const Features& heights, const Canvas& canvas) {
  // The range of a height map is taken for some 16 pixels.
  constexpr float kGain = 1.F / 32;
  cv::Mat2f slopes(heights.size());
  ForPoints({{}, heights.size()}, [&](cv::Point at) {
    const auto beside = [&](int x, int y) {
      cv::Point next = at + cv::Point(x, y);
      return static_cast<float>(heights(canvas.Locate(next) ? next : at)[0]);
    };
    slopes(at) = kGain * cv::Vec2f(beside(1, 0) - beside(-1, 0), beside(0, 1) - beside(0, -1));
  });
  return slopes;
}

}  // namespace

SurfacePicture ReducedPicture(const Material& material, const RoleWeights& weights,
                              const Features& features, const cv::Mat1b& usable,
                              const Canvas& tiling, const Reduction& reduction) {
  const auto find = [&](auto has_role) {
    const auto map = std::ranges::find_if(material, [&](const Map& one) {
      return has_role(one.role) && WeightOf(one.role, weights) > 0;
    });
    return map == material.end() ? nullptr : &*map;
  };
  const cv::Mat1b known = reduction.Mean(usable) == 255;
  const auto reduced = [&](const cv::Mat& pixels, bool from_black = false) {
    return Padded(ReducedRgba(pixels, reduction, from_black), known);
  };
  SurfacePicture picture{.canvas = {known.size(), tiling.wrap_x, tiling.wrap_y}};
  // The middle of a large hole is left out, since its streaks would pass for planks.
  constexpr int kReach = 8;
  cv::dilate(known, picture.usable, cv::Mat1b(2 * kReach + 1, 2 * kReach + 1, 1));
  const Map* normals = find(IsNormal);
  if (normals != nullptr && normals->image.pixels.channels() >= 3) {
    picture.slopes = SlopesOfNormals(reduced(normals->image.pixels, true), normals->role);
  } else if (const Map* height = find([](Role role) { return role == Role::kHeight; })) {
    picture.slopes = SlopesOfHeights(reduced(height->image.pixels), picture.canvas);
  }
  if (const Map* color = find([](Role role) { return role == Role::kBaseColor; })) {
    picture.color = reduced(color->image.pixels);
  } else {
    picture.color =
        picture.slopes.empty() ? reduced(features) : Features(known.size(), cv::Vec4b::all(128));
  }
  return picture;
}

}  // namespace texsynth
