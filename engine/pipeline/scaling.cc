#include "engine/pipeline/scaling.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>

#include "engine/analysis/sample.h"
#include "engine/analysis/tiling.h"
#include "engine/image/probes.h"
#include "engine/pipeline/photo.h"
#include "engine/runtime/status.h"
#include "engine/surface/resample.h"

namespace texsynth {
namespace {

double MeanScale(cv::Size from, cv::Size to) {
  return std::sqrt(static_cast<double>(Area(to)) / static_cast<double>(Area(from)));
}

absl::Status CheckFactors(const Request& request) {
  const size_t count = request.scale.size();
  if (count > 1 && count != request.samples.size()) {
    return Invalid("scale: there are ", count, " factors for ", request.samples.size(),
                   " sample(s); give one for all, or one each");
  }
  for (const double factor : request.scale) {
    if (!(factor > 0 && std::isfinite(factor)))
      return Invalid("scale is ", factor, "; use a factor above 0, such as 0.5 or 2");
  }
  return absl::OkStatus();
}

// The size of the first sample if the request's size decides it.
absl::StatusOr<std::optional<cv::Size>> FittedSize(const Request& request, cv::Size given,
                                                   const Limits& limits) {
  if (!request.width || !KeepsSample(request) || request.extend) return std::nullopt;
  // Planning the canvas refuses a size that is out of range.
  const auto side = [&](int64_t length) {
    return static_cast<int>(std::clamp<int64_t>(length, 1, limits.max_output_side));
  };
  const cv::Size size(side(*request.width), side(*request.height));
  TEXSYNTH_ASSIGN_OR_RETURN(const std::optional<Quad> corners, CornersIn(request, given));
  if (corners) {
    // Straightening brings the rectangle to any size, but would alias if it reduced it by much.
    constexpr double kLeastStraighteningScale = 0.8;
    const double scale = MeanScale(SizeOfCorners(request, *corners, given), size);
    if (!request.scale.empty() || scale >= kLeastStraighteningScale) return std::nullopt;
    return ScaledSize(given, {scale, scale});
  }
  if (!request.convert && !request.make_tileable) return std::nullopt;
  if (!request.scale.empty() && ScaledSize(given, cv::Vec2d::all(request.scale[0])) != size) {
    return Invalid("scale is ", request.scale[0], ", but with ",
                   request.convert ? "convert" : "make-tileable", " a size of ", Describe(size),
                   " sets another; drop one of them");
  }
  return size;
}

bool AreEqual(const cv::Mat& pixels, cv::Point a, cv::Point b) {
  return std::equal(pixels.ptr(a.y, a.x), pixels.ptr(a.y, a.x) + pixels.elemSize(),
                    pixels.ptr(b.y, b.x));
}

// Whether each square of that `side` has one colour, as in pixel art that was saved enlarged.
bool HasBlocks(const cv::Mat& pixels, int side) {
  return std::ranges::all_of(Probes(pixels.size()), [&](cv::Point at) {
    return AreEqual(pixels, at, {at.x / side * side, at.y / side * side});
  });
}

bool HasContrast(const cv::Mat& pixels) {
  constexpr double kLeastContrast = 8.0 / 255;
  return std::ranges::any_of(Probes(pixels.size()), [&](cv::Point at) {
    return cv::norm(pixels({at, cv::Size(1, 1)}), pixels({0, 0, 1, 1}), cv::NORM_INF) >
           kLeastContrast * FullScale(pixels.depth());
  });
}

bool IsPixelArt(const Material& material, double scale) {
  constexpr int kLargestSprite = 128;
  constexpr int kLargestBlock = 32;
  const Map& main = MainMap(material);
  const cv::Mat& pixels = main.image.pixels;
  // A nearly flat colour has few values too, and says nothing of the other maps.
  if (main.role != Role::kBaseColor || !HasContrast(pixels)) return false;
  for (int side = 2; side <= kLargestBlock; ++side) {
    if (HasBlocks(pixels, side)) return true;
  }
  // A large picture of few colours, such as a drawing or a fine check, would alias if it were
  // reduced to its nearest pixels.
  return (scale >= 1 || std::max(pixels.cols, pixels.rows) <= kLargestSprite) &&
         IsDiscrete(material, pixels.size());
}

// A map of unknown meaning holds identifiers if it consists of flat areas.
bool HoldsLabels(const Map& map) {
  const cv::Mat& pixels = map.image.pixels;
  if (map.role != Role::kOther || map.channels[0] || ShortSide(pixels.size()) < 2) return false;
  const std::vector<cv::Point> probes = Probes(pixels.size() - cv::Size(1, 1));
  const auto is_flat = [&](cv::Point at) { return AreEqual(pixels, at, at + cv::Point(1, 1)); };
  return 4 * std::ranges::count_if(probes, is_flat) > 3 * std::ssize(probes);
}

bool IsSrgb(const Map& map, const MapName& name) {
  constexpr double kLeastLinearGamma = 0.9;
  return ConversionFor(map, name, /*convert_color=*/false).is_color &&
         map.image.tags.gamma.value_or(0) < kLeastLinearGamma;
}

cv::Mat1b ScaledMask(const cv::Mat1b& mask, const Scaling& scaling, cv::Size size) {
  if (cv::countNonZero(mask) == Area(mask.size())) return {size, 255};
  return scaling.is_pixel_art
             ? cv::Mat1b(ResampleNearest(mask, size))
             : ResampleMask(mask, {size, scaling.from.wrap_x, scaling.from.wrap_y});
}

absl::Status ScaleSample(const Plan& plan, size_t index, const Scaling& scaling,
                         const Context& context, Inputs& inputs) {
  TEXSYNTH_RETURN_IF_ERROR(ScaleMaps(plan, index, scaling, context, inputs.samples[index]));
  const cv::Size size = plan.job.samples[index];
  inputs.usable[index] = ScaledMask(inputs.usable[index], scaling, size);
  if (index == 0 && !inputs.hole.empty()) inputs.hole = ~ScaledMask(~inputs.hole, scaling, size);
  if (!inputs.guides.empty()) inputs.guides[index] = ResampleNearest(inputs.guides[index], size);
  for (std::vector<cv::Mat>& guides : inputs.more_guides)
    guides[index] = ResampleNearest(guides[index], size);
  return absl::OkStatus();
}

void WarnOfStretch(cv::Size from, cv::Size to, std::vector<std::string>& warnings) {
  constexpr double kLeastVisibleStretch = 0.02;
  const cv::Vec2d scale = ScaleBetween(from, to);
  if (SameShape(from, to) || std::abs(scale[0] / scale[1] - 1) < kLeastVisibleStretch) return;
  warnings.push_back(absl::StrCat("the sample is ", Describe(from), ", so a size of ", Describe(to),
                                  " stretches it; a size of ",
                                  Describe(ScaledSize(from, cv::Vec2d::all(scale[0]))),
                                  " keeps its shape"));
}

// A map of a half or a quarter of the sample's resolution keeps exactly that share, or its output
// would be a few pixels off: 514 beside 1024.
cv::Size SizeAtFactor(const Plan& plan, size_t index, double factor) {
  const cv::Size given = plan.given_sizes[index];
  const cv::Size size = ScaledSize(given, {factor, factor});
  for (const int step : {4, 2}) {
    const auto has_step = [&](const MapPlan& map) { return map.sizes[index] * step == given; };
    if (ShortSide(size) >= step && std::ranges::any_of(plan.maps, has_step))
      return ScaledSize(given / step, {factor, factor}) * step;
  }
  return size;
}

}  // namespace

absl::StatusOr<std::vector<cv::Size>> ScaledSizes(const Request& request, const Plan& plan,
                                                  const Limits& limits) {
  const std::vector<cv::Size>& given = plan.given_sizes;
  TEXSYNTH_RETURN_IF_ERROR(CheckFactors(request));
  TEXSYNTH_ASSIGN_OR_RETURN(const std::optional<cv::Size> fitted,
                            FittedSize(request, given[0], limits));
  const int limit = request.convert ? std::max(limits.max_sample_side, limits.max_output_side)
                                    : limits.max_sample_side;
  std::vector<cv::Size> sizes;
  for (size_t s = 0; s < given.size(); ++s) {
    const double factor = !request.scale.empty()
                              ? request.scale[std::min(s, request.scale.size() - 1)]
                          : fitted ? MeanScale(given[0], *fitted)
                                   : 1;
    const cv::Size size =
        sizes.emplace_back(s == 0 && fitted ? *fitted : SizeAtFactor(plan, s, factor));
    const bool vanishes = !fitted && factor * std::max(given[s].width, given[s].height) < 0.5;
    if (!vanishes && std::max(size.width, size.height) <= limit) continue;
    return Invalid(
        fitted ? "size " + Describe(*fitted) : absl::StrCat("scale ", factor),
        " would take a sample of ", Describe(given[s]),
        vanishes ? " to less than a pixel; use a larger one"
                 : absl::StrCat(" over the limit of ", limit, " pixels a side; use a smaller one"));
  }
  return sizes;
}

cv::Size ScaledMapSize(const Plan& plan, size_t index, cv::Size size) {
  return ScaledSize(size, ScaleBetween(plan.given_sizes[index], plan.job.samples[index]));
}

std::vector<Position> ScaledPositions(std::vector<Position> positions, cv::Size from, cv::Size to) {
  const cv::Vec2d scale = ScaleBetween(from, to);
  for (Position& at : positions)
    at = {cvRound(scale[0] * static_cast<double>(at.x)),
          cvRound(scale[1] * static_cast<double>(at.y))};
  return positions;
}

Canvas TilingOf(const Material& material) {
  // One map that surely tiles speaks for all. Edges that are merely alike lose nothing by a wrap.
  std::array<bool, 2> seamless = {};
  std::array<bool, 2> broken = {};
  const Map& main = MainMap(material);
  for (const Map& map : material) {
    if (&map != &main && map.role != Role::kHeight && !IsNormal(map.role)) continue;
    const std::array<Wrapping, 2> axes = JudgeWrappingOfPixels(map.image.pixels);
    for (int axis = 0; axis < 2; ++axis) {
      seamless[axis] = seamless[axis] || axes[axis] == Wrapping::kSeamless;
      broken[axis] = broken[axis] || axes[axis] == Wrapping::kBroken;
    }
    if (seamless[0] && seamless[1]) break;
  }
  return {main.image.pixels.size(), seamless[0] || !broken[0], seamless[1] || !broken[1]};
}

Canvas TilingOf(const Request& request, const Inputs& inputs, size_t index) {
  if (!request.convert || !request.tiling) return TilingOf(inputs.samples[index]);
  return CanvasOf(MainMap(inputs.samples[index]).image.pixels.size(), *request.tiling);
}

absl::Status ScaleMaps(const Plan& plan, size_t index, const Scaling& scaling,
                       const Context& context, Material& material) {
  const cv::Mat opacity = Opacity(material);
  for (size_t m = 0; m < material.size(); ++m) {
    Map& map = material[m];
    cv::Mat& pixels = map.image.pixels;
    const Canvas to{ScaledMapSize(plan, index, pixels.size()), scaling.from.wrap_x,
                    scaling.from.wrap_y};
    if (scaling.is_pixel_art || HoldsLabels(map)) {
      pixels = ResampleNearest(pixels, to.size);
      continue;
    }
    const bool is_cut_out = map.role != Role::kOpacity && opacity.size() == pixels.size();
    TEXSYNTH_ASSIGN_OR_RETURN(pixels, Resample(map, IsSrgb(map, plan.maps[m].name),
                                               is_cut_out ? opacity : cv::Mat(), to, context));
  }
  return absl::OkStatus();
}

absl::Status ScaleInputs(const Request& request, const Plan& plan, const Context& context,
                         Inputs& inputs) {
  inputs.scalings.resize(inputs.samples.size());
  for (size_t s = 0; s < inputs.samples.size(); ++s) {
    const cv::Size from = plan.given_sizes[s];
    const cv::Size to = plan.job.samples[s];
    if (from == to) continue;
    // A saved mapping remembers what was decided, since other maps might lead to other decisions.
    std::optional<Scaling>& scaling = inputs.scalings[s] = plan.atlas.samples[s].scaling;
    if (!scaling) {
      scaling = {TilingOf(request, inputs, s), IsPixelArt(inputs.samples[s], MeanScale(from, to))};
      scaling->from.size = from;
      WarnOfStretch(from, to, inputs.warnings);
    }
    TEXSYNTH_RETURN_IF_ERROR(ScaleSample(plan, s, *scaling, context, inputs));
  }
  if (!request.mapping && std::ranges::none_of(inputs.usable, cv::countNonZero)) {
    return Invalid(
        "at this scale the masks leave no whole pixel to copy from; use a larger scale or size");
  }
  return absl::OkStatus();
}

}  // namespace texsynth
