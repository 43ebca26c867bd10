#include "engine/methods/auto/cells/paving.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <span>

#include "engine/methods/auto/cells/kept_stones.h"
#include "engine/methods/auto/cells/mesh.h"
#include "engine/methods/auto/cells/quarry.h"

namespace texsynth {
namespace {

// Finer follows kept outlines more exactly, and takes quadratically longer.
constexpr int kSquaresAcross = 26;
constexpr int kRelaxationSteps = 40;
// Layouts that are tried around kept pixels: at most so many, of at most so many squares in all.
constexpr int kMostTrials = 16;
constexpr int64_t kTrialSquares = 1 << 20;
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

absl::StatusOr<std::vector<Paver::Plot>> Paver::LayOut(const Grid& grid,
                                                       const std::vector<PlacedCell>& placements,
                                                       Partition& partition,
                                                       const Context& context) const {
  for (int& label : std::span(partition.labels[0], partition.labels.total())) {
    if (label >= 0 && partition.sites[label].state == Site::State::kDropped) label = -1;
  }
  std::vector<PlacedCell> cut;
  for (size_t i = 0; i < placements.size(); ++i) {
    if (partition.sites[i].state == Site::State::kDropped) cut.push_back(placements[i]);
  }
  std::ranges::stable_sort(cut, std::greater(), &PlacedCell::visible);
  TEXSYNTH_RETURN_IF_ERROR(FillGaps(library_, grid, cut, partition, context));

  Mesh mesh(grid, partition);
  for (int step = 0; step < kRelaxationSteps; ++step) {
    TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(1));
    mesh.Relax(least_area_, most_area_, rectilinear_);
  }
  std::vector<Plot> plots;
  for (int index = 0; index < std::ssize(partition.sites); ++index) {
    const Site& site = partition.sites[index];
    if (site.state != Site::State::kMoving && site.state != Site::State::kNew) continue;
    plots.push_back(
        {index, site, mesh.OutlineOf(index), mesh.FaultOf(index, least_area_, most_area_)});
  }
  return plots;
}

// The joints that run into a hole leave few ways to divide it, and most guesses are wrong. So many
// layouts are tried, and each hole keeps its best.
absl::StatusOr<std::vector<Paver::Plot>> Paver::Mend(const Grid& grid,
                                                     const std::vector<PlacedCell>& placements,
                                                     const Mapping& mapping, Partition& partition,
                                                     const Context& context) const {
  const KeptStones kept(library_, grid, placements, mapping.locked, partition, context);
  const int trials =
      mapping.has_variants
          ? 1
          : static_cast<int>(std::clamp<int64_t>(kTrialSquares / Area(grid.size), 1, kMostTrials));
  const Partition start = partition;
  std::vector<std::vector<Plot>> best(kept.hole_count());
  std::vector<double> least(best.size(), INFINITY);
  for (int trial = 0; trial < trials; ++trial) {
    const Context own = context.Part(1.0 * trial / trials, (trial + 1.0) / trials).Reseeded(trial);
    partition = {start.sites, start.labels.clone(), start.locked};
    kept.Guess(trial == 0, own.RandomAt(4), partition);
    TEXSYNTH_ASSIGN_OR_RETURN(std::vector<Plot> plots, LayOut(grid, placements, partition, own));
    std::vector<std::vector<Plot>> by_hole(best.size());
    std::vector<double> faults(best.size());
    for (Plot& plot : plots) {
      const int hole = kept.HoleOf(plot.index, plot.site);
      faults[hole] += plot.fault;
      by_hole[hole].push_back(std::move(plot));
    }
    for (size_t hole = 0; hole < best.size(); ++hole) {
      if (faults[hole] >= least[hole]) continue;
      least[hole] = faults[hole];
      best[hole] = std::move(by_hole[hole]);
    }
  }
  std::vector<Plot> plots;
  for (std::vector<Plot>& some : best) std::ranges::move(some, std::back_inserter(plots));
  return plots;
}

absl::StatusOr<double> Paver::Repair(Keeps keeps, Mapping& mapping, const Context& context) {
  const cv::Mat1b frame = mapping.locked;
  if (keeps == Keeps::kFrame) mapping.locked.release();
  const Grid grid = GridOver(mapping.canvas);
  const auto inherit = [&](Partition& partition, Mapping& patches) {
    if (!first_) return;
    const Quarry quarry(grid, first_->partition, first_->mapping);
    std::vector<Quarry::Copy> copies;
    for (const int stone : quarry.StonesUnder(frame)) copies.push_back({stone});
    quarry.CopyInto(copies, partition, patches);
    first_->mapping.sources.copyTo(patches.sources, frame);
    first_->mapping.fractions.copyTo(patches.fractions, frame);
    patches.locked = frame;
  };
  TEXSYNTH_ASSIGN_OR_RETURN(const Finished finished,
                            RepairAround(grid, keeps, mapping, inherit, context));
  mapping = finished.mapping;
  if (mapping.has_variants && !first_) first_ = finished;
  return finished.broken;
}

Grid Paver::GridOver(const Canvas& canvas) const { return {canvas, library_, kSquaresAcross}; }

absl::StatusOr<Paver::Finished> Paver::RepairAround(
    const Grid& grid, Keeps keeps, Mapping mapping,
    absl::FunctionRef<void(Partition&, Mapping&)> preset, const Context& context) const {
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
  preset(partition, mapping);
  TEXSYNTH_ASSIGN_OR_RETURN(
      std::vector<Plot> plots,
      keeps != Keeps::kFrame ? Mend(grid, placements.all, mapping, partition, context.Part(0, 0.4))
                             : LayOut(grid, placements.all, partition, context.Part(0, 0.4)));

  if (keeps == Keeps::kLayout) mapping.locked.release();
  CellUsage usage(library_, grid.period);
  for (const Site& site : partition.sites) {
    if (site.state == Site::State::kKept && site.before.own)
      usage.Add(site.before.own->label, site.shape.centre);
  }
  std::vector<WarpedCell> cells;
  double broken = 0;
  for (Plot& plot : plots) {
    if (cells.size() % 256 == 0) TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0.5));
    partition.sites[plot.index].fault = plot.fault;
    if (plot.outline.empty()) {
      broken += plot.site.shape.area;
      continue;
    }
    const WarpedCell& cell =
        cells.emplace_back(ChooseStone(library_, plot.site.before, std::move(plot.outline), usage,
                                       context.RandomAt(2, plot.index)));
    usage.Add(cell.label, cell.shape.centre);
    if (mapping.has_variants && !first_) Record(grid, plot.index, cell, partition);
  }
  TEXSYNTH_RETURN_IF_ERROR(PaintCells(library_, cells, grid, mapping, context));
  return Finished{std::move(partition), std::move(mapping),
                  broken / static_cast<double>(Area(grid.period))};
}

}  // namespace texsynth
