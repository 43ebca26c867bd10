#include "engine/methods/auto/cells/kept_stones.h"

#include <opencv2/imgproc.hpp>

namespace texsynth {
namespace {

// Of a cut stone's completions, so many of the best are tried.
constexpr int kCompletions = 5;
// Stones of patches give way to a completion within this much of its outline.
constexpr double kClaimed = 0.8;

// `mask`, which wraps, with all that lies within `reach` of it.
cv::Mat1b Widened(const cv::Mat1b& mask, int reach) {
  cv::Mat1b wide;
  cv::copyMakeBorder(mask, wide, reach, reach, reach, reach, cv::BORDER_WRAP);
  cv::dilate(wide, wide, cv::Mat1b(2 * reach + 1, 2 * reach + 1, 1));
  return wide({{reach, reach}, mask.size()});
}

}  // namespace

KeptStones::KeptStones(const CellLibrary& library, const Grid& grid,
                       const std::vector<PlacedCell>& placements, const cv::Mat1b& locked,
                       Partition& partition, const Context& context)
    : library_(library), grid_(grid), placements_(placements), completions_(placements.size()) {
  const auto keep = [&](int index) {
    const PlacedCell& placement = placements[index];
    if (!placement.locked) return;
    Site& site = partition.sites[index];
    site.before.kept = placement.label;
    site.fixed = !IsOpen(library, grid, placement, locked);
    site.state = site.fixed || placement.intact ? Site::State::kKept : Site::State::kMoving;
    if (library.cells()[placement.label].whole) return;
    site.before.own.reset();
    if (site.fixed) return;
    completions_[index] =
        FindCompletions(library, placement, /*may_shrink=*/false, context.RandomAt(3, index));
    completions_[index].resize(std::min<size_t>(completions_[index].size(), kCompletions));
  };
  // The caller's next checkpoint reports a stop.
  context.ParallelFor(static_cast<int>(placements.size()), keep).IgnoreError();

  partition.locked = cv::Mat1b(grid.size, 0);
  cv::Mat1b open(grid.size, 0);
  ForPoints({{}, grid.size}, [&](cv::Point square) {
    if (cv::Point pixel = grid.PixelOf(square); grid.Locate(pixel))
      (locked(pixel) != 0 ? partition.locked : open)(square) = 255;
  });
  // Nothing needs to be laid far from the open pixels: not in the grid's margin, nor under a mask.
  const cv::Mat1b near = Widened(open, cvCeil(library.size() / grid.step[0]));
  partition.labels.setTo(static_cast<int>(partition.sites.size()), (partition.labels < 0) & ~near);
  partition.sites.push_back({.fixed = true});
  ForPoints({{}, grid.size}, [&](cv::Point square) {
    if (const int site = partition.labels(square); site < 0 || !partition.sites[site].fixed)
      open(square) = 255;
  });
  hole_count_ = cv::connectedComponents(open, holes_, 8, CV_32S, cv::CCL_SAUF);
  // Holes may meet across an edge, and then all count as one.
  if (cv::countNonZero(open.row(0)) + cv::countNonZero(open.col(0)) > 0) holes_ = 0;
}

void KeptStones::Guess(bool likeliest, Random random, Partition& partition) const {
  // Without the stones of patches, the gaps are divided anew.
  const bool clears = !likeliest && random.Below(2) == 0;
  for (int index = 0; index < std::ssize(placements_); ++index) {
    Site& site = partition.sites[index];
    if (clears && !placements_[index].locked) site.state = Site::State::kDropped;
    const std::vector<Completion>& wholes = completions_[index];
    if (wholes.empty()) continue;
    const PlacedCell& whole =
        wholes[likeliest ? 0 : random.Below(static_cast<int>(wholes.size()))].whole;
    site.shape = library_.cells()[whole.label].shape;
    site.shape.centre = whole.OnCanvas(site.shape.centre);
    const cv::Matx22d to_unit = site.shape.axes.inv();
    const cv::Rect squares = grid_.SquaresOf(library_.cells()[whole.label].box - whole.shift);
    ForPoints(squares, [&](cv::Point square) {
      const int other = partition.labels(grid_.Wrapped(square));
      const cv::Point pixel = grid_.PixelOf(square);
      if (other >= 0 && other < std::ssize(placements_) && !placements_[other].locked &&
          site.shape.Gauge(to_unit * (cv::Vec2d(pixel.x, pixel.y) - site.shape.centre)) <
              kClaimed) {
        partition.sites[other].state = Site::State::kDropped;
      }
    });
  }
}

int KeptStones::HoleOf(int index, const Site& site) const {
  const bool is_old = index < std::ssize(placements_);
  return holes_(grid_.Wrapped(
      grid_.SquareOf(is_old ? placements_[index].visible_centre : site.shape.centre)));
}

}  // namespace texsynth
