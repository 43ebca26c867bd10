#include "engine/render/renderer.h"

#include <opencv2/imgproc.hpp>
#include <span>

#include "engine/image/depth.h"
#include "engine/image/probes.h"
#include "engine/image/rgba.h"
#include "engine/render/integrate.h"
#include "engine/render/tile_sheet.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// The channels of each height in `map`. Those of a grey stored as RGB are one height.
std::vector<cv::Range> HeightsIn(const Map& map) {
  const cv::Mat& pixels = map.image.pixels;
  std::vector<cv::Range> heights;
  for (const int c : HeightChannels(map)) {
    const auto is_alike = [&](cv::Point at) {
      return ValueAt(pixels, at, c) == ValueAt(pixels, at, c - 1);
    };
    if (!heights.empty() && heights.back().end == c &&
        std::ranges::all_of(Probes(pixels.size()), is_alike)) {
      ++heights.back().end;
    } else {
      heights.emplace_back(c, c + 1);
    }
  }
  return heights;
}

// 255 along the edges that variants or tiles share. Empty if there are none.
cv::Mat1b SharedEdges(const Mapping& mapping) {
  // Two pixels, so that the slope across an edge is shared as well.
  constexpr int kWidth = 2;
  const Canvas& canvas = mapping.canvas;
  if (!mapping.is_tile_sheet && !(mapping.has_variants && (canvas.wrap_x || canvas.wrap_y)))
    return {};
  const int tiles = mapping.is_tile_sheet ? kSheetSide : 1;
  const cv::Rect whole({}, canvas.size);
  cv::Mat1b edges(canvas.size, 0);
  for (int i = 0; i <= tiles; ++i) {
    const cv::Point at = cv::Point(canvas.size * i / tiles) - cv::Point(kWidth, kWidth);
    if (canvas.wrap_x) edges(cv::Rect(at.x, 0, 2 * kWidth, whole.height) & whole) = 255;
    if (canvas.wrap_y) edges(cv::Rect(0, at.y, whole.width, 2 * kWidth) & whole) = 255;
  }
  return edges;
}

// An output that is smaller than its atlas shows only parts of it. Variants share statistics of
// all.
bool ShowsParts(const Mapping& mapping) {
  return !mapping.has_variants && mapping.own_pixels.empty() && mapping.headings.empty() &&
         Area(mapping.canvas.size) < Area(mapping.atlas.size());
}

// 255 on the blocks of the atlas that hold what is compared at `cuts`, and the sources of those
// `columns` of each row.
cv::Mat1b ReadBlocks(const Mapping& mapping, const Cuts& cuts,
                     absl::FunctionRef<std::vector<cv::Range>(int y)> columns) {
  const cv::Rect atlas({}, mapping.atlas.size());
  cv::Mat1b blocks(atlas.height / kWantedBlock + 1, atlas.width / kWantedBlock + 1, uint8_t{0});
  const auto mark = [&](cv::Point at) { blocks(at.y / kWantedBlock, at.x / kWantedBlock) = 255; };
  const Source within_block = SourceAt({kWantedBlock - 1, kWantedBlock - 1});
  for (int y = 0; y < mapping.sources.rows; ++y) {
    Source last = kNoSource;
    for (const cv::Range range : columns(y)) {
      for (const Source source : std::span(mapping.sources[y] + range.start, range.size())) {
        if ((source & ~within_block) == last || source == kNoSource) continue;
        last = source & ~within_block;
        mark(PositionOf(source));
      }
    }
  }
  for (const std::vector<Cut>& row : cuts.by_row) {
    for (const Cut& cut : row) {
      for (const int steps : {-cuts.depth, -1, 0, 1, 2, cuts.depth + 1}) {
        for (const cv::Point at : {PositionOf(cut.here) + steps * cut.step(),
                                   PositionOf(cut.next) + (steps - 1) * cut.step()}) {
          if (atlas.contains(at)) mark(at);
        }
      }
    }
  }
  return blocks;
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
  Renderer renderer(mapping, usable, std::move(blender));
  TEXSYNTH_ASSIGN_OR_RETURN(renderer.warps_, Warps::Find(mapping, usable, context));
  if (!ShowsParts(mapping)) return renderer;
  const Cuts& cuts = renderer.blender_.cuts();
  const int width = mapping.canvas.size.width;
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(2, [&](int part) {
    if (part == 0)
      renderer.shown_ =
          ReadBlocks(mapping, cuts, [&](int) { return std::vector{cv::Range(0, width)}; });
    if (part == 1)
      renderer.copied_ =
          ReadBlocks(mapping, cuts, [&](int y) { return renderer.warps_.CopiedColumns(y, width); });
  }));
  return renderer;
}

const cv::Mat1b& Renderer::BlocksRead(const Map& map) const {
  // Integration takes the range and the floors of a height from all that the output shows.
  return HeightChannels(map).empty() ? copied_ : shown_;
}

absl::StatusOr<Map> Renderer::Render(const AtlasMap& from, const Context& context) const {
  Map map = from.map();
  cv::Mat& pixels = map.image.pixels;
  if (!mapping_.own_pixels.empty()) {
    pixels = FromRgba(mapping_.own_pixels, FeatureRange(pixels), pixels.type());
    return map;
  }
  TEXSYNTH_ASSIGN_OR_RETURN(pixels, warps_.Render(mapping_, from, context));
  ChannelLayout tones = from.layout();
  if (!blender_.cuts().by_row.empty() && !mapping_.blends_height_as_tone) {
    for (const cv::Range channels : HeightsIn(from.map())) {
      TEXSYNTH_RETURN_IF_ERROR(JoinHeight(from, channels, context, pixels));
      std::fill_n(&tones.meanings[channels.start], channels.size(), Channel::kLabel);
    }
  }
  TEXSYNTH_RETURN_IF_ERROR(blender_.Blend(from.map().image.pixels, tones, pixels, context));
  return map;
}

absl::Status Renderer::JoinHeight(const AtlasMap& from, cv::Range channels, const Context& context,
                                  cv::Mat& pixels) const {
  const cv::Mat& atlas = from.map().image.pixels;
  cv::Mat1b usable = shown_.empty() ? usable_ : usable_.clone();
  for (int y = 0; y < usable.rows && !shown_.empty(); ++y) {
    uint8_t* row = usable[y];
    for (int x = 0; x < usable.cols; x += kWantedBlock) {
      if (shown_(y / kWantedBlock, x / kWantedBlock) == 0)
        std::fill_n(row + x, std::min(kWantedBlock, usable.cols - x), 0);
    }
  }
  CopiedHeight height{atlas, usable, channels, SharedEdges(mapping_)};
  if (!height.settled.empty()) {
    // Integration reaches everywhere. Blending reaches only the frame that is shared, so it gives
    // the edges of all variants the same height.
    ChannelLayout alone;
    alone.meanings.fill(Channel::kLabel);
    std::fill_n(&alone.meanings[channels.start], channels.size(), Channel::kHeight);
    height.settled_pixels = pixels.clone();
    TEXSYNTH_RETURN_IF_ERROR(
        blender_.Blend(atlas, alone, height.settled_pixels, context, Blender::Steps::kWhole));
  }
  return IntegrateHeight(mapping_, blender_.cuts(), height, context, pixels);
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
