// Renders one map through a view or a mapping.
#pragma once

#include <gtest/gtest.h>

#include "engine/render/renderer.h"
#include "tests/support/hills.h"
#include "tests/support/runners.h"

namespace texsynth {

// One sample of `size`, turned and warped.
inline Atlas OneView(cv::Size size, const Turn& turn = Turn::eye(),
                     const cv::Matx22d& warp = cv::Matx22d::eye()) {
  Atlas atlas{{{size, cv::Mat1b(size, 255)}}};
  atlas.views = {MakeView(atlas, 0, turn, warp)};
  return atlas;
}

inline AtlasMap Viewed(const Atlas& atlas, const Map& map) {
  return AtlasMap::Create(atlas, {map}, map.role == Role::kBaseColor, TestContext()).value();
}

inline cv::Mat Rendered(const Mapping& mapping, const Map& map) {
  const Context context = TestContext();
  return Renderer::Create(mapping, *UsablePixels(mapping.atlas, context), context)
      ->Render(Viewed(mapping.atlas, map), context)
      ->image.pixels;
}

inline void ExpectLength(const cv::Mat3w& normals, double length) {
  for (const cv::Vec3w& pixel : normals) {
    ASSERT_NEAR(cv::norm(cv::Vec3d(pixel) / 32767.5 - cv::Vec3d::all(1)), length, 1e-3);
  }
}

}  // namespace texsynth
