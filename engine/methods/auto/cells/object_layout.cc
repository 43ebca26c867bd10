// Pastes cut objects whole where there is room, and covers the others with ground.
#include <algorithm>
#include <opencv2/core.hpp>
#include <optional>

#include "engine/methods/auto/cells/fragments.h"
#include "engine/methods/auto/cells/layout.h"
#include "engine/methods/auto/cells/usage.h"

namespace texsynth {
namespace {

constexpr int kSquaresAcross = 24;
// Objects and places that are tried where one was taken out. More fill the room better.
constexpr int kObjectTries = 48;
// Relative to the area of a typical object. A higher cost shows the objects more evenly, and packs
// them more loosely.
constexpr double kUsageCost = 0.25;
// This many of the best completions of a cut object are tried for room.
constexpr size_t kCompletionTries = 48;
// Pieces of ground that are tried for each gap, and the probes across a gap that judge them.
constexpr int kGroundTries = 16;
constexpr int kGroundProbes = 9;

// Which squares of the canvas objects take up.
class Occupancy {
 public:
  Occupancy(const CellLibrary& library, const Grid& grid)
      : library_(library), grid_(grid), taken_(grid.size, 0) {}

  bool HasRoom(const PlacedCell& placement) const {
    // Most places that are tried are taken, which the middle alone usually shows.
    const cv::Vec2d centre = library_.cells()[placement.label].shape.centre;
    const cv::Point middle = grid_.SquareOf(placement.OnCanvas(centre));
    if (library_.Holds(placement.label, grid_.PixelOf(middle) + placement.shift) &&
        Collides(middle, kStone)) {
      return false;
    }
    return ForSquares({placement},
                      [&](cv::Point square, uint8_t part) { return !Collides(square, part); });
  }

  // Whether all of its stone lies on pixels that are not `locked`.
  bool IsFree(const PlacedCell& placement, const cv::Mat1b& locked) const {
    return locked.empty() || ForSquares({placement}, [&](cv::Point square, uint8_t part) {
             return !CoversLocked(square, part, locked);
           });
  }

  // The area where `completion` runs into other objects or locked ground, or misses its `fragment`.
  double Clash(const Completion& completion, const PlacedCell& fragment,
               const cv::Mat1b& locked) const {
    int squares = 0;
    const auto holds = [&](const Completion& one, cv::Point square) {
      return library_.Holds(one.whole.label, SourceOf(one, square));
    };
    ForSquares(completion, [&](cv::Point square, uint8_t part) {
      const bool foreign = CoversLocked(square, part, locked) && !holds({fragment}, square);
      squares += foreign || Collides(square, part) ? 1 : 0;
      return true;
    });
    ForSquares({fragment}, [&](cv::Point square, uint8_t part) {
      squares += part == kStone && !holds(completion, square) ? 1 : 0;
      return true;
    });
    return squares * grid_.step[0] * grid_.step[1];
  }

  void Take(const Completion& object) {
    ForSquares(object, [&](cv::Point square, uint8_t part) {
      uint8_t& taken = taken_(grid_.Wrapped(square));
      taken = std::max(taken, part);
      return true;
    });
  }

 private:
  static constexpr uint8_t kHalo = 1;
  static constexpr uint8_t kStone = 2;

  // Halos may overlap, but none may cover another object's stone.
  bool Collides(cv::Point square, uint8_t part) const {
    return taken_(grid_.Wrapped(square)) + part > 2 * kHalo;
  }

  bool CoversLocked(cv::Point square, uint8_t part, const cv::Mat1b& locked) const {
    cv::Point pixel = grid_.PixelOf(square);
    return part == kStone && grid_.Locate(pixel) && locked(pixel) != 0;
  }

  cv::Point SourceOf(const Completion& object, cv::Point square) const {
    const cv::Point source = grid_.PixelOf(square) + object.whole.shift;
    if (object.scale == 1) return source;
    const cv::Vec2d& centre = library_.cells()[object.whole.label].shape.centre;
    const cv::Vec2d scaled = centre + (cv::Vec2d(source.x, source.y) - centre) / object.scale;
    return {cvRound(scaled[0]), cvRound(scaled[1])};
  }

  // Squares are not wrapped. Stops with false as soon as `visit` does.
  template <typename Visit>
  bool ForSquares(const Completion& object, const Visit& visit) const {
    const PlacedCell& placement = object.whole;
    const cv::Rect squares =
        grid_.SquaresOf(library_.cells()[placement.label].box - placement.shift);
    for (cv::Point square = squares.tl(); square.y < squares.br().y; ++square.y) {
      for (square.x = squares.x; square.x < squares.br().x; ++square.x) {
        const cv::Point source = SourceOf(object, square);
        if (library_.LabelAt(source) != placement.label) continue;
        const float distance = library_.DistanceAt(source);
        if (distance <= library_.halo() && !visit(square, distance > 0 ? kHalo : kStone))
          return false;
      }
    }
    return true;
  }

