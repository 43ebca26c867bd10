#include "engine/network/estimate.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>

#include "engine/network/prediction.h"
#include "engine/runtime/side_by_side.h"
#include "engine/runtime/status.h"
#include "engine/surface/derive.h"
#include "engine/surface/enlarge.h"
#include "engine/surface/resample.h"

namespace texsynth {
namespace {

// The network sees some 200 pixels at once, so larger stones need a halved picture. A picture is
// halved while that leaves this area.
constexpr int kSmallestLevel = 160 * 160;
// What the halved picture counts for, in the detail that both show.
constexpr float kCoarseShare = 0.45F;
// An unsure prediction has faint slopes. They are raised towards a real surface's, but only so far.
constexpr double kMostGain = 2;
// Errors in the slopes add up to hills, so heights fade over this share of the picture's side.
constexpr double kReach = 1.0 / 12;

// What is predicted at one scale, and then blended with the next.
struct Level {
  std::array<cv::Mat1f, 2> slopes;
  SurfaceEstimate rest;
  float steepness = 0;
};

void Scale(cv::Mat1f& plane, double factor, double offset = 0) {
  float* values = plane[0];
  for (size_t i = 0, total = plane.total(); i < total; ++i)
    values[i] = values[i] * static_cast<float>(factor) + static_cast<float>(offset);
}

// The mean of the values or their squares, over the usable pixels.
double MeanOf(const cv::Mat1f& plane, const cv::Mat1b& usable, bool squared = false) {
  double sum = 0;
  for (int y = 0; y < plane.rows; ++y) {
    for (int x = 0; x < plane.cols; ++x)
      sum += usable(y, x) == 0 ? 0 : plane(y, x) * (squared ? plane(y, x) : 1);
  }
  return sum / std::max(cv::countNonZero(usable), 1);
}

Level Predict(const SurfacePicture& picture, Runner& runner) {
  const Prediction prediction(picture, runner);
  Level level{.steepness = prediction.Steepness()};
  SurfaceEstimate& rest = level.rest;
  runner.For(5, [&](int part) {
    if (part == 0) cv::split(prediction.Slopes(), level.slopes.data());
    if (part == 1) rest.height_gains = prediction.HeightGains();
    if (part == 2) rest.shading = prediction.Shading();
    if (part == 3) rest.shading_gains = prediction.ShadingGains();
    if (part == 4) rest.roughness = prediction.Roughness();
  });
  for (cv::Mat1f& plane : level.slopes) Scale(plane, level.steepness);
  Scale(rest.height_gains, level.steepness);
  return level;
}

template <typename Image>
Image Mirrored(const Image& image) {
  Image mirrored;
  cv::flip(image, mirrored, 1);
  return mirrored;
}

// The mean over the picture and its mirror image, whose errors partly cancel.
Level PredictBothWays(const SurfacePicture& picture, Runner& runner) {
  Level level;
  Level other;
  // Side by side, since much of a prediction is not parallel.
  runner.For(2, [&](int side) {
    if (side == 0) level = Predict(picture, runner);
    if (side == 1)
      other = Predict({picture.canvas, Mirrored(picture.color), Mirrored(picture.usable)}, runner);
  });
  Scale(other.slopes[0], -1);
  const auto average = [](cv::Mat1f& plane, const cv::Mat1f& mirrored) {
    if (plane.empty()) return;
    plane += Mirrored(mirrored);
    Scale(plane, 0.5);
  };
  for (size_t i = 0; i < level.slopes.size(); ++i) average(level.slopes[i], other.slopes[i]);
  for (size_t i = 0; i < level.rest.planes().size(); ++i)
    average(*level.rest.planes()[i], *other.rest.planes()[i]);
  level.steepness = (level.steepness + other.steepness) / 2;
  return level;
}

// Integrating slopes, and taking differences for normals, blurs each slope along its own axis. This
// sharpens them beforehand by about as much.
cv::Mat2f Sharpened(const std::array<cv::Mat1f, 2>& slopes, const Canvas& canvas) {
  const auto beside = [&](cv::Point at, cv::Point step) {
    cv::Point next = at + step;
    return canvas.Locate(next) ? next : at;
  };
  const auto sharpened = [](float before, float slope, float after) {
    return 1.6F * slope - 0.3F * (before + after);
  };
  const auto [width, height] = canvas.size;
  cv::Mat2f sharp(canvas.size);
  for (int y = 0; y < height; ++y) {
    const float* across = slopes[0][y];
    const float* down = slopes[1][y];
    const float* above = slopes[1][beside({0, y}, {0, -1}).y];
    const float* below = slopes[1][beside({0, y}, {0, 1}).y];
    cv::Vec2f* row = sharp[y];
    const auto set = [&](int x, int left, int right) {
      row[x] = {sharpened(across[left], across[x], across[right]),
                sharpened(above[x], down[x], below[x])};
    };
    for (int x = 1; x < width - 1; ++x) set(x, x - 1, x + 1);
    for (const int x : {0, width - 1}) set(x, beside({x, y}, {-1, 0}).x, beside({x, y}, {1, 0}).x);
  }
  return sharp;
}

// Moves the detail of `fine` that `coarse` has too, towards that.
absl::Status Blend(const cv::Mat1f& coarse, const Canvas& canvas, const Context& context,
                   cv::Mat1f& fine) {
  TEXSYNTH_ASSIGN_OR_RETURN(
      cv::Mat1f change,
      ResamplePlane(fine, {coarse.size(), canvas.wrap_x, canvas.wrap_y}, context));
  std::transform(coarse[0], coarse[0] + coarse.total(), change[0], change[0],
                 [](float wanted, float had) { return kCoarseShare * (wanted - had); });
  fine += Enlarger(coarse.size(), canvas).Whole(change);
  return absl::OkStatus();
}

absl::StatusOr<Level> PredictAllScales(const SurfacePicture& picture, const Context& context) {
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  Level fine = PredictBothWays(picture, context.runner());
  Canvas half = picture.canvas;
  half.size = (half.size + cv::Size(1, 1)) / 2;
  if (Area(half.size) < kSmallestLevel || ShortSide(half.size) < 32) return fine;
  TEXSYNTH_ASSIGN_OR_RETURN(const SurfacePicture halved,
                            PictureAt(picture.color, picture.usable, half, context));
  TEXSYNTH_ASSIGN_OR_RETURN(const Level coarse, PredictAllScales(halved, context));
  const std::array planes = {std::pair{&coarse.slopes[0], &fine.slopes[0]},
                             std::pair{&coarse.slopes[1], &fine.slopes[1]},
                             std::pair{&coarse.rest.shading, &fine.rest.shading},
                             std::pair{&coarse.rest.roughness, &fine.rest.roughness}};
  TEXSYNTH_RETURN_IF_ERROR(SideBySide(planes.size(), context, [&](int i, const Context& own) {
    return Blend(*planes[i].first, picture.canvas, own, *planes[i].second);
  }));
  return fine;
}

}  // namespace

absl::StatusOr<SurfacePicture> PictureAt(const cv::Mat& pixels, const cv::Mat1b& usable,
                                         const Canvas& canvas, const Context& context) {
  Map map{.image = {pixels}};
  cv::Mat weights;
  if (cv::countNonZero(usable) < Area(usable.size())) {
    // Resampling keeps a trace of hidden pixels, so they must all be alike.
    map.image.pixels = cv::Mat(pixels.size(), pixels.type(), cv::Scalar());
    pixels.copyTo(map.image.pixels, usable);
    weights = usable;
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const cv::Mat color,
                            Resample(map, /*is_srgb=*/false, weights, canvas, context));
  return SurfacePicture{canvas, ToRgba(color, ColorRange(color)),
                        ResampleNearest(usable, canvas.size)};
}

absl::StatusOr<SurfaceEstimate> EstimateSurface(const SurfacePicture& picture,
                                                const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(Level level, PredictAllScales(picture, context));
  SurfaceEstimate& estimate = level.rest;
  const double steepness = std::sqrt((MeanOf(level.slopes[0], picture.usable, true) +
                                      MeanOf(level.slopes[1], picture.usable, true)) /
                                     2);
  const double gain = std::min(kMostGain, level.steepness / (steepness + 1e-9));
  cv::Mat2f slopes = Sharpened(level.slopes, picture.canvas);
  const double side = std::sqrt(static_cast<double>(slopes.total()));
  TEXSYNTH_ASSIGN_OR_RETURN(
      const HeightField field,
      HeightsOfSlopes(std::move(slopes), picture.canvas, kReach * side, context));
  estimate.heights = field.heights;
  Scale(estimate.heights, gain);
  Scale(estimate.height_gains, gain);
  Scale(estimate.shading, 1, -MeanOf(estimate.shading, picture.usable));
  return estimate;
}

}  // namespace texsynth
