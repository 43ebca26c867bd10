#include "engine/methods/auto/cells/partition.h"

#include <algorithm>
#include <numbers>
#include <opencv2/core.hpp>
#include <span>

namespace texsynth {
namespace {

constexpr int kLloydRounds = 4;
// A site competes for the squares within this many times its own outline.
constexpr double kReach = 1.8;
// A cut cell becomes a site if its middle is at least this share of its radius from all others.
// Lower gives smaller cells than the sample's, and higher gives larger ones.
constexpr double kLeastClearance = 0.45;
// A square farther than this from every site, in typical radii, gets a site of its own.
constexpr double kLargestVoid = 0.62;
// A site that wins less than this share of its own area is dropped.
constexpr double kLeastShareWon = 0.42;

double RadiusOf(const Shape& shape) { return std::sqrt(shape.area / std::numbers::pi); }

// For each square, the site whose outline it is nearest to, or deepest within.
class Competition {
 public:
  Competition(const Grid& grid, cv::Mat1b gap)
      : grid_(grid),
        gap_(std::move(gap)),
        winners_(grid.size, -1),
        distances_(grid.size, INFINITY) {}

  // Starts again from where `other` stands.
  void Reset(const Competition& other) {
    other.winners_.copyTo(winners_);
    other.distances_.copyTo(distances_);
  }

  // Calls visit(square, wrapped) for the gap's squares that `shape` may win, in those `rows`.
  template <typename Visit>
  void ForSquares(const Shape& shape, cv::Range rows, const Visit& visit) const {
    const cv::Vec2d half = cv::Vec2d(shape.Extent(0), shape.Extent(1)) * (kReach * 0.62);
    const cv::Point low = grid_.SquareOf(shape.centre - half);
    const cv::Point high = grid_.SquareOf(shape.centre + half);
    for (cv::Point square = low; square.y <= high.y; ++square.y) {
      cv::Point wrapped = grid_.Wrapped({low.x, square.y});
      if (wrapped.y < rows.start || wrapped.y >= rows.end) continue;
      const uint8_t* gap = gap_[wrapped.y];
      for (square.x = low.x; square.x <= high.x; ++square.x) {
        if (gap[wrapped.x] != 0) visit(square, wrapped);
        if (++wrapped.x == grid_.size.width) wrapped.x = 0;
      }
    }
  }

  // Calls for different `rows` may run at once.
  void Enter(int index, const Shape& shape, cv::Range rows = cv::Range::all()) {
    const cv::Matx22d to_unit = shape.axes.inv();
    const double radius = RadiusOf(shape);
    ForSquares(shape, rows, [&](cv::Point square, cv::Point wrapped) {
      const double gauge = shape.Gauge(to_unit * (Middle(square) - shape.centre));
      const auto distance = static_cast<float>((gauge - 1) * radius);
      if (distance >= distances_(wrapped)) return;
      distances_(wrapped) = distance;
      winners_(wrapped) = index;
    });
  }

  cv::Vec2d Middle(cv::Point square) const {
    return {(square.x + 0.5) * grid_.step[0] - 0.5, (square.y + 0.5) * grid_.step[1] - 0.5};
  }

  bool InGap(cv::Point square) const { return gap_(square) != 0; }
  float DistanceAt(cv::Point square) const { return distances_(square); }
  const cv::Mat1i& winners() const { return winners_; }

