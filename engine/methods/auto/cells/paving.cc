#include "engine/methods/auto/cells/paving.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/methods/auto/cells/fragments.h"
#include "engine/methods/auto/cells/mesh.h"

namespace texsynth {
namespace {

// Finer follows kept outlines more exactly, and takes quadratically longer.
constexpr int kSquaresAcross = 26;
constexpr int kRelaxationSteps = 40;
// Stones that fill this share of their boxes are rectangles.
constexpr double kRectilinearFill = 0.765;

// Makes the labels of `partition` follow a site's final outline.
void Record(const Grid& grid, int site, const WarpedCell& cell, Partition& partition) {
  partition.sites[site].shape = ShapeOf(cell.outline);
  Polygon squares = cell.outline;
  for (cv::Vec2d& at : squares)
    at = {(at[0] + 0.5) / grid.step[0] - 0.5, (at[1] + 0.5) / grid.step[1] - 0.5};
  const auto [top, bottom] = RowsOf(squares);
  for (int y = top; y < bottom; ++y) {
    ForRunsInRow(squares, y, [&](int begin, int end) {
      for (int x = begin; x < end; ++x) partition.labels(grid.Wrapped({x, y})) = site;
    });
  }
}

}  // namespace

Paver::Paver(const CellLibrary& library) : library_(library) {
  std::vector<double> areas;
  double fill = 0;
  for (const int label : library.whole()) {
    const Cell& cell = library.cells()[label];
    areas.push_back(cell.shape.area);
    fill += cell.shape.area / cell.box.area();
  }
  std::ranges::sort(areas);
  least_area_ = areas[areas.size() / 12];
  most_area_ = areas[areas.size() - 1 - areas.size() / 12];
  rectilinear_ = fill >= kRectilinearFill * static_cast<double>(areas.size());
}

void Paver::CompleteFragments(const Grid& grid, const std::vector<PlacedCell>& placements,
                              const cv::Mat1b& locked, Partition& partition,
                              const Context& context) const {
  // Stones of patches give way to a completion within this much of its outline.
  constexpr double kClaimed = 0.8;
  partition.locked.create(grid.size);
  for (int i = 0; i < grid.size.area(); ++i) {
    cv::Point pixel = grid.PixelOf({i % grid.size.width, i / grid.size.width});
    partition.locked(i) = grid.Locate(pixel) ? locked(pixel) : 0;
  }
  for (int index = 0; index < std::ssize(placements) && !context.stopped(); ++index) {
    const PlacedCell& placement = placements[index];
    if (!placement.locked) continue;
    Site& site = partition.sites[index];
    site.before.kept = placement.label;
    site.fixed = !IsOpen(library_, grid, placement, locked);
    site.state = site.fixed || placement.intact ? Site::State::kKept : Site::State::kMoving;
    if (library_.cells()[placement.label].whole) continue;
    site.before.own.reset();
    if (site.fixed) continue;
    const PlacedCell whole =
        FindCompletions(library_, placement, context.RandomAt(3, index)).front();
    site.shape = library_.cells()[whole.label].shape;
    site.shape.centre = whole.OnCanvas(site.shape.centre);
    const cv::Matx22d to_unit = site.shape.axes.inv();
    const cv::Rect squares = grid.SquaresOf(library_.cells()[whole.label].box - whole.shift);
    for (int i = 0; i < squares.area(); ++i) {
      const cv::Point square = squares.tl() + cv::Point(i % squares.width, i / squares.width);
      const int other = partition.labels(grid.Wrapped(square));
      const cv::Point pixel = grid.PixelOf(square);
      if (other >= 0 && !placements[other].locked &&
          site.shape.Gauge(to_unit * (cv::Vec2d(pixel.x, pixel.y) - site.shape.centre)) <
              kClaimed) {
        partition.sites[other].state = Site::State::kDropped;
      }
    }
  }
}

void Paver::Inherit(const Finished& first, const cv::Mat1b& shared, const Grid& grid,
                    Partition& partition, Mapping& mapping) const {
  const cv::Mat1i& old = first.partition.labels;
  // The new index of each stone that is inherited: those at the frame, and then their neighbours.
  std::vector<int> heirs(first.partition.sites.size(), -1);
  const auto inherit = [&](int index, bool fixed) {
    if (index < 0 || heirs[index] >= 0) return;
    heirs[index] = static_cast<int>(partition.sites.size());
    partition.sites.push_back({.state = fixed ? Site::State::kKept : Site::State::kMoving,
                               .shape = first.partition.sites[index].shape,
                               .fixed = fixed});
  };
  const auto for_squares = [&](const auto& visit) {
    for (int i = 0; i < old.size().area(); ++i) visit(cv::Point(i % old.cols, i / old.cols));
  };
  for_squares([&](cv::Point square) {
    if (cv::Point pixel = grid.PixelOf(square); grid.Locate(pixel) && shared(pixel) != 0)
      inherit(old(square), true);
  });
  for_squares([&](cv::Point square) {
    if (old(square) < 0 || heirs[old(square)] < 0 || !partition.sites[heirs[old(square)]].fixed)
      return;
    for (const cv::Point step : {cv::Point(1, 0), {0, 1}, {-1, 0}, {0, -1}})
      inherit(old(grid.Wrapped(square + step)), false);
  });
  for_squares([&](cv::Point square) {
    if (old(square) < 0 || heirs[old(square)] < 0) return;
    int& label = partition.labels(square);
    if (label >= 0) partition.sites[label].state = Site::State::kDropped;
    label = heirs[old(square)];
  });
  mapping.fractions = cv::Mat_<Fraction>::zeros(grid.canvas);
  for (cv::Point pixel; pixel.y < grid.canvas.height; ++pixel.y) {
    for (pixel.x = 0; pixel.x < grid.canvas.width; ++pixel.x) {
      const int index = old(grid.Wrapped(grid.SquareOf(cv::Vec2d(pixel.x, pixel.y))));
      if (shared(pixel) == 0 && (index < 0 || heirs[index] < 0)) continue;
      mapping.sources(pixel) = first.mapping.sources(pixel);
      mapping.fractions(pixel) = first.mapping.fractions(pixel);
    }
  }
  mapping.locked = shared;
}

absl::StatusOr<double> Paver::Repair(const cv::Mat1b& shared, Mapping& mapping,
                                     const Context& context) {
  const Grid grid(mapping.canvas, library_, kSquaresAcross);
  TEXSYNTH_ASSIGN_OR_RETURN(const PlacedCells placements,
                            FindPlacements(library_, grid, mapping.sources, mapping.locked,
                                           INFINITY, INFINITY, context.Part(0, 0)));
  Partition partition{.labels = placements.shown};
  for (const PlacedCell& placement : placements.all) {
    const Cell& cell = library_.cells()[placement.label];
    // One that hangs over the edge of the canvas is laid again, to cover its part of the margin.
    const bool kept = placement.intact && placement.visible > 0.85 * cell.shape.area;
    Site& site = partition.sites.emplace_back(
        Site{kept ? Site::State::kKept : Site::State::kDropped, cell.shape, {placement}});
    site.shape.centre = placement.OnCanvas(cell.shape.centre);
  }
  if (!mapping.locked.empty())
    CompleteFragments(grid, placements.all, mapping.locked, partition, context);
  if (first_) Inherit(*first_, shared, grid, partition, mapping);
  for (int& label : partition.labels) {
    if (label >= 0 && partition.sites[label].state == Site::State::kDropped) label = -1;
  }
  std::vector<PlacedCell> cut;
  for (size_t i = 0; i < placements.all.size(); ++i) {
    if (partition.sites[i].state == Site::State::kDropped) cut.push_back(placements.all[i]);
  }
  std::ranges::stable_sort(cut, std::greater(), &PlacedCell::visible);
  TEXSYNTH_RETURN_IF_ERROR(FillGaps(library_, grid, cut, partition, context.Part(0, 0.4)));

  Mesh mesh(grid, partition);
  for (int step = 0; step < kRelaxationSteps; ++step) {
    TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0.4));
    mesh.Relax(least_area_, most_area_, rectilinear_);
  }

  CellUsage usage(library_, grid.period);
  for (const Site& site : partition.sites) {
    if (site.state == Site::State::kKept && site.before.own)
      usage.Add(site.before.own->label, site.shape.centre);
  }
  std::vector<WarpedCell> cells;
  double broken = 0;
  for (int index = 0; index < std::ssize(partition.sites); ++index) {
    if (index % 256 == 0) TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0.5));
    const Site& site = partition.sites[index];
    if (site.state != Site::State::kMoving && site.state != Site::State::kNew) continue;
    Polygon outline = mesh.OutlineOf(index);
    if (outline.empty()) {
      broken += site.shape.area;
      continue;
    }
    const WarpedCell& cell = cells.emplace_back(
        ChooseStone(library_, site.before, std::move(outline), usage, context.RandomAt(2, index)));
    usage.Add(cell.label, cell.shape.centre);
    if (mapping.has_variants && !first_) Record(grid, index, cell, partition);
  }
  TEXSYNTH_RETURN_IF_ERROR(PaintCells(library_, cells, grid, mapping, context));
  if (mapping.has_variants && !first_) first_ = {std::move(partition), mapping};
  return broken / static_cast<double>(Area(grid.period));
}

}  // namespace texsynth
