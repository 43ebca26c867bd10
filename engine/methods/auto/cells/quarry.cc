#include "engine/methods/auto/cells/quarry.h"

#include <algorithm>

namespace texsynth {
namespace {

// A stone is copied only if other copies have left this share of its place free.
constexpr double kLeastFree = 0.55;

}  // namespace

Quarry::Quarry(const Grid& grid, Partition partition, Mapping mapping)
    : grid_(grid),
      partition_(std::move(partition)),
      mapping_(std::move(mapping)),
      squares_(partition_.sites.size()) {
  ForPoints({{}, grid.size}, [&](cv::Point square) {
    if (const int stone = LabelAt(square); stone >= 0) squares_[stone].push_back(square);
  });
}

std::set<int> Quarry::StonesIn(cv::Rect rect) const {
  std::set<int> stones;
  ForPoints(grid_.SquaresOf(rect), [&](cv::Point square) { stones.insert(LabelAt(square)); });
  stones.erase(-1);
  return stones;
}

std::set<int> Quarry::StonesUnder(const cv::Mat1b& mask) const {
  const auto is_under = [&](cv::Point square) {
    cv::Point pixel = grid_.PixelOf(square);
    return grid_.Locate(pixel) && mask(pixel) != 0;
  };
  std::set<int> stones;
  for (int stone = 0; stone < std::ssize(squares_); ++stone) {
    if (std::ranges::any_of(squares_[stone], is_under)) stones.insert(stone);
  }
  return stones;
}

void Quarry::CopyInto(const std::vector<Copy>& copies, Partition& partition,
                      Mapping& mapping) const {
  const int first = static_cast<int>(partition.sites.size());
  std::vector<Copy> fixed;
  for (const Copy& copy : copies) {
    if (Place(copy, true, first, partition)) fixed.push_back(copy);
  }
  for (const Copy& copy : fixed) {
    for (const int other : NeighboursOf(copy.stone))
      Place({other, copy.shift}, false, first, partition);
  }
  mapping.fractions = cv::Mat_<Fraction>::zeros(grid_.canvas);
  // A margin covers what the smoothed outlines of the neighbours leave out.
  for (const Copy& copy : fixed) {
    for (const cv::Point square : squares_[copy.stone]) {
      const auto leaves = [&](cv::Point step) { return LabelAt(square + step) != copy.stone; };
      if (std::ranges::any_of(kNeighbourSteps, leaves))
        CopyPixels(SquareAround(square, 1), copy.shift, mapping);
    }
  }
  for (const Copy& copy : fixed) {
    for (const cv::Point square : squares_[copy.stone])
      CopyPixels(SquareAround(square, 0), copy.shift, mapping);
  }
}

std::set<int> Quarry::NeighboursOf(int stone) const {
  std::set<int> stones;
  for (const cv::Point square : squares_[stone]) {
    for (const cv::Point step : kNeighbourSteps) {
      if (const int other = LabelAt(square + step); other >= 0 && other != stone)
        stones.insert(other);
    }
  }
  return stones;
}

// Does nothing if the sites from `first` on have taken its place.
bool Quarry::Place(const Copy& copy, bool fixed, int first, Partition& partition) const {
  const cv::Point by(cvRound(copy.shift.x / grid_.step[0]), cvRound(copy.shift.y / grid_.step[1]));
  const std::vector<cv::Point>& squares = squares_[copy.stone];
  const auto label = [&](cv::Point square) -> int& {
    return partition.labels(grid_.Wrapped(square + by));
  };
  const auto free = std::ranges::count_if(squares, [&](cv::Point at) { return label(at) < first; });
  if (static_cast<double>(free) < kLeastFree * static_cast<double>(squares.size())) return false;
  for (const cv::Point square : squares) {
    int& old = label(square);
    if (old >= first) continue;
    if (old >= 0) partition.sites[old].state = Site::State::kDropped;
    old = static_cast<int>(partition.sites.size());
  }
  partition.sites.push_back({.state = fixed ? Site::State::kKept : Site::State::kMoving,
                             .shape = SiteOf(copy.stone).shape,
                             .fixed = fixed});
  partition.sites.back().shape.centre += cv::Vec2d(copy.shift.x, copy.shift.y);
  return true;
}

void Quarry::CopyPixels(cv::Rect squares, cv::Point shift, Mapping& mapping) const {
  const auto corner = [&](cv::Point square) {
    return cv::Point(cvRound(square.x * grid_.step[0]), cvRound(square.y * grid_.step[1]));
  };
  ForPoints({corner(squares.tl()), corner(squares.br())}, [&](cv::Point from) {
    cv::Point to = from + shift;
    if (!grid_.Locate(from) || !grid_.Locate(to)) return;
    mapping.sources(to) = mapping_.sources(from);
    mapping.fractions(to) = mapping_.fractions(from);
  });
}

}  // namespace texsynth
