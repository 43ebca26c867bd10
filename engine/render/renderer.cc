#include "engine/render/renderer.h"

#include <array>
#include <cstring>
#include <opencv2/imgproc.hpp>
#include <span>

#include "engine/image/angles.h"
#include "engine/image/depth.h"
#include "engine/image/probes.h"
#include "engine/image/rgba.h"
#include "engine/render/integrate.h"
#include "engine/render/tile_sheet.h"
#include "engine/runtime/status.h"
#include "engine/surface/normals.h"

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

// Calls visit(x) for each pixel of row `y` that lies between the pixels of the atlas.
template <typename Visit>
void ForWarpedPixels(const Mapping& mapping, int y, const Visit& visit) {
  const Fraction* fractions = mapping.fractions[y];
  const Source* sources = mapping.sources[y];
  for (int x = 0, width = mapping.sources.cols; x < width; ++x) {
    // Most pixels are only shifted.
    while (x % kBlock == 0 && x + kBlock < width && IsWhole(fractions + x)) x += kBlock;
    if ((fractions[x][0] | fractions[x][1]) != 0 && sources[x] != kNoSource) visit(x);
  }
}

// The step in the atlas, in units of a fraction, for a step to the right at each heading.
const std::array<cv::Point, 256>& HeadingSteps() {
  static const std::array<cv::Point, 256> kSteps = [] {
    std::array<cv::Point, 256> steps;
    for (int i = 0; i < std::ssize(steps); ++i) {
      const cv::Vec2d step = Rotation(-360.0 * i / 256) * cv::Vec2d(kFractionUnit, 0);
      steps[i] = {cvRound(step[0]), cvRound(step[1])};
    }
    return steps;
  }();
  return kSteps;
}

// Turns and stretches the normals of row `y` as the mapping warps their piece.
template <typename T>
void FollowWarps(const Mapping& mapping, const NormalPixels& normals, int y, cv::Mat& pixels) {
  const std::array<cv::Point, 256>& steps = HeadingSteps();
  const uint8_t* headings = mapping.headings.empty() ? nullptr : mapping.headings[y];
  const auto fine_position = [&](cv::Point pixel) {
    const Fraction fraction = mapping.fractions(pixel);
    return PositionOf(mapping.sources(pixel)) * kFractionUnit + cv::Point(fraction[0], fraction[1]);
  };
  const auto follow = [&](int x) {
    const cv::Point right = steps[headings != nullptr ? headings[x] : 0];
    const bool is_whole = mapping.fractions.empty() || mapping.fractions(y, x) == Fraction();
    // How the position moves along `axis`. Of the two neighbours the one that strays less from the
    // `expected` movement counts, since the other may lie across a cut.
    const auto movement = [&](cv::Point axis, cv::Point expected) {
      constexpr int kMostStray = 3 * kFractionUnit / 2;
      cv::Point best = expected;
      int least = kMostStray;
      for (const int side : {1, -1}) {
        cv::Point next = cv::Point(x, y) + side * axis;
        if (is_whole || !mapping.canvas.Locate(next)) continue;
        const cv::Point moved = side * (fine_position(next) - fine_position({x, y}));
        if (const int stray = std::abs(moved.x - expected.x) + std::abs(moved.y - expected.y);
            stray < least) {
          least = stray;
          best = moved;
        }
      }
      return best;
    };
    const cv::Point across = movement({1, 0}, right) - cv::Point(kFractionUnit, 0);
    const cv::Point down = movement({0, 1}, {-right.y, right.x}) - cv::Point(0, kFractionUnit);
    // Positions are rounded, so a stray of one unit is none.
    if (across.dot(across) <= 2 && down.dot(down) <= 2) return;
    const cv::Matx22f strays(across.x, down.x, across.y, down.y);
    normals.Change(SlopeChangeOf(cv::Matx22f::eye() + strays * (1.F / kFractionUnit)),
                   pixels.ptr<T>(y, x));
  };
  if (headings == nullptr) return ForWarpedPixels(mapping, y, follow);
  for (int x = 0; x < pixels.cols; ++x) {
    if (mapping.IsWarped({x, y}) && mapping.sources(y, x) != kNoSource) follow(x);
  }
}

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

