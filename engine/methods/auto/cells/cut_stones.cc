#include "engine/methods/auto/cells/cut_stones.h"

#include <opencv2/imgproc.hpp>

namespace texsynth {
namespace {

// This many of a cut stone's best completions are tried.
constexpr int kCompletions = 8;
// A stone of a patch gives way to a completion that covers it within this share of its radius.
constexpr double kClaimedShare = 0.8;
// A fragment with less than this share of a typical area is no site. Its whole stone would have to
// reach it, as a spike between the others.
constexpr double kSpeckShare = 0.01;

void DropStonesUnder(const Shape& shape, const Grid& grid, Partition& partition) {
  const cv::Matx22d to_unit = shape.axes.inv();
  ForPoints(grid.SquaresOf(BoundsOf(OutlineOf(shape))), [&](cv::Point square) {
    const int label = partition.labels(grid.Wrapped(square));
    if (label < 0 || partition.sites[label].fixed || partition.sites[label].holds_locked_pixels())
      return;
    const cv::Point pixel = grid.PixelOf(square);
    if (shape.Gauge(to_unit * (cv::Vec2d(pixel.x, pixel.y) - shape.centre)) < kClaimedShare)
      partition.sites[label].state = Site::State::kDropped;
  });
}

// Notes the locked squares. Gaps that lie far from all others need no cell, and get a fixed site.
void LockSquares(const Grid& grid, const cv::Mat1b& locked, int reach, Partition& partition) {
  partition.locked = cv::Mat1b(grid.size, 0);
  cv::Mat1b open(grid.size, 0);
  ForPoints({{}, grid.size}, [&](cv::Point square) {
    if (cv::Point pixel = grid.PixelOf(square); grid.Locate(pixel))
      (locked(pixel) != kUnlocked ? partition.locked : open)(square) = 255;
  });
  cv::copyMakeBorder(open, open, reach, reach, reach, reach, cv::BORDER_WRAP);
  cv::dilate(open, open, cv::Mat1b(2 * reach + 1, 2 * reach + 1, 1));
  partition.labels.setTo(static_cast<int>(partition.sites.size()),
                         (partition.labels < 0) & ~open({{reach, reach}, grid.size}));
  partition.sites.push_back({.fixed = true});
}

}  // namespace

CutStones::CutStones(const CellLibrary& library, const Grid& grid,
                     const std::vector<PlacedCell>& placements, const cv::Mat1b& locked,
                     bool keeps_sample, Partition& partition, const Context& context)
    : library_(library), completions_(placements.size()) {
  if (!keeps_sample) return;
  const int count = static_cast<int>(placements.size());
  const auto keep = [&](int index) {
    const PlacedCell& placement = placements[index];
    const double area = library.cells()[placement.label].shape.area;
    if (!placement.locked || area < kSpeckShare * library.size() * library.size()) return;
    Site& site = partition.sites[index];
    site.hints.kept = placement.label;
    site.fixed = !IsOpen(library, grid, placement, locked);
    site.state = site.fixed || placement.intact ? Site::State::kKept : Site::State::kMoving;
    if (library.cells()[placement.label].whole) return;
    site.hints.own.reset();
    if (site.fixed) return;
    completions_[index] =
        FindCompletions(library, placement, /*may_shrink=*/false, context.RandomAt(3, index));
    completions_[index].resize(std::min<size_t>(completions_[index].size(), kCompletions));
  };
  // The caller's next checkpoint reports a stop.
  context.ParallelFor(count, keep).IgnoreError();
  LockSquares(grid, locked, cvCeil(library.size() / grid.step[0]), partition);
  for (int index = 0; index < count; ++index) {
    if (GuessShape(index, nullptr, partition.sites[index]))
      DropStonesUnder(partition.sites[index].shape, grid, partition);
  }
}

bool CutStones::GuessShape(int index, Random* random, Site& site) const {
  const std::vector<Completion>& wholes = completions_[index];
  if (wholes.empty()) return false;
  const PlacedCell& whole =
      wholes[random != nullptr ? random->Below(static_cast<int>(wholes.size())) : 0].whole;
  site.shape = library_.cells()[whole.label].shape;
  site.shape.centre = whole.OnCanvas(site.shape.centre);
  return true;
}

}  // namespace texsynth
