#include "engine/methods/auto/reading.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>

#include "engine/image/cross.h"

namespace texsynth {
namespace {

// From this confidence on, the cells that were found one by one outrank the mean of all periods.
constexpr double kSureCellConfidence = 0.7;

// Whether many joints of `regular`, the mean of all periods, run through the `real` stones.
bool MisplacesJoints(const Cells& regular, const Cells& real) {
  constexpr double kMostMisplacedShare = 0.05;
  const int rim = 2 * std::max(2, real.stones.cols / 150) + 1;
  cv::Mat1b inside;
  cv::erode(real.stones, inside, cv::Mat1b(rim, rim, 1));
  const cv::Mat1b joints = ~regular.stones;
  return cv::countNonZero(inside & joints) > kMostMisplacedShare * cv::countNonZero(joints);
}

// Whether a lattice's joints run through both ways, with one crossing in each period. Courses that
// were laid one by one would shift against each other, whatever outlines the network saw.
bool IsGrid(const Pattern& pattern) {
  constexpr double kLeastStrengthRatio = 0.35;
  if (pattern.lines.size() < 2) return false;
  const Lines& first = pattern.lines[0];
  const Lines& second = pattern.lines[1];
  return second.strength > kLeastStrengthRatio * first.strength &&
         std::abs(Cross(first.normal / first.period, second.normal / second.period)) <
             1.5 * std::abs(Cross(pattern.lattice[0], pattern.lattice[1]));
}

}  // namespace

Orientation OrientationOf(const Pattern& pattern) {
  constexpr double kMostTilt = 0.1;
  if (pattern.lines.empty()) return Orientation::kNone;
  if (std::abs(pattern.lines[0].normal[0]) < kMostTilt) return Orientation::kHorizontal;
  return std::abs(pattern.lines[0].normal[1]) < kMostTilt ? Orientation::kVertical
                                                          : Orientation::kNone;
}

const char* Reading::name() const {
  if (!pattern.lattice.empty()) return "lattice";
  switch (cells.kind) {
    case Cells::Kind::kCourses:
      return "courses";
    case Cells::Kind::kIrregular:
      return "cells";
    case Cells::Kind::kObjects:
      return "objects";
    default:
      return pattern.lines.empty() ? "none" : "lines";
  }
}

std::vector<Reading> ReadingsOf(const Analysis& analysis) {
  const Pattern& pattern = analysis.pattern;
  // The cells of a grid have no place to go without its lattice.
  const bool can_lay = analysis.cells.confidence >= kLikelyCellConfidence &&
                       (analysis.cells.kind != Cells::Kind::kLattice || !pattern.lattice.empty());
  const Cells cells = can_lay ? analysis.cells : Cells();
  const bool has_courses = cells.kind == Cells::Kind::kCourses;
  if (pattern.lattice.empty()) {
    // Hairlines, which have no strength, matter less than stones.
    const bool drops_lines = !pattern.lines.empty() && pattern.lines[0].strength == 0 &&
                             cells.kind != Cells::Kind::kNone && !has_courses;
    return {{drops_lines ? Pattern() : pattern, cells}};
  }
  const bool may_be_blocks = has_courses && !IsGrid(pattern);
  Reading blocks{pattern, cells};
  blocks.pattern.lattice.clear();
  Reading lattice{pattern, analysis.lattice_cells};
  // A wall that only resembles a regular bond is better laid block by block.
  if (!analysis.cells_follow_lattice && cells.confidence >= kSureCellConfidence &&
      (may_be_blocks || cells.kind == Cells::Kind::kObjects)) {
    blocks.pattern.deformation.release();
    // Setts with wide joints pass for objects, but lie in the rows that the lattice was seen in.
    if (const Orientation rows = OrientationOf(pattern);
        !has_courses && rows != Orientation::kNone) {
      blocks.cells.kind = Cells::Kind::kCourses;
      blocks.cells.upright = rows == Orientation::kVertical;
    }
    return {blocks};
  }
  // Curved rows, as in a fan, match themselves at some shifts. The mean of those periods then shows
  // about as many stones as there are, but not where they are.
  if (!analysis.cells_follow_lattice && cells.kind == Cells::Kind::kIrregular &&
      pattern.lines.empty() && lattice.has_cells() &&
      4 * std::max(cells.count, lattice.cells.count) <=
          5 * std::min(cells.count, lattice.cells.count)) {
    return {{Pattern(), cells}};
  }
  // The mean of a few periods may blur away a joint that each shows, or draw one that none does.
  if (lattice.has_cells()
          ? cells.confidence > kSureCellConfidence && cells.kind != Cells::Kind::kNone &&
                (4 * cells.count > 5 * lattice.cells.count || MisplacesJoints(lattice.cells, cells))
          : cells.kind != Cells::Kind::kNone &&
                (analysis.cells_are_given ||
                 (cells.kind == Cells::Kind::kObjects && cells.confidence > kSureCellConfidence))) {
    lattice.cells = cells;
    lattice.cells.kind = Cells::Kind::kLattice;
  }
  if (!may_be_blocks) return {lattice};
  return {lattice, blocks};
}

Cells FoundCells(const Analysis& analysis) {
  const Reading reading = ReadingsOf(analysis).front();
  return reading.has_cells() ? reading.cells : analysis.cells;
}

Cells CellsToJudgeBy(const Analysis& analysis) {
  const Reading reading = ReadingsOf(analysis).front();
  if (reading.has_cells()) return reading.cells;
  const bool is_contradicted =
      !analysis.cells_follow_lattice && analysis.cells.confidence < kSureCellConfidence;
  return is_contradicted ? Cells() : analysis.cells;
}

}  // namespace texsynth
