#include "engine/render/renderer.h"

#include <array>
#include <cstring>
#include <opencv2/imgproc.hpp>

#include "engine/image/depth.h"
#include "engine/image/rgba.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

constexpr int kBlock = 16;

// Whether kBlock fractions are all zero.
bool IsWhole(const Fraction* fractions) {
  std::array<uint64_t, 4> words = {};
  static_assert(sizeof words == kBlock * sizeof(Fraction));
  std::memcpy(words.data(), fractions->val, sizeof words);
  return (words[0] | words[1] | words[2] | words[3]) == 0;
}

void ScaleChannels(cv::Mat& pixels, int first, int end, const cv::Mat1b& coverage) {
  WithDepthOf(pixels, [&]<typename T>(T) {
    for (int y = 0; y < pixels.rows; ++y) {
      for (int x = 0; x < pixels.cols; ++x) {
        T* pixel = pixels.ptr<T>(y, x);
        for (int c = first; c < end; ++c) {
          pixel[c] = cv::saturate_cast<T>(pixel[c] * (coverage(y, x) / 255.0));
        }
      }
    }
  });
}

}  // namespace

absl::StatusOr<Renderer> Renderer::Create(const Mapping& mapping, const cv::Mat1b& usable,
                                          const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(Blender blender, Blender::Create(mapping, usable, context));
  Renderer renderer(mapping, std::move(blender));
  if (!mapping.fractions.empty()) cv::erode(usable, renderer.clear_, cv::Mat1b(5, 5, 1));
  return renderer;
}

absl::StatusOr<Map> Renderer::Render(const AtlasMap& from, const Context& context) const {
  Map map = from.map();
  cv::Mat& pixels = map.image.pixels;
  if (!mapping_.own_pixels.empty()) {
    pixels = FromRgba(mapping_.own_pixels, FeatureRange(pixels), pixels.type());
    return map;
  }
  TEXSYNTH_ASSIGN_OR_RETURN(pixels, Gather(from.map().image.pixels, mapping_.sources, context));
  if (!mapping_.fractions.empty()) {
    TEXSYNTH_RETURN_IF_ERROR(
        context.ParallelRows(pixels.cols, pixels.rows, [&](int begin, int end) {
          for (int y = begin; y < end; ++y) InterpolateRow(from, y, pixels);
        }));
  }
  TEXSYNTH_RETURN_IF_ERROR(blender_.Blend(from.map().image.pixels, from.layout(), pixels, context));
  return map;
}

void Renderer::InterpolateRow(const AtlasMap& from, int y, cv::Mat& pixels) const {
  constexpr size_t kLongestRun = 1 << 14;  // cv::remap takes fewer than 2^15 columns.
  const Atlas& atlas = mapping_.atlas;
  const size_t pixel_bytes = pixels.elemSize();
  int view = 0;
  std::vector<int> columns;
  std::vector<cv::Vec2f> positions;
  const auto flush = [&] {
    if (columns.empty()) return;
    const cv::Mat values = from.Interpolate(view, cv::Mat(positions).reshape(2, 1));
    for (size_t i = 0; i < columns.size(); ++i) {
      std::memcpy(pixels.ptr(y, columns[i]), values.data + i * pixel_bytes, pixel_bytes);
    }
    columns.clear();
    positions.clear();
  };
  const Fraction* fractions = mapping_.fractions[y];
  const Source* sources = mapping_.sources[y];
  for (int x = 0, width = pixels.cols; x < width; ++x) {
    // Most pixels are only shifted.
    while (x % kBlock == 0 && x + kBlock < width && IsWhole(fractions + x)) x += kBlock;
    if ((fractions[x][0] | fractions[x][1]) == 0 || sources[x] == kNoSource) continue;
    const cv::Point source = PositionOf(sources[x]);
    if (clear_(source) == 0) continue;
    if (!atlas.views[view].region.contains(source) || columns.size() == kLongestRun) {
      flush();
      view = atlas.ViewAt(source);
    }
    columns.push_back(x);
    positions.emplace_back(mapping_.PositionAt({x, y}));
  }
  flush();
}

cv::Mat WithCoverage(const cv::Mat& pixels, const cv::Mat1b& coverage) {
  const int colors = ColorChannels(pixels);
  cv::Mat result =
      pixels.channels() > colors ? pixels.clone() : Convert(pixels, pixels.depth(), colors + 1);
  ScaleChannels(result, colors, colors + 1, coverage);
  return result;
}

void ScaleByCoverage(cv::Mat& pixels, const cv::Mat1b& coverage) {
  ScaleChannels(pixels, 0, ColorChannels(pixels), coverage);
}

}  // namespace texsynth