// An output that is smaller than its atlas shows only parts of it: 255 on the blocks that hold
// them, and what is compared at `cuts`. Empty for any other, and for variants, which share
// statistics.
cv::Mat1b ReadPixels(const Mapping& mapping, const Cuts& cuts) {
  constexpr int kBits = 5;
  const cv::Rect atlas({}, mapping.atlas.size());
  if (mapping.has_variants || !mapping.own_pixels.empty() || !mapping.headings.empty() ||
      Area(mapping.canvas.size) >= Area(atlas.size())) {
    return {};
  }
  cv::Mat1b blocks((atlas.height >> kBits) + 1, (atlas.width >> kBits) + 1, uint8_t{0});
  const auto mark = [&](cv::Point at) { blocks(at.y >> kBits, at.x >> kBits) = 255; };
  for (int y = 0; y < mapping.sources.rows; ++y) {
    for (const Source source : std::span(mapping.sources[y], mapping.sources.cols)) {
      if (source != kNoSource) mark(PositionOf(source));
    }
  }
  for (const std::vector<Cut>& row : cuts.by_row) {
    for (const Cut& cut : row) {
      for (const int steps : {-cuts.depth, 0, 1, cuts.depth + 1}) {
        for (const cv::Point at : {PositionOf(cut.here) + steps * cut.step(),
                                   PositionOf(cut.next) + (steps - 1) * cut.step()}) {
          if (atlas.contains(at)) mark(at);
        }
      }
    }
  }
  cv::Mat1b read;
  cv::resize(blocks, read, blocks.size() * (1 << kBits), 0, 0, cv::INTER_NEAREST);
  return read(atlas);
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
  if (!mapping.fractions.empty()) cv::erode(usable, renderer.clear_, cv::Mat1b(5, 5, 1));
  renderer.read_ = ReadPixels(mapping, renderer.blender_.cuts());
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
  if (!mapping_.fractions.empty() || !mapping_.headings.empty()) {
    TEXSYNTH_RETURN_IF_ERROR(
        context.ParallelRows(pixels.cols, pixels.rows, [&](int begin, int end) {
          for (int y = begin; y < end; ++y) {
            if (!mapping_.fractions.empty()) InterpolateRow(from, y, pixels);
            if (!from.layout().normals) continue;
            WithDepthOf(pixels, [&]<typename T>(T) {
              FollowWarps<T>(mapping_, NormalPixels(from.layout()), y, pixels);
            });
          }
        }));
  }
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
  const cv::Mat1b usable = read_.empty() ? usable_ : cv::Mat1b(usable_ & read_);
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

void Renderer::InterpolateRow(const AtlasMap& from, int y, cv::Mat& pixels) const {
  constexpr size_t kLongestRun = 1 << 14;  // cv::remap takes fewer than 2^15 columns.
  const Atlas& atlas = mapping_.atlas;
  const size_t pixel_bytes = pixels.elemSize();
  int view = 0;
  std::vector<cv::Range> columns;
  std::vector<cv::Vec2f> positions;
  const auto flush = [&] {
    if (columns.empty()) return;
    const cv::Mat values = from.Interpolate(view, cv::Mat(positions).reshape(2, 1));
    const uint8_t* next = values.data;
    for (const cv::Range run : columns) {
      std::memcpy(pixels.ptr(y, run.start), next, run.size() * pixel_bytes);
      next += run.size() * pixel_bytes;
    }
    columns.clear();
    positions.clear();
  };
  ForWarpedPixels(mapping_, y, [&](int x) {
    const cv::Point source = PositionOf(mapping_.sources(y, x));
    if (clear_(source) == 0) return;
    if (!atlas.views[view].region.contains(source) || positions.size() == kLongestRun) {
      flush();
      view = atlas.ViewAt(source);
    }
    if (columns.empty() || columns.back().end != x) columns.emplace_back(x, x);
    ++columns.back().end;
    positions.emplace_back(mapping_.PositionAt({x, y}));
  });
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
