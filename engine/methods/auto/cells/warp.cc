#include "engine/methods/auto/cells/warp.h"

#include <algorithm>
#include <opencv2/core.hpp>

namespace texsynth {
namespace {

constexpr int kBandRows = 32;
// Of the warp along the rays, within the slack that the joints leave.
constexpr int kSmoothingPasses = 16;
// Beyond this share of the radius, a warp along the rays would fold over.
constexpr float kMostPull = 0.6F;

// From the canvas to the atlas, for one cell.
class Warp {
 public:
  // Without `slack`, the outline gets the very middle of the cell's joint.
  Warp(const CellLibrary& library, const WarpedCell& cell, bool slack)
      : to_(cell.shape), from_(library.cells()[cell.label].shape), to_unit_(to_.axes.inv()) {
    const Cell& own = library.cells()[cell.label];
    std::array<float, Shape::kRays> least;
    std::array<float, Shape::kRays> most;
    for (int k = 0; k < Shape::kRays; ++k) {
      const cv::Vec2f joint = slack ? own.joints[k] : cv::Vec2f::all(1 / from_.gauges[k]);
      least[k] = std::max(joint[0] * to_.gauges[k] - 1, -kMostPull);
      most[k] = std::max(joint[1] * to_.gauges[k] - 1, least[k]);
      pulls_[k] = std::clamp(0.F, least[k], most[k]);
    }
    for (int pass = 0; pass < kSmoothingPasses; ++pass) {
      for (int k = 0; k < Shape::kRays; ++k) {
        const float mean =
            (pulls_[(k + Shape::kRays - 1) % Shape::kRays] + pulls_[(k + 1) % Shape::kRays]) / 2;
        pulls_[k] = std::clamp(mean, least[k], most[k]);
      }
    }
  }

  cv::Vec2d At(const cv::Vec2d& pixel) const {
    const cv::Vec2d unit = to_unit_ * (pixel - to_.centre);
    const double reach = std::max({std::abs(unit[0]), std::abs(unit[1]), 1e-9});
    const double ray = Shape::RayThrough(unit, reach);
    const double t = reach * Shape::Along(to_.gauges, ray);
    const double pull = Shape::Along(pulls_, ray);
    // The pull comes in by the smoothstep function. That is level at the outline, so a joint runs
    // parallel to it. The tip of a corner between two rays stays in the joint.
    const double scale = t < 1 ? 1 + pull * t * t * (3 - 2 * t) : (1 + pull) / t;
    return from_.centre + from_.axes * unit * scale;
  }

  cv::Vec2d centre() const { return from_.centre; }

 private:
  const Shape& to_;
  const Shape& from_;
  cv::Matx22d to_unit_;
  // For each ray, how much farther the cell reaches than the outline, as a share of the latter.
  std::array<float, Shape::kRays> pulls_;
};

void PaintRow(const CellLibrary& library, const WarpedCell& cell, const Warp& warp, int y,
              const Grid& grid, Mapping& mapping) {
  ForRunsInRow(cell.outline, y, [&](int begin, int end) {
    for (int x = begin; x < end; ++x) {
      cv::Point pixel(x, y);
      if (!grid.Locate(pixel) || (!mapping.locked.empty() && mapping.locked(pixel) != 0)) continue;
      cv::Vec2d source = warp.At(cv::Vec2d(x, y));
      // An outline may be missed a little, and usable pixels may end there.
      for (int i = 0; i < 16 && library.LabelAt(source) == 0; ++i)
        source += (warp.centre() - source) / 16;
      mapping.Set(pixel, library.LabelAt(source) != 0 ? source : warp.centre());
    }
  });
}

}  // namespace

WarpedCell Shifted(const CellLibrary& library, int label, cv::Point shift, Polygon outline) {
  const Shape& own = library.cells()[label].shape;
  const Shape shape = ShapeOf(outline, own.centre - cv::Vec2d(shift.x, shift.y), own.axes);
  return {label, std::move(outline), shape};
}

absl::Status PaintCells(const CellLibrary& library, const std::vector<WarpedCell>& cells,
                        const Grid& grid, Mapping& mapping, const Context& context) {
  if (mapping.fractions.empty()) mapping.fractions = cv::Mat_<Fraction>::zeros(grid.canvas);
  // Bands rather than cells go in parallel, since outlines may overlap by a pixel.
  std::vector<std::vector<int>> bands((grid.period.height + kBandRows - 1) / kBandRows);
  const auto band_of = [&](int y) { return Wrap(y, grid.period.height) / kBandRows; };
  for (int i = 0; i < std::ssize(cells); ++i) {
    const auto [top, bottom] = RowsOf(cells[i].outline);
    for (int y = top; y < bottom; ++y) {
      std::vector<int>& band = bands[band_of(y)];
      if (band.empty() || band.back() != i) band.push_back(i);
    }
  }
  return context.ParallelFor(static_cast<int>(bands.size()), [&](int band) {
    for (const int i : bands[band]) {
      // A joint that goes on from locked pixels must have their width.
      const Warp warp(library, cells[i], mapping.locked.empty());
      const auto [top, bottom] = RowsOf(cells[i].outline);
      for (int y = top; y < bottom; ++y) {
        if (band_of(y) == band) PaintRow(library, cells[i], warp, y, grid, mapping);
      }
    }
  });
}

}  // namespace texsynth
