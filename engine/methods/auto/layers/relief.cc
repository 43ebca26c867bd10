#include "engine/methods/auto/layers/relief.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <opencv2/imgproc.hpp>
#include <tuple>

#include "engine/image/probes.h"
#include "engine/material/channels.h"
#include "engine/render/atlas_map.h"
#include "engine/runtime/side_by_side.h"

namespace texsynth {
namespace {

// How much a step in hue counts against the same step in brightness.
constexpr double kHueWeight = 1.5;
// Below these deviations, a layer is flat but for rounding and compression.
constexpr double kLeastColorContrast = 3;
constexpr double kLeastHeightContrast = 1.0 / 500;

// In units of the full scale. Empty if no map holds height.
cv::Mat1f HeightMap(const Material& maps) {
  for (const Map& map : maps) {
    const cv::Mat& pixels = map.image.pixels;
    const ChannelLayout layout = LayoutOf(map);
    for (int c = 0; c < pixels.channels(); ++c) {
      if (layout.meanings[c] != Channel::kHeight) continue;
      cv::Mat plane;
      cv::extractChannel(pixels, plane, c);
      return Convert(plane, CV_32F, 1);
    }
  }
  return {};
}

// Positions in the job's atlas.
std::vector<cv::Point> ProbesOf(const SampleModel& layer) {
  const cv::Rect region = layer.sample.regions.front();
  std::vector<cv::Point> probes = Probes(region.size(), layer.sample.usable(region));
  for (cv::Point& probe : probes) probe += region.tl() + layer.origin;
  return probes;
}

// The mean and the deviation of value(probe).
template <typename Value>
cv::Vec2d Spread(const std::vector<cv::Point>& probes, const Value& value) {
  cv::Vec2d sums;
  for (const cv::Point probe : probes) {
    const double found = value(probe);
    sums += cv::Vec2d(found, found * found);
  }
  sums /= static_cast<double>(probes.size());
  return {sums[0], std::sqrt(std::max(sums[1] - sums[0] * sums[0], 0.0))};
}

// The weights of the channels that give brightness, plus hue away from the `others`.
cv::Vec4f RisingAxis(const cv::Vec4d& own, const cv::Vec4d& others) {
  cv::Vec3d hue(own[0] - others[0], own[1] - others[1], own[2] - others[2]);
  hue -= cv::Vec3d::all((hue[0] + hue[1] + hue[2]) / 3);
  hue *= kHueWeight / std::max(std::sqrt(hue.dot(hue)), 8.0);
  // What is transparent lies lowest of all.
  return cv::Vec4d(0.3 + hue[0], 0.6 + hue[1], 0.1 + hue[2], 1);
}

// `value` gives the height of a pixel of `image`.
template <typename Pixel, typename Value>
absl::Status FillHeights(const SampleModel& layer, const cv::Mat_<Pixel>& image, Value value,
                         double mean, double deviation, double sigma, cv::Mat1b& heights,
                         const Context& context) {
  const auto gain = static_cast<float>(Relief::kDeviation / deviation);
  const auto offset = static_cast<float>(Relief::kLevel - mean * gain);
  const auto level = [=](const Pixel& pixel) {
    return static_cast<uint8_t>(std::min(255.F, std::max(0.F, value(pixel) * gain + offset)));
  };
  for (const View& view : layer.atlas.views) {
    const cv::Mat_<Pixel> from = image(view.region + layer.origin);
    cv::Mat1b own(view.region.size());
    TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(own.cols, own.rows, [&](int begin, int end) {
      for (int y = begin; y < end; ++y) std::transform(from[y], from[y] + own.cols, own[y], level);
    }));
    // In fixed point, so the same on every processor.
    if (sigma >= 0.5) {
      cv::GaussianBlur(own, heights(view.region + layer.origin), {}, sigma);
    } else {
      own.copyTo(heights(view.region + layer.origin));
    }
  }
  return absl::OkStatus();
}

absl::Status AddStones(const Task& task, const SampleModel& layer, Relief::Surface& surface,
                       cv::Mat1b& stones, const Context& context) {
  const Cells cells = ReadingsOf(*layer.lead.analysis).front().cells;
  if (cells.kind == Cells::Kind::kNone) return absl::OkStatus();
  // The stones were found in the straightened sample.
  Original sample = task.atlas.samples[layer.lead.sample];
  sample.size = sample.extent();
  sample.straightening.reset();
  cv::Mat1b smooth;
  cv::resize(cells.stones, smooth, sample.size, 0, 0, cv::INTER_LINEAR_EXACT);
  // Above a half, so that stones which nearly touch stay apart.
  const cv::Mat1b own = smooth > 160;
  cv::Mat1b continued;
  cv::copyMakeBorder(own, continued, 0, sample.wrap_margin.height, 0, sample.wrap_margin.width,
                     cv::BORDER_WRAP);
  for (const View& view : layer.atlas.views) {
    TEXSYNTH_ASSIGN_OR_RETURN(const cv::Mat seen, ViewOfLabels(sample, view, continued, context));
    seen.copyTo(stones(view.region + layer.origin));
  }
  surface.stone_size = cells.size;
  if (cells.kind != Cells::Kind::kObjects) surface.joint_width = JointWidth(cells);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Relief> MeasureRelief(const Task& task, std::span<const SampleModel> layers,
                                     double sigma, const Context& context) {
  const bool has_color = task.maps.size() > 1 && MainMap(task.maps).role == Role::kBaseColor;
  Relief relief{.heights = cv::Mat1b(task.sample.size(), Relief::kLevel),
                .colors = has_color ? Appearance(task.maps) : task.sample.features,
                .stones = cv::Mat1b(task.sample.size(), 0),
                .surfaces = std::vector<Relief::Surface>(layers.size())};
  const cv::Mat1f height_map = HeightMap(task.maps);
  const auto height_at = [&](cv::Point at) { return height_map(at); };

  const auto count = static_cast<double>(layers.size());
  std::vector<std::vector<cv::Point>> probes;
  std::vector<cv::Vec4d> means;
  cv::Vec4d mean_of_all;
  double highest = 0;
  for (const SampleModel& layer : layers) {
    const std::vector<cv::Point>& own = probes.emplace_back(ProbesOf(layer));
    cv::Vec4d& mean = means.emplace_back();
    for (const cv::Point probe : own) mean += static_cast<cv::Vec4d>(relief.colors(probe));
    mean /= static_cast<double>(own.size());
    mean_of_all += mean / count;
    if (!height_map.empty()) highest = std::max(highest, Spread(own, height_at)[1]);
  }
  relief.from_height_map = highest > kLeastHeightContrast;

  // Each layer writes to its own views.
  const auto measure = [&](int i, const Context& own) -> absl::Status {
    Relief::Surface& surface = relief.surfaces[i];
    surface.lift = task.atlas.samples[layers[i].lead.sample].lift;
    if (relief.from_height_map) {
      // One scale for all, so that a flat layer stays flat beside a bumpy one.
      const cv::Vec2d spread = Spread(probes[i], height_at);
      surface.contrast = spread[1];
      TEXSYNTH_RETURN_IF_ERROR(FillHeights(layers[i], height_map, std::identity(), spread[0],
                                           highest, sigma, relief.heights, own));
    } else {
      const auto rise = [axis = RisingAxis(means[i], mean_of_all)](const cv::Vec4b& color) {
        return axis[0] * color[0] + axis[1] * color[1] + axis[2] * color[2] + axis[3] * color[3];
      };
      const cv::Vec2d spread =
          Spread(probes[i], [&](cv::Point at) { return rise(relief.colors(at)); });
      surface.contrast = spread[1];
      TEXSYNTH_RETURN_IF_ERROR(FillHeights(layers[i], relief.colors, rise, spread[0],
                                           std::max(spread[1], kLeastColorContrast), sigma,
                                           relief.heights, own));
    }
    return AddStones(task, layers[i], surface, relief.stones, own);
  };
  TEXSYNTH_RETURN_IF_ERROR(SideBySide(static_cast<int>(layers.size()), context, measure));
  return relief;
}

std::vector<int> StackingOrder(const Relief& relief) {
  std::vector<int> order(relief.surfaces.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int i) {
    const Relief::Surface& surface = relief.surfaces[i];
    // Cutting small stones shows less than cutting large ones.
    return std::tuple(surface.lift, surface.stone_size, surface.contrast);
  });
  return order;
}

}  // namespace texsynth