  const CellLibrary& library_;
  const Grid& grid_;
  cv::Mat1b taken_;
};

// The best object that has room near `place`.
std::optional<PlacedCell> FindFit(const CellLibrary& library, const Occupancy& occupancy,
                                  const CellUsage& usage, const cv::Mat1b& locked,
                                  const cv::Vec2d& place, Random random) {
  const std::vector<int>& whole = library.whole();
  std::optional<PlacedCell> best;
  double most = -INFINITY;
  for (int i = 0; i < kObjectTries; ++i) {
    const int label = whole[random.Below(static_cast<int>(whole.size()))];
    const Shape& shape = library.cells()[label].shape;
    const double x = random.Unit() - 0.5;
    const cv::Vec2d at = place + cv::Vec2d(x, random.Unit() - 0.5) * library.size();
    const PlacedCell placement{
        label, {cvRound(shape.centre[0] - at[0]), cvRound(shape.centre[1] - at[1])}};
    const double gain =
        shape.area / (library.size() * library.size()) - kUsageCost * usage.Penalty(label, at);
    if (gain <= most || !occupancy.HasRoom(placement) || !occupancy.IsFree(placement, locked))
      continue;
    most = gain;
    best = placement;
  }
  return best;
}

Completion BestCompletion(const CellLibrary& library, const Occupancy& occupancy,
                          const PlacedCell& fragment, const cv::Mat1b& locked, Random random) {
  std::vector<Completion> completions =
      FindCompletions(library, fragment, /*may_shrink=*/true, random);
  completions.resize(std::min(kCompletionTries, completions.size()));
  Completion best = completions.front();
  double least = INFINITY;
  for (const Completion& completion : completions) {
    // An error in the outline counts as a misplaced strip that is as long as an object.
    double cost = library.size() * completion.error;
    if (cost < least) cost += occupancy.Clash(completion, fragment, locked);
    if (cost >= least) continue;
    least = cost;
    best = completion;
  }
  return best;
}

// Patches empty pixels with pieces of bare ground.
class Ground {
 public:
  Ground(const CellLibrary& library, Sample sample)
      : library_(library), sample_(std::move(sample)) {
    const int step = std::max(1, cvRound(library.size() / 8));
    for (cv::Point at; at.y < sample_.size().height; at.y += step) {
      for (at.x = 0; at.x < sample_.size().width; at.x += step) {
        if (IsBare(at)) seeds_.push_back(at);
      }
    }
    // Far from every stone a piece can be large, so only the more open half is tried.
    std::ranges::stable_sort(seeds_, std::greater(),
                             [&](cv::Point at) { return library.DistanceAt(at); });
    seeds_.resize((seeds_.size() + 1) / 2);
  }

  bool empty() const { return seeds_.empty(); }

  // Fills `first`, which is empty, and what it can of the empty pixels below and beside it.
  void Patch(cv::Point first, const Grid& grid, SourceMap& sources, Random random) const {
    const int side = std::max(2, cvRound(library_.size() * 0.7));
    const cv::Rect window(first.x - side / 2, first.y - side / 8, side, side);
    const std::vector<Probe> probes = ProbesIn(window, grid, sources);
    cv::Point best;
    double most = -INFINITY;
    for (int i = 0; i < kGroundTries; ++i) {
      const cv::Point shift = seeds_[random.Below(static_cast<int>(seeds_.size()))] - first;
      if (const double gain = Gain(probes, shift); gain > most) {
        most = gain;
        best = shift;
      }
    }
    ForRowsOf(window + best, best, grid, [&](cv::Point source, cv::Point pixel, int length) {
      Source* const shown = &sources(pixel);
      Source* const end = shown + length;
      for (Source* at = shown; (at = std::find(at, end, kNoSource)) != end; ++at) {
        const cv::Point own(source.x + static_cast<int>(at - shown), source.y);
        if (IsBare(own)) *at = SourceAt(own);
      }
    });
  }

 private:
  // A pixel of the canvas, not wrapped, that is empty or shows this bare ground.
  struct Probe {
    cv::Point at;
    std::optional<cv::Vec4b> ground;
  };

  bool IsBare(cv::Point at) const {
    return library_.LabelAt(at) != 0 && library_.DistanceAt(at) > library_.halo();
  }

  std::vector<Probe> ProbesIn(cv::Rect window, const Grid& grid, const SourceMap& sources) const {
    std::vector<Probe> probes;
    ForPoints({0, 0, kGroundProbes, kGroundProbes}, [&](cv::Point index) {
      const cv::Point at = window.tl() + index * window.width / kGroundProbes;
      cv::Point pixel = at;
      if (!grid.Locate(pixel)) return;
      if (sources(pixel) == kNoSource) {
        probes.push_back({at});
      } else if (const cv::Point there = PositionOf(sources(pixel)); IsBare(there)) {
        probes.push_back({at, sample_.features(there)});
      }
    });
    return probes;
  }

