// Divides the gaps between whole stones into cells (partition.h), straightens those into convex
// polygons (mesh.h), and then divides the surroundings of misshapen ones again.
#include <algorithm>
#include <opencv2/core.hpp>
#include <set>
#include <utility>

#include "engine/methods/auto/cells/cut_stones.h"
#include "engine/methods/auto/cells/mesh.h"

namespace texsynth {
namespace {

// A finer grid follows kept outlines more exactly, and takes quadratically longer.
constexpr int kSquaresAcrossStone = 26;
// A stone that hangs over an edge that does not wrap shows less of itself than this. It is laid
// again, to cover its part of the grid's margin.
constexpr double kLeastVisibleShare = 0.85;
// Known joints leave few ways to divide a gap, so most first attempts beside them are misshapen.
// Cells with more than this fault are retried: for many rounds beside the cut stones of the sample,
// and for a few beside known cells, which bring their neighbours along.
constexpr double kNoticeableFault = 0.3;
constexpr int kRoundsBesideSample = 16;
constexpr int kRoundsBesideCells = 3;

// Makes a site of each placement, and of each known cell.
Partition FirstPartition(const CellLibrary& library, const Grid& grid,
                         const PlacedCells& placements, const Constraints& constraints) {
  Partition partition{.labels = placements.shown};
  std::vector<Site>& sites = partition.sites;
  for (const PlacedCell& placement : placements.all) {
    const Cell& cell = library.cells()[placement.label];
    const bool kept = placement.intact && placement.visible > kLeastVisibleShare * cell.shape.area;
    sites.push_back({kept ? Site::State::kKept : Site::State::kDropped, cell.shape, {placement}});
    sites.back().shape.centre = placement.OnCanvas(cell.shape.centre);
  }
  if (constraints.cells.empty()) return partition;
  const int first = static_cast<int>(sites.size());
  for (const CanvasCell& cell : constraints.cells) {
    sites.push_back({.state = cell.locked ? Site::State::kKept : Site::State::kMoving,
                     .shape = ShapeOf(cell.outline),
                     .fixed = cell.locked});
  }
  ForPoints({{}, grid.size}, [&](cv::Point square) {
    cv::Point pixel = grid.PixelOf(square);
    if (!grid.Locate(pixel) || constraints.cell_ids(pixel) <= 0) return;
    int& label = partition.labels(square);
    if (label >= 0) sites[label].state = Site::State::kDropped;
    label = first + constraints.cell_ids(pixel) - 1;
  });
  return partition;
}

// One round of retries. It reopens zones of a few sites each, which do not touch, so that each can
// be kept or taken back by itself.
class Retry {
 public:
  Retry(const Partition& partition, const Mesh& mesh, Random random)
      : zones_of_sites_(partition.sites.size(), -1) {
    std::vector<std::pair<double, int>> faulty;
    for (int site = 0; site < std::ssize(partition.sites); ++site) {
      if (mesh.FaultOf(site) > kNoticeableFault)
        faulty.emplace_back(mesh.FaultOf(site) * random.Unit(), site);
    }
    std::ranges::sort(faulty, std::greater());
    std::vector<bool> taken(partition.sites.size());
    for (const auto& [priority, site] : faulty) {
      if (taken[site]) continue;
      Zone& zone = zones_.emplace_back(Zone{{site}});
      for (const int other : mesh.NeighboursOf(site)) {
        if (!taken[other] && !partition.sites[other].fixed && random.Below(2) == 0)
          zone.reopened.push_back(other);
      }
      for (const int reopened : zone.reopened) {
        zones_of_sites_[reopened] = static_cast<int>(zones_.size()) - 1;
        zone.judged.insert(reopened);
        for (const int other : mesh.NeighboursOf(reopened)) zone.judged.insert(other);
      }
      for (const int judged : zone.judged) taken[judged] = true;
    }
  }

  bool empty() const { return zones_.empty(); }

  // `partition` with its zones emptied, and with sites of other shapes and places in them.
  Partition Reopen(const CellLibrary& library, const Partition& partition, const CutStones& stones,
                   Random random) {
    Partition trial{partition.sites, partition.labels.clone(), partition.locked};
    zones_of_squares_ = cv::Mat1i(trial.labels.size(), -1);
    for (size_t i = 0, total = trial.labels.total(); i < total; ++i) {
      int& label = trial.labels[0][i];
      if (label < 0 || zones_of_sites_[label] < 0) continue;
      if (trial.sites[label].holds_locked_pixels() && trial.locked[0][i] != 0) continue;
      zones_of_squares_[0][i] = zones_of_sites_[std::exchange(label, -1)];
    }
    const auto add_near = [&](const Shape& old) {
      const double x = random.Unit() - 0.5;
      const cv::Vec2d centre =
          old.centre + cv::Vec2d(x, random.Unit() - 0.5) * library.size() * 0.6;
      trial.sites.push_back(SiteOfArea(library, old.area, centre, random));
    };
    for (const Zone& zone : zones_) {
      for (const int index : zone.reopened) {
        if (trial.sites[index].holds_locked_pixels()) {
          stones.GuessShape(index, &random, trial.sites[index]);
          continue;
        }
        trial.sites[index].state = Site::State::kDropped;
        if (random.Below(4) > 0) add_near(partition.sites[index].shape);
      }
      if (random.Below(4) == 0) add_near(partition.sites[zone.reopened[0]].shape);
    }
    return trial;
  }

