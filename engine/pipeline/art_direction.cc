#include "engine/pipeline/art_direction.h"

#include <algorithm>
#include <cmath>

#include "engine/image/color_names.h"
#include "engine/image/points.h"
#include "engine/image/probes.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

constexpr double kMostDegrees = 360;
constexpr double kMostGuideWeight = 100;
constexpr size_t kMostTargets = 8;

template <typename List>
const auto& OfSample(const List& list, size_t sample) {
  return list[sample % list.size()];
}

absl::Status CheckCount(const char* flag, size_t count, const Request& request) {
  if (count <= 1 || count == request.samples.size()) return absl::OkStatus();
  return Invalid(flag, ": there are ", count, " values for ", request.samples.size(),
                 " sample(s); give one for all, or one each");
}

absl::Status CheckRange(const char* flag, const std::vector<double>& values, double low,
                        double high) {
  for (const double value : values) {
    if (!(value >= low && value <= high))
      return Invalid(flag, " is ", value, "; use ", low, " to ", high);
  }
  return absl::OkStatus();
}

// The flag by which the job keeps its sample's pixels, or null.
const char* KeepingFlag(const Request& request) {
  return Fills(request)          ? "fill"
         : request.make_tileable ? "make-tileable"
         : request.extend        ? "extend"
                                 : nullptr;
}

absl::Status CheckDirections(const Request& request) {
  TEXSYNTH_RETURN_IF_ERROR(CheckCount("angle", request.angle.size(), request));
  TEXSYNTH_RETURN_IF_ERROR(CheckRange("angle", request.angle, -kMostDegrees, kMostDegrees));
  TEXSYNTH_RETURN_IF_ERROR(CheckCount("direction", request.direction.size(), request));
  if (const char* keeps = KeepingFlag(request); keeps && (IsTurned(request) || IsBent(request))) {
    return Invalid(IsBent(request) ? "direction" : "angle", " would move the pixels that ", keeps,
                   " keeps; drop one of them");
  }
  if (IsBent(request) && request.tileset)
    return Invalid("direction: tiles must join in any order, so they cannot bend; use angle");
  if (std::ranges::any_of(request.direction, &DirectionFile::path) &&
      !(request.target && request.samples[0].has_guide())) {
    return Invalid(
        "direction: path follows a label that is painted in a target; give a target, and a guide "
        "for the path's sample and for the ground's");
  }
  return absl::OkStatus();
}

absl::Status CheckLayers(const Request& request, const Limits& limits) {
  TEXSYNTH_RETURN_IF_ERROR(CheckCount("layer-height", request.layer_height.size(), request));
  TEXSYNTH_RETURN_IF_ERROR(CheckRange("layer-height", request.layer_height, -1, 1));
  if (request.transition) {
    TEXSYNTH_RETURN_IF_ERROR(
        CheckRange("transition", {*request.transition}, 0, limits.max_output_side));
  }
  const bool is_lone = request.samples.size() == 1;
  const std::pair<bool, const char*> needs_mix[] = {
      {!request.layer_height.empty() && is_lone, "layer-height"},
      {request.transition && is_lone && !request.samples[0].guide, "transition"},
      {request.save_layers && is_lone, "save-layers"}};
  for (const auto& [lacks, flag] : needs_mix) {
    if (lacks) return Invalid(flag, " is about a mix, but there is one sample; add another");
  }
  if (const char* keeps = KeepingFlag(request);
      keeps && (request.transition || !request.layer_height.empty())) {
    return Invalid(request.transition ? "transition" : "layer-height", " is about layers, which ",
                   keeps, " does not make; drop one of them");
  }
  return absl::OkStatus();
}