  // The empty probes that a piece would fill, over its difference from the ground that is there.
  double Gain(const std::vector<Probe>& probes, cv::Point shift) const {
    int filled = 1;
    double error = 0;
    int compared = 0;
    for (const auto& [at, ground] : probes) {
      if (!IsBare(at + shift)) continue;
      ++(ground ? compared : filled);
      if (ground) error += SquaredDifference(*ground, sample_.features(at + shift));
    }
    // A piece that overlaps no ground gets this error.
    constexpr double kPriorError = 300;
    return filled / std::sqrt((error + kPriorError) / (compared + 1) + 1);
  }

  const CellLibrary& library_;
  Sample sample_;
  std::vector<cv::Point> seeds_;
};

class ObjectLayout : public CellLayout {
 public:
  ObjectLayout(CellLibrary cells, Sample sample)
      : CellLayout(std::move(cells)), ground_(library(), std::move(sample)) {}

  bool warps() const override { return false; }

  absl::StatusOr<CellPlan> Plan(const Constraints& constraints, Mapping& mapping,
                                const Context& context) const override;

 private:
  Ground ground_;
};

absl::StatusOr<CellPlan> ObjectLayout::Plan(const Constraints& /*constraints*/, Mapping& mapping,
                                            const Context& context) const {
  const CellLibrary& library = this->library();
  const Grid grid(mapping.canvas, library, kSquaresAcross);
  SourceMap& sources = mapping.sources;
  const auto for_pixels = [&](const PlacedCell& placement, const auto& visit) {
    ForPixelsOf(library, placement, library.halo(), grid, mapping, visit);
  };
  TEXSYNTH_ASSIGN_OR_RETURN(PlacedCells placements,
                            FindPlacements(library, grid, sources, mapping.locked, library.halo(),
                                           library.halo() / 2, context));
  std::vector<PlacedCell>& all = placements.all;
  std::ranges::stable_sort(all, std::greater(), [](const PlacedCell& one) {
    return std::tuple(one.locked, one.intact, one.visible);
  });

  Occupancy occupancy(library, grid);
  CellUsage usage(library, grid.period);
  std::vector<PlacedCell> pasted;
  std::vector<PlacedCell> removed;
  // Cut objects, and the whole ones that complete them.
  std::vector<std::pair<PlacedCell, Completion>> completed;
  const auto lay = [&](const PlacedCell& placement) {
    occupancy.Take({placement});
    usage.Add(placement.label, placement.OnCanvas(library.cells()[placement.label].shape.centre));
    if (!placement.intact) pasted.push_back(placement);
  };
  // The area of objects that the canvas has lost, less what it has gained.
  double lacking = 0;
  for (const PlacedCell& placement : all) {
    const Cell& cell = library.cells()[placement.label];
    const bool worth_completing = cell.whole && 3 * placement.visible > cell.shape.area;
    if (placement.locked ? cell.whole
                         : worth_completing && occupancy.HasRoom(placement) &&
                               occupancy.IsFree(placement, mapping.locked)) {
      lay(placement);
      lacking += placement.visible - cell.shape.area;
    } else if (placement.locked && IsOpen(library, grid, placement, mapping.locked)) {
      const Completion best = BestCompletion(library, occupancy, placement, mapping.locked,
                                             context.RandomAt(placement.label, 0, 2));
      if (!ground_.empty()) removed.push_back(placement);
      completed.emplace_back(placement, best);
      occupancy.Take(best);
      usage.Add(best.whole.label, placement.visible_centre);
    } else if (placement.locked || ground_.empty()) {
      occupancy.Take({placement});
    } else {
      removed.push_back(placement);
      lacking += placement.visible;
    }
  }
  for (size_t i = 0; i < removed.size(); ++i) {
    if (i % 64 == 0) TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0.5 * i / removed.size()));
    for_pixels(removed[i],
               [](Source& shown, Source own) { shown = shown == own ? kNoSource : shown; });
    if (lacking <= 0) continue;
    if (const auto fit = FindFit(library, occupancy, usage, mapping.locked,
                                 removed[i].visible_centre, context.RandomAt(i))) {
      lay(*fit);
      lacking -= library.cells()[fit->label].shape.area;
    }
  }
  for (const PlacedCell& placement : pasted)
    for_pixels(placement, [](Source& shown, Source own) { shown = own; });
  if (!completed.empty()) mapping.fractions = cv::Mat_<Fraction>::zeros(sources.size());
  // The stones are painted again, since no halo may cover one.
  for (const float reach : {library.halo(), 0.F}) {
    for (const auto& [fragment, completion] : completed)
      PaintCompletion(library, grid, fragment, completion, reach, mapping);
  }
  for (cv::Point pixel; pixel.y < sources.rows; ++pixel.y) {
    if (pixel.y % 64 == 0)
      TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0.5 + 0.5 * pixel.y / sources.rows));
    for (pixel.x = 0; pixel.x < sources.cols; ++pixel.x) {
      if (sources(pixel) == kNoSource)
        ground_.Patch(pixel, grid, sources, context.RandomAt(pixel.x, pixel.y, 1));
    }
  }
  return CellPlan();
}

}  // namespace

std::unique_ptr<CellLayout> MakeObjectLayout(CellLibrary library, Sample sample) {
  return std::make_unique<ObjectLayout>(std::move(library), std::move(sample));
}

}  // namespace texsynth
