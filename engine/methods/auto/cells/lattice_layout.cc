// Covers each cell of a lattice that a seam has cut with a whole one, in step with the lattice.
#include <algorithm>
#include <numeric>
#include <optional>

#include "engine/methods/auto/cells/layout.h"
#include "engine/methods/auto/cells/usage.h"

namespace texsynth {
namespace {

constexpr int kSquaresAcross = 20;
constexpr int kCandidates = 96;
// Costs are relative to a typical step in tone between two cells. A higher usage weight shows the
// sample's cells more evenly, and breaks up stains that cover several of them.
constexpr double kUsageWeight = 1.2;
// A step in tone counts this much more where it would run through one stone.
constexpr double kFragmentToneWeight = 12;
// The cut cell itself goes best with the neighbours that came with it.
constexpr double kOwnCellBonus = 0.6;
// Hand-laid cells differ in size, and a shorter one leaves the end of the old one showing. This is
// the cost if the whole outline ran through stone.
constexpr double kOutlineWeight = 20;
// A fragment is left to its neighbours' repairs if this share of it is covered by them.
constexpr double kCoveredShare = 0.5;

// The pixels of the cell `label`, as runs along rows. They include the whole middle of the joint
// all around: where two cells meet a little out of step, a thin joint would otherwise lose both its
// halves.
std::vector<cv::Rect> RunsToPaste(const CellLibrary& library, int label) {
  const int rim = library.precision();
  const cv::Rect box =
      library.cells()[label].box - cv::Point(rim, rim) + cv::Size(2 * rim, 2 * rim);
  // Only as far as the joint gets deeper, since its far side may be the next stone's rim.
  const auto is_rim = [&](cv::Point at) {
    return std::ranges::any_of(kNeighbourSteps, [&](cv::Point step) {
      return library.LabelAt(at + step * rim) == label && library.DistanceAt(at) > 0 &&
             library.DistanceAt(at + step * rim) <= library.DistanceAt(at);
    });
  };
  std::vector<cv::Rect> runs;
  for (int y = box.y; y < box.br().y; ++y) {
    const auto add = [&](int x, int length) {
      if (runs.empty() || runs.back().y != y || runs.back().br().x != x)
        runs.emplace_back(x, y, 0, 1);
      runs.back().width += length;
    };
    for (int x = box.x, end = 0; x < box.br().x; x = end) {
      end = library.RowAt(y).EndOfRun(x, box.br().x);
      const int other = library.LabelAt(cv::Point(x, y));
      if (other == label) add(x, end - x);
      for (; x < end && other != label && other != 0; ++x) {
        if (is_rim({x, y})) add(x, 1);
      }
    }
  }
  return runs;
}

class LatticeRepair {
 public:
  LatticeRepair(const CellLibrary& library, const Phases& phases, const Grid& grid,
                const PlacedCells& placements, Mapping& mapping)
      : library_(library),
        phases_(phases),
        grid_(grid),
        placements_(placements),
        mapping_(mapping),
        usage_(library, grid.period),
        done_(grid.size, 0),
        runs_(library.cells().size()) {
    for (const PlacedCell& placement : placements.all) {
      if (placement.intact) usage_.Add(placement.label, placement.visible_centre);
    }
    for (int i = 0; i < grid.size.area(); ++i) {
      const int index = placements.shown[0][i];
      done_[0][i] = index >= 0 && placements.all[index].intact ? 1 : 0;
    }
  }

  void Restore(int index, Random random) {
    const PlacedCell& cut = placements_.all[index];
    const std::optional<cv::Point> pixel = UncoveredPixel(index);
    if (!pixel) return;
    const Cell& own = library_.cells()[cut.label];
    // A cell that a hole or the sample's edge has cut can only be completed by another.
    const bool is_fragment = cut.locked && !own.whole;
    std::optional<PlacedCell> best;
    double least = INFINITY;
    const auto tone_cost = [&](int label) {
      return (is_fragment ? kFragmentToneWeight : 1) * library_.ToneStep(label, cut.label);
    };
    const auto consider = [&](int label, cv::Point shift, double bonus) {
      double cost =
          tone_cost(label) + kUsageWeight * usage_.Penalty(label, cut.visible_centre) - bonus;
      if (cost < least) cost += kOutlineWeight * ShareThroughStone(label, shift);
      if (cost >= least) return;
      least = cost;
      best = {label, shift};
    };
    if (own.whole) consider(cut.label, cut.shift, kOwnCellBonus);
    if (!cut.locked || is_fragment) {
      for (const int label : SomeWhole(library_, kCandidates, random)) {
        if (tone_cost(label) - kUsageWeight >= least) continue;
        if (const auto shift = ShiftOnto(label, *pixel)) consider(label, *shift, 0);
      }
    }
    if (best) Paste(*best);
  }