absl::Status CheckGuides(const Request& request) {
  const size_t targets = 1 + request.more_targets.size();
  if (targets > kMostTargets)
    return Invalid("target: there are ", targets, "; give at most ", kMostTargets);
  for (const SampleFiles& sample : request.samples) {
    if (sample.guide && !sample.guide_color.empty())
      return Invalid("guide: a sample has both a file and a colour; give one of them");
    if (!sample.guide_color.empty() && !ParseColor(sample.guide_color)) {
      return Invalid("guide: \"", PrintableName(sample.guide_color),
                     "\" is neither a file nor a colour; give an image, #rrggbb, or one of ",
                     ColorNames());
    }
    const size_t guides = (sample.has_guide() ? 1 : 0) + sample.more_guides.size();
    if ((targets > 1 || !sample.more_guides.empty()) &&
        (guides != targets || !sample.has_guide())) {
      return Invalid("guide: a sample has ", guides, " for ", targets,
                     " target(s); give each sample one per target");
    }
  }
  const std::vector<double>& weights = request.guide_weight;
  if (weights.empty()) return absl::OkStatus();
  if (!request.samples[0].has_guide())
    return Invalid("guide-weight: there is no guide to weigh; give a guide and its target");
  if (weights.size() != targets) {
    return Invalid("guide-weight: there are ", weights.size(), " for ", targets,
                   " target(s); give one each");
  }
  return CheckRange("guide-weight", weights, 0, kMostGuideWeight);
}

}  // namespace

absl::Status CheckArtDirection(const Request& request, const Limits& limits) {
  TEXSYNTH_RETURN_IF_ERROR(CheckDirections(request));
  TEXSYNTH_RETURN_IF_ERROR(CheckLayers(request, limits));
  return CheckGuides(request);
}

const char* ArtDirectionSetting(const Request& request) {
  const std::pair<bool, const char*> settings[] = {{IsTurned(request), "angle"},
                                                   {IsBent(request), "direction"},
                                                   {!request.layer_height.empty(), "layer-height"},
                                                   {request.transition.has_value(), "transition"},
                                                   {!request.more_targets.empty(), "target"},
                                                   {!request.guide_weight.empty(), "guide-weight"}};
  for (const auto& [given, name] : settings) {
    if (given) return name;
  }
  return nullptr;
}

absl::StatusOr<cv::Mat2f> ReadFlowMap(const Image& image) {
  // The field is coarser still.
  constexpr int kMostSide = 512;
  const cv::Mat& pixels = image.pixels;
  if (pixels.channels() < 3)
    return Invalid("it is grey, so it holds no directions; paint red for x and green for up");
  cv::Mat2f flow(std::min(pixels.rows, kMostSide), std::min(pixels.cols, kMostSide));
  // Floats may hold the vectors themselves.
  const bool is_signed = std::ranges::any_of(Probes(pixels.size()), [&](cv::Point at) {
    return std::min(ValueAt(pixels, at, 0), ValueAt(pixels, at, 1)) < 0;
  });
  const double white = FullScale(pixels.depth());
  const bool has_opacity = image.has_alpha() && !image.tags.unspecified_alpha;
  ForPoints({{}, flow.size()}, [&](cv::Point node) {
    const cv::Point at((2 * node.x + 1) * pixels.cols / (2 * flow.cols),
                       (2 * node.y + 1) * pixels.rows / (2 * flow.rows));
    const auto component = [&](int c) {
      const double value = ValueAt(pixels, at, c) / white;
      return static_cast<float>(is_signed ? value : 2 * value - 1);
    };
    const bool is_clear = has_opacity && ValueAt(pixels, at, 3) < white / 2;
    flow(node) = is_clear ? cv::Vec2f() : cv::Vec2f(component(0), -component(1));
  });
  return flow;
}

std::vector<Direction> DirectionsOf(const Request& request, const Inputs& inputs) {
  std::vector<Direction> directions(IsTurned(request) || IsBent(request) ? request.samples.size()
                                                                         : 0);
  for (size_t s = 0; s < directions.size(); ++s) {
    if (!request.angle.empty()) directions[s].degrees = OfSample(request.angle, s);
    if (!IsBent(request)) continue;
    directions[s].flow = OfSample(inputs.flows, s);
    directions[s].follows_label = OfSample(request.direction, s).path;
  }
  return directions;
}

void SetLifts(const Request& request, Atlas& atlas) {
  for (size_t s = 0; s < atlas.samples.size() && !request.layer_height.empty(); ++s)
    atlas.samples[s].lift = OfSample(request.layer_height, s);
}

}  // namespace texsynth
