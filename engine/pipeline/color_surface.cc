#include "engine/pipeline/color_surface.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "engine/image/depth.h"
#include "engine/image/points.h"
#include "engine/image/rgba.h"
#include "engine/network/exponential.h"
#include "engine/photo/straight_copy.h"
#include "engine/render/equalize.h"
#include "engine/runtime/status.h"
#include "engine/surface/enlarge.h"
#include "engine/surface/resample.h"

namespace texsynth {
namespace {

// Estimates on the rectangle that `sample` is straightened to, and takes the planes back.
absl::StatusOr<SurfaceEstimate> EstimateStraightened(const SurfacePicture& picture,
                                                     const Original& sample,
                                                     const Context& context) {
  const StraightCopy copy(*sample.straightening, sample.size, picture.canvas.size,
                          kLargestEstimate);
  const cv::Matx33d& to_picture = copy.to_copy();
  const SurfacePicture straight{{copy.size()},
                                copy.Straightened(picture.color, cv::INTER_CUBIC),
                                copy.Straightened(picture.usable, cv::INTER_NEAREST)};
  TEXSYNTH_ASSIGN_OR_RETURN(SurfaceEstimate estimate, EstimateSurface(straight, context));
  // Far stones are smaller in the photograph, and so is their height in its pixels.
  const double determinant = cv::determinant(to_picture);
  ForPoints({{}, straight.canvas.size}, [&](cv::Point at) {
    const double depth = (to_picture * cv::Vec3d(at.x, at.y, 1))[2];
    estimate.heights(at) *=
        static_cast<float>(std::sqrt(std::abs(determinant / (depth * depth * depth))));
  });
  const cv::Mat2f in_straight = copy.PositionsInRectangle();
  TEXSYNTH_RETURN_IF_ERROR(
      context.ParallelFor(static_cast<int>(estimate.planes().size()), [&](int i) {
        cv::Mat1f& plane = *estimate.planes()[i];
        plane = InterpolatePlane(plane, in_straight);
      }));
  return estimate;
}

}  // namespace

absl::StatusOr<ColorSurface> ColorSurface::Estimate(const cv::Mat& color, const cv::Mat& opacity,
                                                    const Original& sample, const Canvas& tiling,
                                                    const Context& context) {
  ColorSurface surface;
  surface.color_ = color;
  surface.canvas_ = {color.size(), tiling.wrap_x, tiling.wrap_y};
  const auto sized = [&](const cv::Mat& mask) {
    return mask.size() == color.size() ? mask : ResampleNearest(mask, color.size());
  };
  surface.usable_ = sized(sample.usable);
  if (!opacity.empty()) {
    const cv::Mat1b opaque = surface.usable_ & sized(opacity > FullScale(opacity.depth()) / 2);
    surface.usable_ = opaque;
  }
  Canvas copy = surface.canvas_;
  copy.size = SizeWithinArea(copy.size, kLargestEstimate);
  TEXSYNTH_ASSIGN_OR_RETURN(SurfacePicture picture,
                            PictureAt(color, surface.usable_, copy, context));
  surface.lightness_ = Lightness(picture.color);
  if (!sample.gains.empty()) {
    TEXSYNTH_ASSIGN_OR_RETURN(picture.color, Relight(picture.color, sample.gains, context));
  }
  TEXSYNTH_ASSIGN_OR_RETURN(surface.estimate_, sample.straightening
                                                   ? EstimateStraightened(picture, sample, context)
                                                   : EstimateSurface(picture, context));
  return surface;
}

absl::Status ColorSurface::ForDetailedRows(const cv::Mat1f& plane, float factor,
                                           const cv::Mat1f& gains, const Context& context,
                                           absl::FunctionRef<void(int, const float*)> use) const {
  const Enlarger enlarger(plane.size(), canvas_);
  const ValueRange range = ColorRange(color_);
  return context.ParallelRows(color_.cols, color_.rows, [&](int begin, int end) {
    const cv::Mat1f lightness = Lightness(ToRgba(color_.rowRange(begin, end), range));
    std::vector<float> row;
    std::vector<float> gain;
    std::vector<float> smooth;
    for (int y = begin; y < end; ++y) {
      enlarger.Row(plane, y, row);
      enlarger.Row(gains, y, gain);
      enlarger.Row(lightness_, y, smooth);
      const float* sharp = lightness[y - begin];
      const uint8_t* usable = usable_[y];
      for (int x = 0; x < color_.cols; ++x)
        row[x] = factor * row[x] + (usable[x] != 0 ? 1.F : 0.F) * gain[x] * (sharp[x] - smooth[x]);
      use(y, row.data());
    }
  });
}

absl::StatusOr<HeightField> ColorSurface::Heights(double relief, const Context& context) const {
  HeightField field{cv::Mat1f(canvas_.size), canvas_.wrap_x, canvas_.wrap_y};
  const double zoom = std::sqrt(1.0 * color_.total() / lightness_.total());
  TEXSYNTH_RETURN_IF_ERROR(ForDetailedRows(
      estimate_.heights, static_cast<float>(zoom), estimate_.height_gains, context,
      [&](int y, const float* row) {
        std::transform(row, row + color_.cols, field.heights[y],
                       [&](float height) { return height * static_cast<float>(relief); });
      }));
  return field;
}

cv::Mat1b ColorSurface::Roughness() const {
  cv::Mat1b pixels(lightness_.size());
  std::transform(estimate_.roughness.begin(), estimate_.roughness.end(), pixels[0],
                 [](float value) { return cv::saturate_cast<uint8_t>(255 * value); });
  return pixels;
}

absl::StatusOr<cv::Mat> ColorSurface::Delit(double share, const Context& context) const {
  // Nothing is lightened or darkened by more than this, as a logarithm. Deep shadow is only noise.
  constexpr float kMostChange = 1.2F;
  cv::Mat delit(color_.size(), color_.type());
  const auto black = static_cast<float>(kLightnessBlack * ColorRange(color_).high);
  const auto amount = static_cast<float>(share);
  const int step = color_.channels();
  const int colors = ColorChannels(color_);
  const auto lift = [&](int y, const float* shading) {
    std::vector<float> factors(color_.cols);
    std::transform(shading, shading + color_.cols, factors.begin(), [&](float value) {
      return Exponential(-amount * std::min(std::max(value, -kMostChange), kMostChange));
    });
    WithDepthOf(color_, [&]<typename T>(T) {
      const T* from = color_.ptr<T>(y);
      T* to = delit.ptr<T>(y);
      for (const float factor : factors) {
        for (int c = 0; c < step; ++c, ++from, ++to)
          *to = c < colors ? cv::saturate_cast<T>(std::max((*from + black) * factor - black, 0.F))
                           : *from;
      }
    });
  };
  TEXSYNTH_RETURN_IF_ERROR(
      ForDetailedRows(estimate_.shading, 1, estimate_.shading_gains, context, lift));
  return delit;
}

}  // namespace texsynth
