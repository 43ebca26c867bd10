#include "engine/render/layers.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>

#include "engine/image/depth.h"
#include "engine/image/distances.h"
#include "engine/render/atlas_map.h"
#include "engine/runtime/status.h"
#include "engine/surface/derive.h"
#include "engine/surface/normals.h"
#include "engine/surface/resample.h"

namespace texsynth {
namespace {

// A bevel is about as wide as its step is high, up to this radius in pixels. A wider one would
// reach past the edges that variants and tiles share.
constexpr int kWidestBevelRadius = 4;
// Lifts are filtered as integers, with this one for 1.
constexpr int kLiftUnit = 1 << 14;
// The shade of a step is broad, so it is worked out on a copy of at most this side.
constexpr int kOcclusionSide = 384;

std::vector<int> OcclusionChannels(const Map& map) {
  std::vector<int> channels;
  for (int c = 0; c < ColorChannels(map.image.pixels); ++c) {
    const Role role = map.channels[c].value_or(map.role);
    if (role == Role::kOcclusion || (role == Role::kOrm && c == 0)) channels.push_back(c);
  }
  if (map.image.has_alpha() && map.channels[3] == Role::kOcclusion)
    channels.push_back(map.image.pixels.channels() - 1);
  return channels;
}

// Sets `channels` of each pixel to change(value, x, y).
template <typename Change>
absl::Status ChangeChannels(const std::vector<int>& channels, const Change& change,
                            const Context& context, cv::Mat& pixels) {
  return context.ParallelRows(pixels.cols, pixels.rows, [&](int begin, int end) {
    WithDepthOf(pixels, [&, step = pixels.channels(), width = pixels.cols]<typename T>(T) {
      for (int y = begin; y < end; ++y) {
        for (const int c : channels) {
          T* value = pixels.ptr<T>(y) + c;
          for (int x = 0; x < width; ++x, value += step)
            *value = cv::saturate_cast<T>(change(*value, x, y));
        }
      }
    });
  });
}

}  // namespace

absl::StatusOr<cv::Mat1b> SamplesShown(const Mapping& mapping, const Context& context) {
  const std::vector<View>& views = mapping.atlas.views;
  cv::Mat1b samples(mapping.sources.size(), 0);
  if (mapping.atlas.samples.size() == 1) return samples;
  TEXSYNTH_RETURN_IF_ERROR(
      context.ParallelRows(samples.cols, samples.rows, [&](int begin, int end) {
        const View* view = views.data();
        for (int y = begin; y < end; ++y) {
          std::transform(mapping.sources[y], mapping.sources[y] + samples.cols, samples[y],
                         [&](Source source) {
                           if (source == kNoSource) return 0;
                           if (!view->region.contains(PositionOf(source)))
                             view = &views[mapping.atlas.ViewAt(PositionOf(source))];
                           return view->sample;
                         });
        }
      }));
  return samples;
}

absl::StatusOr<LayerSteps> LayerSteps::Create(const Mapping& mapping, const cv::Mat1b& samples,
                                              const HeightScale& scale, const Context& context) {
  const std::vector<Original>& originals = mapping.atlas.samples;
  const auto [lowest, highest] = std::ranges::minmax_element(originals, {}, &Original::lift);
  const double step = (highest->lift - lowest->lift) * scale.depth;
  const int radius = mapping.discrete ? 0 : std::min(cvRound(step / 4), kWidestBevelRadius);
  const cv::Size box(2 * radius + 1, 2 * radius + 1);
  cv::Mat_<int16_t> table(1, 256, int16_t{0});
  for (int s = 0; s < std::min(table.cols, static_cast<int>(originals.size())); ++s)
    table(s) = static_cast<int16_t>(cvRound(originals[s].lift * kLiftUnit));
  cv::Rect inner;
  cv::Mat levels;
  cv::LUT(WithWrapMargin(samples, mapping.canvas, 2 * radius, inner), table, levels);
  // The bevel lies on the upper sample, whose edge it is.
  cv::erode(levels, levels, cv::Mat1b(box, 1));
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  cv::boxFilter(levels, levels, CV_32S, box, {-1, -1}, /*normalize=*/false, cv::BORDER_REPLICATE);
  LayerSteps steps;
  steps.canvas_ = mapping.canvas;
  steps.scale_ = scale;
  steps.samples_ = samples;
  steps.lifts_.create(samples.size());
  const auto unit = static_cast<float>(kLiftUnit * box.area());
  for (int y = 0; y < samples.rows; ++y) {
    const int* sums = levels.ptr<int>(inner.y + y, inner.x);
    std::transform(sums, sums + samples.cols, steps.lifts_[y],
                   [unit](int sum) { return static_cast<float>(sum) / unit; });
  }
  return steps;
}

absl::Status LayerSteps::AddTo(Map& map, const Context& context) const {
  cv::Mat& pixels = map.image.pixels;
  if (const std::vector<int> channels = HeightChannels(map); !channels.empty()) {
    const auto white = static_cast<float>(FullScale(pixels.depth()));
    const bool clips = pixels.depth() != CV_32F;
    const float gain = clips ? static_cast<float>(scale_.gain) : 1;
    const float offset = clips ? static_cast<float>(scale_.offset) * white : 0;
    const auto lifted = [&](float height, int x, int y) {
      return gain * (height + white * (static_cast<float>(scale_.levelling[samples_(y, x)]) +
                                       lifts_(y, x))) +
             offset;
    };
    TEXSYNTH_RETURN_IF_ERROR(ChangeChannels(channels, lifted, context, pixels));
  }
  if (const std::vector<int> channels = OcclusionChannels(map); !channels.empty()) {
    TEXSYNTH_ASSIGN_OR_RETURN(const cv::Mat1b sky, Occlusion(context));
    const auto shaded = [&](float value, int x, int y) { return value * sky(y, x) / 255; };
    TEXSYNTH_RETURN_IF_ERROR(ChangeChannels(channels, shaded, context, pixels));
  }
  return AddToNormals(map, context);
}

absl::Status LayerSteps::AddToNormals(Map& map, const Context& context) const {
  const ChannelLayout layout = LayoutOf(map);
  if (!layout.normals) return absl::OkStatus();
  const NormalPixels normals(layout);
  cv::Mat& pixels = map.image.pixels;
  const auto beside = [](int at, int length, bool wraps) {
    return wraps ? Wrap(at, length) : std::clamp(at, 0, length - 1);
  };
  const auto per_pixel = static_cast<float>(scale_.depth / 2);
  return context.ParallelRows(pixels.cols, pixels.rows, [&](int begin, int end) {
    WithDepthOf(pixels, [&, width = pixels.cols]<typename T>(T) {
      for (int y = begin; y < end; ++y) {
        const float* above = lifts_[beside(y - 1, pixels.rows, canvas_.wrap_y)];
        const float* row = lifts_[y];
        const float* below = lifts_[beside(y + 1, pixels.rows, canvas_.wrap_y)];
        for (int x = 0; x < width; ++x) {
          const float across =
              row[beside(x + 1, width, canvas_.wrap_x)] - row[beside(x - 1, width, canvas_.wrap_x)];
          const float down = below[x] - above[x];
          if (across == 0 && down == 0) continue;
          normals.Change({1, 0, across * per_pixel, 0, 1, down * per_pixel}, pixels.ptr<T>(y, x));
        }
      }
    });
  });
}

absl::StatusOr<cv::Mat1b> LayerSteps::Occlusion(const Context& context) const {
  const double factor = std::min(1.0, 1.0 * kOcclusionSide / std::max(lifts_.cols, lifts_.rows));
  const Canvas small{ScaledSize(canvas_.size, {factor, factor}), canvas_.wrap_x, canvas_.wrap_y};
  TEXSYNTH_ASSIGN_OR_RETURN(const cv::Mat1f lifts, ResamplePlane(lifts_, small, context));
  HeightField field{cv::Mat1f(small.size), small.wrap_x, small.wrap_y};
  std::transform(
      lifts.begin(), lifts.end(), field.heights.begin(),
      [depth = static_cast<float>(scale_.depth * factor)](float lift) { return lift * depth; });
  TEXSYNTH_ASSIGN_OR_RETURN(const cv::Mat sky, OcclusionOf(field, context));
  TEXSYNTH_ASSIGN_OR_RETURN(const cv::Mat1b large, ResamplePlane(sky, canvas_, context));
  return large;
}

}  // namespace texsynth
