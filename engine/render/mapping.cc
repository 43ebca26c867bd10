#include "engine/render/mapping.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>

#include "engine/render/piece_reader.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// The time that blending takes grows with the square of its radius.
constexpr int kWidestScaledBlend = 48;

// A pixel of a rescaled canvas, along one axis: the nearest original pixel, and the way from there.
struct Tap {
  int pixel;
  double offset;
};

std::vector<Tap> Taps(const std::vector<double>& positions) {
  std::vector<Tap> taps(positions.size());
  std::ranges::transform(positions, taps.begin(), [](double position) {
    return Tap{static_cast<int>(position), position - static_cast<int>(position) - 0.5};
  });
  return taps;
}

std::vector<double> EvenPositions(int from, int to) {
  std::vector<double> positions(to);
  for (int i = 0; i < to; ++i) positions[i] = (i + 0.5) * from / to;
  return positions;
}

// `mapping` read at those taps, for an atlas of `scale` times the resolution.
absl::StatusOr<Mapping> Resampled(const Mapping& mapping, const std::vector<Tap>& columns,
                                  const std::vector<Tap>& rows, const cv::Vec2d& scale,
                                  const Context& context) {
  const cv::Size size(static_cast<int>(columns.size()), static_cast<int>(rows.size()));
  const int radius = cvRound(mapping.blend_radius * std::min(scale[0], scale[1]));
  Mapping result{.canvas = {size, mapping.canvas.wrap_x, mapping.canvas.wrap_y},
                 .sources = SourceMap(size),
                 .fractions = cv::Mat_<Fraction>::zeros(size),
                 .blend_radius = std::min(radius, kWidestScaledBlend),
                 .discrete = mapping.discrete,
                 .has_variants = mapping.has_variants,
                 .blends_holes = mapping.blends_holes,
                 .joints = mapping.joints,
                 .is_tile_sheet = mapping.is_tile_sheet,
                 .blends_height_as_tone = mapping.blends_height_as_tone};
  TEXSYNTH_ASSIGN_OR_RETURN(result.atlas, Rescaled(mapping.atlas, scale));
  if (!mapping.locked.empty()) result.locked.create(size);
  if (!mapping.coverage.empty()) result.coverage.create(size);
  if (!mapping.headings.empty()) result.headings.create(size);

  const auto rescale_row = [&](int y) {
    const Tap row = rows[y];
    for (const auto& [from, to] : {std::pair{&mapping.locked, &result.locked},
                                   {&mapping.coverage, &result.coverage},
                                   {&mapping.headings, &result.headings}}) {
      if (from->empty()) continue;
      std::ranges::transform(columns, (*to)[y], [bytes = (*from)[row.pixel]](const Tap& column) {
        return bytes[column.pixel];
      });
    }
    const PieceReader reader(mapping);
    Source* const sources = result.sources[y];
    Fraction* const fractions = result.fractions[y];
    // The regions of the last pixel's view.
    cv::Rect from;
    cv::Rect to;
    for (int x = 0, width = size.width; x < width; ++x) {
      const cv::Point pixel(columns[x].pixel, row.pixel);
      if (reader.SourceOf(pixel) == kNoSource) {
        sources[x] = kNoSource;
        continue;
      }
      if (const cv::Point source = PositionOf(reader.SourceOf(pixel)); !from.contains(source)) {
        const int view = mapping.atlas.ViewAt(source);
        from = mapping.atlas.views[view].region;
        to = result.atlas.views[view].region;
      }
      const cv::Point2d at = reader.PositionNear(pixel, {columns[x].offset, row.offset});
      const auto moved = [](double local, double factor, int length) {
        return std::clamp((local + 0.5) * factor - 0.5, 0.0, length - 1.0);
      };
      SplitPosition({to.x + moved(at.x - from.x, scale[0], to.width),
                     to.y + moved(at.y - from.y, scale[1], to.height)},
                    sources[x], fractions[x]);
    }
  };
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(size.width, size.height, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) rescale_row(y);
  }));
  if (mapping.discrete || cv::countNonZero(cv::Mat(result.fractions).reshape(1)) == 0) {
    result.fractions.release();
  }
  return result;
}

}  // namespace

cv::Size ScaledSize(cv::Size size, const cv::Vec2d& scale) {
  const auto scaled = [](double length) {
    return static_cast<int>(std::clamp(length + 0.5, 1.0, 1e9));
  };
  return {scaled(size.width * scale[0]), scaled(size.height * scale[1])};
}

absl::StatusOr<Atlas> Rescaled(Atlas atlas, const cv::Vec2d& scale) {
  for (View& view : atlas.views) {
    view.to_sample = view.to_sample * ResolutionChange({1 / scale[0], 1 / scale[1]});
    view.region = {{}, ScaledSize(view.region.size(), scale)};
  }
  TEXSYNTH_RETURN_IF_ERROR(LayOut(atlas));
  return atlas;
}

absl::StatusOr<Mapping> Rescaled(const Mapping& mapping, const cv::Vec2d& scale,
                                 const Context& context) {
  if (scale == cv::Vec2d(1, 1)) return mapping;
  const cv::Size from = mapping.canvas.size;
  const cv::Size to = ScaledSize(from, scale);
  return Resampled(mapping, Taps(EvenPositions(from.width, to.width)),
                   Taps(EvenPositions(from.height, to.height)), scale, context);
}

absl::StatusOr<Mapping> Stretched(const Mapping& mapping, const std::vector<double>& columns,
                                  const std::vector<double>& rows, const Context& context) {
  return Resampled(mapping, Taps(columns), Taps(rows), {1, 1}, context);
}

}  // namespace texsynth