  // Takes the zones of `trial` whose sites have less fault than before. False if there is none.
  bool KeepBetter(const Partition& trial, const Mesh& before, const Mesh& after,
                  Partition& partition) {
    const int old_count = static_cast<int>(partition.sites.size());
    std::vector<double> gains(zones_.size());
    for (size_t i = 0, total = trial.labels.total(); i < total; ++i) {
      const int zone = zones_of_squares_[0][i];
      const int label = trial.labels[0][i];
      if (zone >= 0 && label < 0) gains[zone] = -INFINITY;
      if (zone >= 0 && label >= old_count) zones_[zone].judged.insert(label);
    }
    for (size_t zone = 0; zone < zones_.size(); ++zone) {
      for (const int site : zones_[zone].judged)
        gains[zone] += (site < old_count ? before.FaultOf(site) : 0) - after.FaultOf(site);
      if (gains[zone] <= 0) continue;
      partition.sites.resize(trial.sites.size(), {.state = Site::State::kDropped});
      for (const int site : zones_[zone].judged) partition.sites[site] = trial.sites[site];
    }
    for (size_t i = 0, total = trial.labels.total(); i < total; ++i) {
      const int zone = zones_of_squares_[0][i];
      if (zone >= 0 && gains[zone] > 0) partition.labels[0][i] = trial.labels[0][i];
    }
    return std::ranges::max(gains) > 0;
  }

 private:
  struct Zone {
    std::vector<int> reopened;
    // Those, their neighbours, and the new sites that take their place.
    std::set<int> judged;
  };

  std::vector<Zone> zones_;
  // The index of a zone, or -1.
  std::vector<int> zones_of_sites_;
  cv::Mat1i zones_of_squares_;
};

class IrregularLayout : public CellLayout {
 public:
  explicit IrregularLayout(CellLibrary cells) : CellLayout(std::move(cells)) {
    std::vector<double> areas;
    double fill = 0;
    for (const int label : library().whole()) {
      const Cell& cell = library().cells()[label];
      areas.push_back(cell.shape.area);
      fill += cell.shape.area / cell.box.area();
    }
    std::ranges::sort(areas);
    style_ = {.least_area = areas[areas.size() / 12],
              .most_area = areas[areas.size() - 1 - areas.size() / 12],
              .fill = fill / static_cast<double>(areas.size())};
  }

  bool warps() const override { return true; }

  absl::StatusOr<CellPlan> Plan(const Constraints& constraints, Mapping& patches,
                                const Context& context) const override {
    const Grid grid(patches.canvas, library(), kSquaresAcrossStone);
    TEXSYNTH_ASSIGN_OR_RETURN(const PlacedCells placements,
                              FindPlacements(library(), grid, patches.sources, patches.locked,
                                             INFINITY, INFINITY, context.Part(0, 0)));
    Partition partition = FirstPartition(library(), grid, placements, constraints);
    const CutStones stones(library(), grid, placements.all, constraints.known.locked,
                           !patches.locked.empty(), partition, context);
    std::vector<PlacedCell> cut;
    for (size_t i = 0; i < placements.all.size(); ++i) {
      if (partition.sites[i].state == Site::State::kDropped) cut.push_back(placements.all[i]);
    }
    std::ranges::stable_sort(cut, std::greater(), &PlacedCell::visible);
    TEXSYNTH_RETURN_IF_ERROR(FillGaps(library(), grid, cut, partition, context.Part(0, 0.3)));
    Mesh mesh(grid, partition, style_, context);

    const int rounds = !patches.locked.empty()     ? kRoundsBesideSample
                       : constraints.cells.empty() ? 0
                                                   : kRoundsBesideCells;
    for (int round = 0; round < rounds; ++round) {
      const Context own = context.Part(0.3, 1).Part(1.0 * round / rounds, 1.0 * round / rounds);
      Retry retry(partition, mesh, own.RandomAt(4, round));
      if (retry.empty()) break;
      Partition trial = retry.Reopen(library(), partition, stones, own.RandomAt(5, round));
      TEXSYNTH_RETURN_IF_ERROR(FillGaps(library(), grid, {}, trial, own.Reseeded(round)));
      if (retry.KeepBetter(trial, mesh, Mesh(grid, trial, style_, context), partition))
        mesh = Mesh(grid, partition, style_, context);
    }
    TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(1));
    return PlanOf(partition, mesh);
  }

 private:
  static CellPlan PlanOf(const Partition& partition, const Mesh& mesh) {
    CellPlan plan;
    for (int index = 0; index < std::ssize(partition.sites); ++index) {
      const Site& site = partition.sites[index];
      if (site.state == Site::State::kKept && site.hints.own)
        plan.kept.push_back({OutlineOf(site.shape), site.hints.own->label});
      if (site.state != Site::State::kMoving) continue;
      if (Polygon outline = mesh.OutlineOf(index); !outline.empty())
        plan.openings.push_back({std::move(outline), site.hints});
    }
    return plan;
  }

  Mesh::Style style_;
};

}  // namespace

std::unique_ptr<CellLayout> MakeIrregularLayout(CellLibrary library) {
  return std::make_unique<IrregularLayout>(std::move(library));
}

}  // namespace texsynth