 private:
  // A pixel well inside what shows of a placement's stone; empty if little of that is left.
  std::optional<cv::Point> UncoveredPixel(int index) const {
    const PlacedCell& cut = placements_.all[index];
    const Cell& cell = library_.cells()[cut.label];
    const cv::Rect squares = grid_.SquaresOf(cell.box - cut.shift);
    std::optional<cv::Point> best;
    double least = INFINITY;
    int stone = 0;
    int covered = 0;
    ForPoints(squares, [&](cv::Point square) {
      const cv::Point wrapped = grid_.Wrapped(square);
      if (placements_.shown(wrapped) != index) return;
      const cv::Point pixel = grid_.PixelOf(square);
      const cv::Point source = pixel + cut.shift;
      if (library_.LabelAt(source) != cut.label || library_.DistanceAt(source) > 0) return;
      ++stone;
      covered += done_(wrapped);
      const cv::Vec2d offset = cv::Vec2d(source.x, source.y) - cell.shape.centre;
      if (done_(wrapped) != 0 || offset.dot(offset) >= least) return;
      least = offset.dot(offset);
      best = pixel;
    });
    return covered >= kCoveredShare * stone ? std::nullopt : best;
  }

  // The shift, in step with the lattice, that puts the stone `label` over `pixel`, if there is one.
  std::optional<cv::Point> ShiftOnto(int label, cv::Point pixel) const {
    const Cell& cell = library_.cells()[label];
    const cv::Vec2d slip =
        phases_.Slip(cell.region, cell.shape.centre, cv::Vec2d(pixel.x, pixel.y));
    // A long brick may reach past the nearest point of the lattice.
    for (const cv::Vec2d& cycles : {cv::Vec2d(0, 0), {1, 0}, {-1, 0}, {0, 1}, {0, -1}}) {
      const cv::Vec2d exact = cell.shape.centre - phases_.ShiftFor(slip + cycles);
      const cv::Point source(cvRound(exact[0]), cvRound(exact[1]));
      if (library_.LabelAt(source) == label) return source - pixel;
    }
    return std::nullopt;
  }

  // The share of the outline of the cell `label`, at `shift`, that runs through stones.
  double ShareThroughStone(int label, cv::Point shift) const {
    constexpr int kStride = 2;
    const Shape& shape = library_.cells()[label].shape;
    int through = 0;
    for (int k = 0; k < Shape::kRays; k += kStride) {
      const cv::Vec2d end = shape.centre + shape.axes * Shape::Ray(k) / shape.gauges[k];
      cv::Point pixel = cv::Point(cvRound(end[0]), cvRound(end[1])) - shift;
      if (!grid_.Locate(pixel)) continue;
      const cv::Point source = PositionOf(mapping_.sources(pixel));
      through += library_.LabelAt(source) != 0 && library_.DistanceAt(source) == 0 ? 1 : 0;
    }
    return 1.0 * through * kStride / Shape::kRays;
  }

  void Paste(const PlacedCell& placement) {
    const Cell& cell = library_.cells()[placement.label];
    usage_.Add(placement.label, placement.OnCanvas(cell.shape.centre));
    std::vector<cv::Rect>& runs = runs_[placement.label];
    if (runs.empty()) runs = RunsToPaste(library_, placement.label);
    const auto copy = [&](cv::Point source, cv::Point pixel, int length) {
      Source* const shown = &mapping_.sources(pixel);
      if (mapping_.locked.empty()) return std::iota(shown, shown + length, SourceAt(source));
      for (int i = 0; i < length; ++i) {
        if (mapping_.locked(pixel.y, pixel.x + i) == 0) shown[i] = SourceAt(source) + i;
      }
    };
    for (const cv::Rect& run : runs) ForRowsOf(run, placement.shift, grid_, copy);
    ForPoints(grid_.SquaresOf(cell.box - placement.shift), [&](cv::Point square) {
      if (library_.LabelAt(grid_.PixelOf(square) + placement.shift) == placement.label)
        done_(grid_.Wrapped(square)) = 1;
    });
  }

  const CellLibrary& library_;
  const Phases& phases_;
  const Grid& grid_;
  const PlacedCells& placements_;
  Mapping& mapping_;
  CellUsage usage_;
  // 1 on the squares that a whole cell covers.
  cv::Mat1b done_;
  // By label, for those that have been pasted: RunsToPaste.
  std::vector<std::vector<cv::Rect>> runs_;
};

class LatticeLayout : public CellLayout {
 public:
  LatticeLayout(CellLibrary cells, Phases phases)
      : CellLayout(std::move(cells)), phases_(std::move(phases)) {}

  bool warps() const override { return false; }

  absl::StatusOr<CellPlan> Plan(const Constraints& /*constraints*/, Mapping& patches,
                                const Context& context) const override {
    const Grid grid(patches.canvas, library(), kSquaresAcross);
    // The analysis may take the outermost pixel of a stone for joint.
    const auto rim = static_cast<float>(library().precision());
    TEXSYNTH_ASSIGN_OR_RETURN(
        const PlacedCells placements,
        FindPlacements(library(), grid, patches.sources, patches.locked, INFINITY, rim, context));
    LatticeRepair repair(library(), phases_, grid, placements, patches);
    const std::vector<int> cut = CutPlacements(placements.all);
    for (size_t i = 0; i < cut.size(); ++i) {
      if (i % 64 == 0) TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(1.0 * i / cut.size()));
      repair.Restore(cut[i], context.RandomAt(cut[i]));
    }
    return CellPlan();
  }

 private:
  Phases phases_;
};

}  // namespace

std::unique_ptr<CellLayout> MakeLatticeLayout(CellLibrary library, Phases phases) {
  return std::make_unique<LatticeLayout>(std::move(library), std::move(phases));
}

}  // namespace texsynth
