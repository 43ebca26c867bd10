#include "engine/render/treat.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "engine/image/depth.h"
#include "engine/material/normals.h"
#include "engine/render/equalize.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

cv::Mat Continued(const cv::Mat& pixels, cv::Size margin) {
  cv::Mat result;
  cv::copyMakeBorder(pixels, result, 0, margin.height, 0, margin.width, cv::BORDER_WRAP);
  return result;
}

// A warp, moved so that its result starts at the origin.
struct Warp {
  Warp(const cv::Matx22d& forward, cv::Size from) : inverse(forward.inv()) {
    const cv::Vec2d across = forward * cv::Vec2d(from.width - 1, 0);
    const cv::Vec2d down = forward * cv::Vec2d(0, from.height - 1);
    origin = {std::floor(std::min(0.0, down[0])), std::floor(std::min(0.0, across[1]))};
    size = {static_cast<int>(across[0] + std::max(0.0, down[0]) - origin[0]) + 1,
            static_cast<int>(down[1] + std::max(0.0, across[1]) - origin[1]) + 1};
  }

  // Fills `band`, the rows of the result from `top` on.
  void Rows(const cv::Mat& from, int top, const cv::Mat& band, int filter, int border) const {
    // A position near a whole pixel takes that pixel. The shift is too small to see, and much of
    // the result stays as sharp as the sample.
    const auto snap = [](double position) {
      const int whole = cvFloor(position);
      return static_cast<float>(whole + std::clamp(4 * (position - whole) - 1.5, 0.0, 1.0));
    };
    cv::Mat2f positions(band.size());
    for (int y = 0; y < band.rows; ++y) {
      for (int x = 0; x < band.cols; ++x) {
        const cv::Vec2d position = inverse * (origin + cv::Vec2d(x, top + y));
        positions(y, x) = {snap(position[0]), snap(position[1])};
      }
    }
    cv::remap(from, band, positions, cv::noArray(), filter, border);
  }

  cv::Matx22d inverse;
  cv::Vec2d origin;
  cv::Size size;
};

absl::Status WarpMap(const Warp& warp, Map& map, const Context& context) {
  const cv::Mat from = map.image.pixels;
  const std::optional<NormalEncoding> normals = FindNormalEncoding(map);
  double lowest = -INFINITY;
  if (from.depth() == CV_32F) cv::minMaxIdx(from.reshape(1), &lowest);
  map.image.pixels = cv::Mat(warp.size, from.type());
  const int filter = map.role == Role::kOther ? cv::INTER_NEAREST : cv::INTER_LANCZOS4;
  return context.ParallelRows(warp.size.width, warp.size.height, [&](int begin, int end) {
    cv::Mat band = map.image.pixels.rowRange(begin, end);
    warp.Rows(from, begin, band, filter, cv::BORDER_REPLICATE);
    // The filter rings beside bright highlights, which must not give negative light.
    if (lowest >= 0) cv::max(band, cv::Scalar::all(0), band);
    if (!normals) return;
    WithDepthOf(band, [&]<typename T>(T) {
      for (int y = 0; y < band.rows; ++y) {
        for (int x = 0; x < band.cols; ++x) normals->Normalize(band.ptr<T>(y, x));
      }
    });
  });
}

cv::Mat1b WarpUsable(const Warp& warp, const cv::Mat1b& usable) {
  // No masked pixel may reach a usable one through the filter's 8x8 taps.
  cv::Mat1b safe;
  cv::erode(usable, safe, cv::Mat1b(9, 9, 1));
  cv::Mat1b result(warp.size);
  warp.Rows(safe, 0, result, cv::INTER_NEAREST, cv::BORDER_CONSTANT);
  return result;
}

}  // namespace

absl::Status Treat(const Treatment& treatment, Material& material, cv::Mat1b& usable,
                   const Context& context) {
  if (treatment.wrap_margin != cv::Size()) {
    for (Map& map : material) map.image.pixels = Continued(map.image.pixels, treatment.wrap_margin);
    usable = Continued(usable, treatment.wrap_margin);
  }
  for (Map& map : material) {
    const bool lit = map.role == Role::kBaseColor || (material.size() == 1 && !IsNormal(map.role));
    if (treatment.equalize_radius == 0 || !lit) continue;
    TEXSYNTH_ASSIGN_OR_RETURN(
        map.image.pixels, Equalize(map.image.pixels, usable, treatment.equalize_radius, context));
  }
  if (treatment.warps()) {
    const Warp warp(treatment.warp, usable.size());
    for (Map& map : material) TEXSYNTH_RETURN_IF_ERROR(WarpMap(warp, map, context));
    usable = WarpUsable(warp, usable);
  }
  return absl::OkStatus();
}

}  // namespace texsynth
