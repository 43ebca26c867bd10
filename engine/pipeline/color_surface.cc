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
#include "engine/runtime/wide_vectors.h"
#include "engine/surface/enlarge.h"
#include "engine/surface/resample.h"
#include "engine/surface/rows.h"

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
  TEXSYNTH_RETURN_IF_ERROR(
      InterpolatePlanes(copy.PositionsInRectangle(), context, estimate.planes()));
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
                                           absl::FunctionRef<void(int, float*)> use) const {
  const Enlarger enlarger(plane.size(), canvas_);
  // Each band widens the rows around it again, so tall ones save work.
  constexpr int kBandRows = 96;
  const int width = color_.cols;
  return context.ParallelFor((color_.rows + kBandRows - 1) / kBandRows, [&](int band) {
    Enlarger::Rows plane_rows(enlarger, plane);
    Enlarger::Rows gain_rows(enlarger, gains);
    Enlarger::Rows smooth_rows(enlarger, lightness_);
    for (int y = band * kBandRows; y < std::min((band + 1) * kBandRows, color_.rows); ++y) {
      const cv::Mat color = color_.row(y);
      cv::Mat1f sharp =
          Lightness(color.type() == CV_8UC3 ? color : ToRgba(color, ColorRange(color_)));
      const float* coarse = plane_rows.At(y);
      const float* gain = gain_rows.At(y);
      const float* smooth = smooth_rows.At(y);
      const uint8_t* usable = usable_[y];
      WithWideVectors([=, row = sharp[0]] {
        for (int x = 0; x < width; ++x)
          row[x] = factor * coarse[x] +
                   static_cast<float>(usable[x] != 0) * gain[x] * (row[x] - smooth[x]);
      });
      use(y, sharp[0]);
    }
  });
}

absl::StatusOr<HeightField> ColorSurface::Heights(double relief, const Context& context) const {
  HeightField field{cv::Mat1f(canvas_.size), canvas_.wrap_x, canvas_.wrap_y};
  const double zoom = std::sqrt(1.0 * color_.total() / lightness_.total());
  TEXSYNTH_RETURN_IF_ERROR(ForDetailedRows(
      estimate_.heights, static_cast<float>(zoom), estimate_.height_gains, context,
      [&](int y, const float* row) {
        std::transform(
            row, row + color_.cols, field.heights[y],
            [depth = static_cast<float>(relief)](float height) { return height * depth; });
      }));
  return field;
}

cv::Mat1b ColorSurface::Roughness() const {
  cv::Mat1b pixels(lightness_.size());
  std::transform(estimate_.roughness[0], estimate_.roughness[0] + pixels.total(), pixels[0],
                 [](float value) { return cv::saturate_cast<uint8_t>(255 * value); });
  return pixels;
}

absl::StatusOr<cv::Mat> ColorSurface::Delit(double share, const Context& context) const {
  // Nothing is lightened or darkened by more than this, as a logarithm. Deep shadow is only noise.
  constexpr float kMostChange = 1.2F;
  cv::Mat delit(color_.size(), color_.type());
  const auto black = static_cast<float>(kLightnessBlack * ColorRange(color_).high);
  const auto amount = static_cast<float>(share);
  const auto lift = [&](int y, float* shading) {
    const int width = color_.cols;
    float* const factors = shading;
    for (int x = 0; x < width; ++x)
      factors[x] = std::min(std::max(shading[x], -kMostChange), kMostChange);
    std::transform(factors, factors + width, factors,
                   [amount](float value) { return Exponential(-amount * value); });
    PlanarRow row;
    row.Load(color_, {0, y}, width);
    for (int c = 0; c < ColorChannels(color_); ++c) {
      std::transform(row[c], row[c] + width, factors, row[c], [black](float value, float factor) {
        return std::max((value + black) * factor - black, 0.F);
      });
    }
    row.Store({0, y}, delit);
  };
  TEXSYNTH_RETURN_IF_ERROR(
      ForDetailedRows(estimate_.shading, 1, estimate_.shading_gains, context,
                      [&](int y, float* row) { WithWideVectors([&] { lift(y, row); }); }));
  return delit;
}

}  // namespace texsynth
