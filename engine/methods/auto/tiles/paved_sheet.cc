#include "engine/methods/auto/tiles/paved_sheet.h"

#include <algorithm>
#include <optional>
#include <set>

#include "engine/methods/auto/cells/paving.h"
#include "engine/methods/auto/tiles/frame.h"

namespace texsynth {
namespace {

// In stones. A corner holds all that come this near, and they keep its edges' stones apart.
constexpr double kCornerReach = 0.7;
// A stone is copied only if other copies have left this share of its place free.
constexpr double kLeastFree = 0.55;
// Against Site::fault: for a stone's squared error in area, as a share of the typical one, since
// the eye finds an odd stone again; and for each typical area that reaches into another edge's
// side.
constexpr double kOddCost = 0.1;
constexpr double kIntrusionCost = 30;

const cv::Point kSteps[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};

// A paved sheet, to copy stones from. Each tile is a whole number of the grid's squares.
class Quarry {
 public:
  Quarry(const Grid& grid, Paver::Finished paved, double stone_size)
      : grid_(grid),
        paved_(std::move(paved)),
        typical_area_(stone_size * stone_size),
        squares_(paved_.partition.sites.size()) {
    for (cv::Point square; square.y < grid.size.height; ++square.y) {
      for (square.x = 0; square.x < grid.size.width; ++square.x) {
        if (LabelAt(square) >= 0) squares_[LabelAt(square)].push_back(square);
      }
    }
  }

  // How unfit the stones in `rect` are to be shown over and over.
  double Cost(cv::Rect rect) const {
    double cost = 0;
    for (const int stone : StonesIn(rect)) {
      const Site& site = paved_.partition.sites[stone];
      if (site.fixed) continue;
      const double error = site.shape.area / typical_area_ - 1;
      cost += site.fault + kOddCost * error * error;
      if (rect.width != rect.height)
        cost += kIntrusionCost * Intrusion(stone, rect.width > rect.height) / typical_area_;
    }
    return cost;
  }

  struct Copy {
    cv::Rect from;
    cv::Point shift;
  };

  // Puts the stones that each copy's rectangle touches into another sheet, to stay. Their
  // neighbours go with them, to give way, since few other outlines would fit against them.
  void CopyInto(const std::vector<Copy>& copies, Partition& partition, Mapping& mapping) const {
    const int first = static_cast<int>(partition.sites.size());
    std::vector<std::pair<int, cv::Point>> fixed;
    for (const auto& [from, shift] : copies) {
      for (const int stone : StonesIn(from)) {
        if (Place(stone, shift, true, first, partition)) fixed.emplace_back(stone, shift);
      }
    }
    for (const auto& [stone, shift] : fixed) {
      for (const int other : NeighboursOf(stone)) Place(other, shift, false, first, partition);
    }
    mapping.fractions = cv::Mat_<Fraction>::zeros(grid_.canvas);
    // The margin covers what the smoothed outlines of the neighbours leave out.
    for (const int margin : {1, 0}) {
      for (const auto& [stone, shift] : fixed) CopyPixels(stone, shift, margin, mapping);
    }
  }

 private:
  int LabelAt(cv::Point square) const { return paved_.partition.labels(grid_.Wrapped(square)); }

  std::set<int> StonesIn(cv::Rect rect) const {
    const cv::Rect squares = grid_.SquaresOf(rect);
    std::set<int> stones;
    for (int i = 0; i < squares.area(); ++i)
      stones.insert(LabelAt(squares.tl() + cv::Point(i % squares.width, i / squares.width)));
    stones.erase(-1);
    return stones;
  }

  std::set<int> NeighboursOf(int stone) const {
    std::set<int> stones;
    for (const cv::Point square : squares_[stone]) {
      for (const cv::Point step : kSteps) stones.insert(LabelAt(square + step));
    }
    stones.erase(-1);
    stones.erase(stone);
    return stones;
  }

  // The area of a stone on a `level` edge that is nearer to an upright one, or the reverse. It may
  // meet any stone of that edge there.
  double Intrusion(int stone, bool level) const {
    constexpr int kClearance = 3;
    const cv::Size tile = grid_.size / kSheetSide;
    const auto count = std::ranges::count_if(squares_[stone], [&](cv::Point square) {
      const int x = std::min(square.x % tile.width, tile.width - 1 - square.x % tile.width);
      const int y = std::min(square.y % tile.height, tile.height - 1 - square.y % tile.height);
      return (level ? x - y : y - x) < kClearance;
    });
    return static_cast<double>(count) * grid_.step[0] * grid_.step[1];
  }