 private:
  const Grid& grid_;
  cv::Mat1b gap_;
  cv::Mat1i winners_;
  cv::Mat1f distances_;
};

// Marks the sites that border on a gap as moving. Returns those that compete for it.
std::vector<int> LoosenBorder(const Grid& grid, Partition& partition) {
  std::vector<int> moving;
  for (cv::Point square; square.y < grid.size.height; ++square.y) {
    for (square.x = 0; square.x < grid.size.width; ++square.x) {
      if (partition.labels(square) >= 0) continue;
      for (const cv::Point step : kNeighbourSteps) {
        const int index = partition.labels(grid.Wrapped(square + step));
        if (index >= 0 && !partition.sites[index].fixed)
          partition.sites[index].state = Site::State::kMoving;
      }
    }
  }
  for (int index = 0; index < std::ssize(partition.sites); ++index) {
    if (partition.sites[index].state == Site::State::kMoving) moving.push_back(index);
  }
  return moving;
}

void SeedCutCells(const CellLibrary& library, const Grid& grid, const std::vector<PlacedCell>& cut,
                  Competition& competition, std::vector<Site>& sites, Random random) {
  const double typical = library.size() * library.size();
  for (const PlacedCell& placement : cut) {
    const Cell& cell = library.cells()[placement.label];
    if (placement.visible < 0.25 * (cell.whole ? cell.shape.area : typical)) continue;
    Site site{Site::State::kNew, cell.shape, {placement}};
    site.shape.centre = placement.OnCanvas(cell.shape.centre);
    if (!cell.whole)
      site = SiteOfArea(library, 1.3 * placement.visible, placement.visible_centre, random);
    const cv::Point square = grid.Wrapped(grid.SquareOf(site.shape.centre));
    if (!competition.InGap(square) ||
        competition.DistanceAt(square) < kLeastClearance * RadiusOf(site.shape))
      continue;
    competition.Enter(static_cast<int>(sites.size()), site.shape);
    sites.push_back(site);
  }
}

void SeedVoids(const CellLibrary& library, const Grid& grid, Competition& competition,
               std::vector<Site>& sites, Random random) {
  const double typical = library.size() * library.size();
  const double limit = kLargestVoid * std::sqrt(typical / std::numbers::pi);
  for (cv::Point square; square.y < grid.size.height; ++square.y) {
    for (square.x = 0; square.x < grid.size.width; ++square.x) {
      if (!competition.InGap(square) || competition.DistanceAt(square) < limit) continue;
      sites.push_back(SiteOfArea(library, 0.8 * typical, competition.Middle(square), random));
      competition.Enter(static_cast<int>(sites.size()) - 1, sites.back().shape);
    }
  }
}

// Moves each new site to the middle of what it has won, or drops it.
void Recentre(const Grid& grid, const Competition& competition, std::vector<Site>& sites) {
  for (int index = 0; index < std::ssize(sites); ++index) {
    Site& site = sites[index];
    if (site.state != Site::State::kNew) continue;
    cv::Vec2d sum;
    int count = 0;
    competition.ForSquares(site.shape, cv::Range::all(), [&](cv::Point square, cv::Point wrapped) {
      if (competition.winners()(wrapped) != index) return;
      sum += competition.Middle(square);
      ++count;
    });
    if (count * grid.step[0] * grid.step[1] < kLeastShareWon * site.shape.area) {
      site.state = Site::State::kDropped;
    } else {
      site.shape.centre = sum / count;
    }
  }
}

// Gives each site the squares that it has won and that connect to its middle. The rest go to their
// neighbours.
void Settle(const Grid& grid, const cv::Mat1i& winners, Partition& partition) {
  cv::Mat1i& labels = partition.labels;
  std::vector<cv::Point> reached;
  for (int index = 0; index < std::ssize(partition.sites); ++index) {
    Site& site = partition.sites[index];
    if (site.state != Site::State::kNew) continue;
    const cv::Point middle = grid.Wrapped(grid.SquareOf(site.shape.centre));
    site.state = winners(middle) == index ? Site::State::kMoving : Site::State::kDropped;
    if (winners(middle) == index) labels(middle) = index;
  }
  const auto has_gap_beside = [&](cv::Point square) {
    return std::ranges::any_of(
        kNeighbourSteps, [&](cv::Point step) { return labels(grid.Wrapped(square + step)) < 0; });
  };
  ForPoints({{}, grid.size}, [&](cv::Point square) {
    const int index = labels(square);
    if (index >= 0 && partition.sites[index].state != Site::State::kKept && has_gap_beside(square))
      reached.push_back(square);
  });
  for (const bool only_won : {true, false}) {
    for (size_t i = 0; i < reached.size(); ++i) {
      const int index = labels(reached[i]);
      for (const cv::Point step : kNeighbourSteps) {
        const cv::Point next = grid.Wrapped(reached[i] + step);
        if (labels(next) >= 0 || (only_won && winners(next) != index)) continue;
        labels(next) = index;
        reached.push_back(next);
      }
    }
  }
}

}  // namespace

Site SiteOfArea(const CellLibrary& library, double area, const cv::Vec2d& centre, Random& random) {
  constexpr int kCandidates = 4;
  const std::vector<int> labels = SomeWhole(library, kCandidates, random);
  const auto miss = [&](int label) { return std::abs(library.cells()[label].shape.area - area); };
  Site site{Site::State::kNew, library.cells()[std::ranges::min(labels, {}, miss)].shape};
  site.shape.centre = centre;
  return site;
}

absl::Status FillGaps(const CellLibrary& library, const Grid& grid,
                      const std::vector<PlacedCell>& cut, Partition& partition,
                      const Context& context) {
  std::vector<Site>& sites = partition.sites;
  for (int& label : std::span(partition.labels[0], partition.labels.total())) {
    if (label >= 0 && sites[label].state == Site::State::kDropped) label = -1;
  }
  const std::vector<int> moving = LoosenBorder(grid, partition);
  const auto enter_new = [&](Competition& competition) {
    constexpr int kBands = 8;
    const int height = competition.winners().rows;
    context.runner().For(kBands, [&](int band) {
      const cv::Range rows(height * band / kBands, height * (band + 1) / kBands);
      for (int index = 0; index < std::ssize(sites) && !context.stopped(); ++index) {
        if (sites[index].state == Site::State::kNew)
          competition.Enter(index, sites[index].shape, rows);
      }
    });
  };
  const cv::Mat1b gap = partition.labels < 0;

  // Sites find their places as well on squares of twice the side.
  Grid coarse = grid;
  coarse.size = (grid.size + cv::Size(1, 1)) / 2;
  coarse.step = ScaleBetween(coarse.size, grid.period);
  cv::Mat1b coarse_gap(coarse.size);
  ForPoints({{}, coarse.size}, [&](cv::Point square) {
    const cv::Point pixel = coarse.PixelOf(square);
    coarse_gap(square) = gap(grid.Wrapped(grid.SquareOf(cv::Vec2d(pixel.x, pixel.y))));
  });
  Competition border(coarse, coarse_gap);
  for (const int index : moving) border.Enter(index, sites[index].shape);
  Competition rough(coarse, coarse_gap);
  rough.Reset(border);
  enter_new(rough);
  SeedCutCells(library, coarse, cut, rough, sites, context.RandomAt(0));
  for (int round = 1;; ++round) {
    TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0.5 * round / kLloydRounds));
    if (round < kLloydRounds) SeedVoids(library, coarse, rough, sites, context.RandomAt(1, round));
    Recentre(coarse, rough, sites);
    if (round == kLloydRounds) break;
    rough.Reset(border);
    enter_new(rough);
  }

  Competition exact(grid, gap);
  for (const int index : moving) exact.Enter(index, sites[index].shape);
  enter_new(exact);
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(1));
  Settle(grid, exact.winners(), partition);
  return absl::OkStatus();
}

}  // namespace texsynth
