#include "engine/methods/auto/estimate.h"

#include <algorithm>

#include "engine/methods/auto/layers/mix.h"
#include "engine/methods/auto/tiles/frame.h"
#include "engine/methods/auto/tiles/tile_sets.h"
#include "engine/render/blend.h"

namespace texsynth {
namespace {

// Make-tileable opens this share of the canvas. Few fills open more.
constexpr double kOpenShare = 5.0 / 9;
// The bytes for each pixel of the atlas: in the search, and for a layer's own features and relief.
constexpr double kSearchBytes = 14;
constexpr double kLayerBytes = 7;
// The bytes for each pixel of the canvas: in constraints with cell ids, and in cutting a border,
// which takes two mappings, two distance maps with their scratch, and a dozen masks.
constexpr int64_t kConstraintBytes = 11;
constexpr int64_t kBorderBytes = 40;
constexpr int64_t kMappingBytes = 6;
// A mapping on a flat canvas, beside the one that is bent from it.
constexpr int64_t kChartBytes = 10;

// One call of Solve on a canvas of that `size`.
absl::StatusOr<Cost> EstimateSolve(const JobDimensions& job, const AutoOptions& options,
                                   cv::Size size) {
  int side = kMaxSourceSide;
  cv::Rect bounds;
  for (const cv::Size sample : job.samples) {
    side = std::min(side, ShortSide(sample));
    bounds |= cv::Rect({}, sample);
  }
  if (options.patches.patch_size > side) return PatchTooLarge(*options.patches.patch_size, side);
  const double patch =
      options.patches.patch_size.value_or(UsualPatch(side < kTinySide ? RepeatedSide(size) : side));
  const auto area = static_cast<double>(Area(size));
  const double patches = area / (patch * patch) * (2 + options.patches.passes.value_or(2));
  // A sample that tiles is continued by a patch on each axis. The same allowance covers the usual
  // stretch of one that does not.
  const bool stays = job.keeps_pixels && !options.fit_period.value_or(job.is_photo);
  const double growth = stays ? 1 : (1 + patch / bounds.width) * (1 + patch / bounds.height);
  // No header tells whether there are cells, whose grids and fractions grow with the output.
  const double with_cells = options.keep_cells ? area : 0;
  const double holes =
      job.keeps_pixels ? std::min<double>(area * kOpenShare, Blender::kMostHolePixels) : 0;
  // Cells are repaired once the search has freed its memory.
  const double repair = std::max(0.0, 6 * with_cells - kSearchBytes * bounds.area());
  return Cost{
      .seconds = patches * (2e-4 + 2e-8 * patch * patch) + 5e-8 * with_cells,
      .bytes = static_cast<int64_t>((job.keeps_pixels ? 5 : 1) * area + repair + 150 * patches +
                                    100 * patch * patch),
      .advice = "raise patch_size, or lower passes or the size",
      .atlas_growth = growth,
      .bytes_per_atlas_pixel = kSearchBytes,
      .kept_bytes = static_cast<int64_t>(2 * with_cells + Blender::kBytesPerHolePixel * holes),
      .relights = options.equalize};
}

}  // namespace

absl::StatusOr<Cost> EstimateAuto(const JobDimensions& job, const AutoOptions& options,
                                  bool mixes) {
  const Canvas canvas = job.sheet == Sheet::kTerrain ? TileOf(job.canvas) : job.canvas;
  TEXSYNTH_ASSIGN_OR_RETURN(Cost cost, EstimateSolve(job, options, canvas.size));
  const int64_t area = Area(job.canvas.size);
  if (job.sheet == Sheet::kWang) {
    // Three solves, each beside the constraints that were made from the one before.
    cost.seconds *= 3;
    cost.bytes += kConstraintBytes * area;
  } else if (job.sheet == Sheet::kTerrain) {
    cost.seconds = 2 * kTerrainTries * cost.seconds + 1e-7 * static_cast<double>(area);
    cost.bytes += kBorderBytes * area;
    cost.kept_bytes = 3 * area;
  } else if (mixes) {
    const int64_t count = std::max<int64_t>(std::ssize(job.samples), 2);
    cost.seconds = static_cast<double>(count) * (cost.seconds + 5e-8 * static_cast<double>(area));
    cost.bytes = std::max(kLayersAtOnce * cost.bytes + 4 * area, kBorderBytes * area);
    cost.kept_bytes += (job.has_variants ? 7 + kConstraintBytes * count : 1) * area;
  } else if (job.has_variants) {
    // The pipeline counts the sources and locks of the shared edges, but not their cells.
    cost.kept_bytes += options.keep_cells ? 6 * area : 0;
  }
  // A repair is solved beside the first result, and the constraints that were made from it.
  if (job.sheet == Sheet::kNone && !mixes) cost.bytes += (kConstraintBytes + kMappingBytes) * area;
  if (job.has_direction) {
    // A turned view is as large as its bounding box, and a chart may be larger than the output.
    double growth = 1;
    for (const cv::Size sample : job.samples) {
      const double sides = sample.width + sample.height;
      growth = std::max(growth, sides * sides / 2 / static_cast<double>(Area(sample)));
    }
    cost.atlas_growth *= growth;
    cost.seconds *= 1.5;
    // A lone sample is bent once its repairs have freed their memory.
    if (mixes) cost.bytes += kChartBytes * area;
    cost.kept_bytes += area;
  }
  if (mixes) cost.bytes_per_atlas_pixel += kLayerBytes;
  return cost;
}

}  // namespace texsynth