  // Does nothing if the sites from `first` on have taken its place.
  bool Place(int stone, cv::Point shift, bool fixed, int first, Partition& partition) const {
    const cv::Point by(cvRound(shift.x / grid_.step[0]), cvRound(shift.y / grid_.step[1]));
    const std::vector<cv::Point>& squares = squares_[stone];
    const auto label = [&](cv::Point square) -> int& {
      return partition.labels(grid_.Wrapped(square + by));
    };
    const auto free =
        std::ranges::count_if(squares, [&](cv::Point at) { return label(at) < first; });
    if (static_cast<double>(free) < kLeastFree * static_cast<double>(squares.size())) return false;
    for (const cv::Point square : squares) {
      int& old = label(square);
      if (old >= first) continue;
      if (old >= 0) partition.sites[old].state = Site::State::kDropped;
      old = static_cast<int>(partition.sites.size());
    }
    partition.sites.push_back({.state = fixed ? Site::State::kKept : Site::State::kMoving,
                               .shape = paved_.partition.sites[stone].shape,
                               .fixed = fixed});
    partition.sites.back().shape.centre += cv::Vec2d(shift.x, shift.y);
    return true;
  }

  // Of the stone's squares, and `margin` more around them.
  void CopyPixels(int stone, cv::Point shift, int margin, Mapping& mapping) const {
    const auto corner = [&](cv::Point square) {
      return cv::Point(cvRound(square.x * grid_.step[0]), cvRound(square.y * grid_.step[1]));
    };
    for (const cv::Point square : squares_[stone]) {
      const cv::Rect around = SquareAround(square, margin);
      const cv::Rect pixels(corner(around.tl()), corner(around.br()));
      for (int i = 0; i < pixels.area(); ++i) {
        cv::Point from = pixels.tl() + cv::Point(i % pixels.width, i / pixels.width);
        cv::Point to = from + shift;
        grid_.Locate(from);
        grid_.Locate(to);
        mapping.sources(to) = paved_.mapping.sources(from);
        mapping.fractions(to) = paved_.mapping.fractions(from);
      }
    }
  }

  Grid grid_;
  Paver::Finished paved_;
  double typical_area_;
  // By site.
  std::vector<std::vector<cv::Point>> squares_;
};

// For each group of twins, the best is copied to all.
std::vector<Quarry::Copy> BestOf(const Quarry& quarry, const std::vector<Twins>& groups) {
  std::vector<Quarry::Copy> copies;
  for (const Twins& twins : groups) {
    const cv::Rect best =
        std::ranges::min(twins, {}, [&](cv::Rect rect) { return quarry.Cost(rect); });
    for (const cv::Rect& twin : twins) copies.push_back({best, twin.tl() - best.tl()});
  }
  return copies;
}

}  // namespace

absl::StatusOr<Mapping> PaveSheet(const Layer& layer, const Mapping& patches, int depth,
                                  const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(
      const CellLibrary library,
      CellLibrary::Create(layer.task(), layer.analysis().cells, context.Part(0, 0)));
  const Paver paver(library);
  const Canvas tile = TileOf(patches.canvas);
  Grid grid = paver.GridOver(tile);
  grid.canvas = grid.period = patches.canvas.size;
  grid.size *= kSheetSide;

  std::vector<Twins> frame;
  std::optional<Quarry> quarry;
  const auto copy_frame = [&](Partition& partition, Mapping& mapping) {
    if (quarry) quarry->CopyInto(BestOf(*quarry, frame), partition, mapping);
  };
  const auto pave = [&](int step) {
    // The patches move by a tile, so that each step starts from others.
    Mapping mapping = patches;
    mapping.sources = SourceMap(grid.canvas);
    Stamp(patches.sources, {{step * tile.size.width, 0}, grid.canvas}, {{{}, grid.canvas}},
          mapping.sources);
    return paver.RepairAround(grid, mapping, copy_frame,
                              context.Part(step / 3.0, (step + 1) / 3.0).Reseeded(step));
  };
  const int corner = std::max(depth, cvRound(kCornerReach * library.size()));
  int step = 0;
  for (const std::vector<Twins>& more :
       {CornerTwins(tile.size, corner), EdgeTwins(tile.size, depth, corner)}) {
    TEXSYNTH_ASSIGN_OR_RETURN(Paver::Finished paved, pave(step++));
    quarry.emplace(grid, std::move(paved), library.size());
    frame.insert(frame.end(), more.begin(), more.end());
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const Paver::Finished paved, pave(step));
  return paved.mapping;
}

}  // namespace texsynth
