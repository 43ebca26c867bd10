#include "engine/methods/auto/cells/layout.h"

#include "engine/methods/auto/cells/usage.h"
#include "engine/methods/auto/cells/warp.h"

namespace texsynth {
namespace {

constexpr int kCandidates = 64;
// Costs are on the scale of Distortion. A higher usage cost shows the sample's stones more evenly,
// and warps them more.
constexpr double kUsageCost = 0.04;
// The cost of a typical step in tone, where it would run through the middle of one stone.
constexpr double kToneCost = 0.15;
// A stone in its own place goes best with its neighbours, and is partly an exact copy.
constexpr double kOwnStoneBonus = 0.02;

// The cell `label` in `outline`: only shifted if it has that size already, so that it stays sharp.
WarpedCell Fitted(const CellLibrary& library, int label, const Polygon& outline) {
  const Shape& own = library.cells()[label].shape;
  const Shape shape = ShapeOf(outline);
  const double miss = std::max(std::abs(own.Extent(0) - shape.Extent(0)),
                               std::abs(own.Extent(1) - shape.Extent(1)));
  if (miss >= 1.2 * library.precision()) return {label, outline, shape};
  const cv::Vec2d shift = own.centre - shape.centre;
  return Shifted(library, label, {cvRound(shift[0]), cvRound(shift[1])}, outline);
}

WarpedCell ChooseCell(const CellLibrary& library, const Opening& opening, const CellUsage& usage,
                      Random random) {
  const auto& [own, kept, chosen] = opening.hints;
  if (chosen != 0) return Fitted(library, chosen, opening.outline);
  if (own && own->label == kept) return Shifted(library, kept, own->shift, opening.outline);
  WarpedCell best{.outline = opening.outline, .shape = ShapeOf(opening.outline)};
  const cv::Vec2d place = best.shape.centre;
  const auto shape_and_tone = [&, kept = kept](int label, const Shape& shape) {
    return Distortion(library.cells()[label].shape, shape) +
           (kept != 0 ? kToneCost * library.ToneStep(label, kept) : 0);
  };
  double least = INFINITY;
  for (const int label : SomeWhole(library, kCandidates, random)) {
    double cost = shape_and_tone(label, best.shape);
    if (cost - kUsageCost < least) cost += kUsageCost * usage.Penalty(label, place);
    if (cost >= least) continue;
    least = cost;
    best.label = label;
  }
  if (!own) return best;
  WarpedCell shifted = Shifted(library, own->label, own->shift, opening.outline);
  const double cost =
      shape_and_tone(own->label, shifted.shape) + kUsageCost * usage.Penalty(own->label, place);
  return cost - kOwnStoneBonus < least ? shifted : best;
}

// Moves `outline` by whole periods of the grid to where CanvasCell wants it.
void MoveOntoCanvas(const Grid& grid, Polygon& outline) {
  const cv::Vec2d centre = CentreOf(outline);
  const auto shift = [](double at, int length, int period) {
    return -period * std::floor((at + (period - length) / 2.0) / period);
  };
  const cv::Vec2d by(shift(centre[0], grid.canvas.width, grid.period.width),
                     shift(centre[1], grid.canvas.height, grid.period.height));
  for (cv::Vec2d& at : outline) at += by;
}

}  // namespace

absl::Status FillOutlines(const CellLibrary& library, const CellPlan& plan, Solution& solution,
                          const Context& context) {
  const Grid grid(solution.mapping.canvas, library, 1);
  std::vector<CanvasCell>& cells = solution.cells;
  cells.insert(cells.end(), plan.kept.begin(), plan.kept.end());
  CellUsage usage(library, grid.period);
  for (const CanvasCell& cell : cells) usage.Add(cell.label, CentreOf(cell.outline));
  for (const Opening& opening : plan.openings) {
    if (opening.hints.chosen != 0) usage.Add(opening.hints.chosen, CentreOf(opening.outline));
  }
  std::vector<WarpedCell> warped;
  for (size_t i = 0; i < plan.openings.size(); ++i) {
    if (i % 256 == 0) TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
    const Opening& opening = plan.openings[i];
    WarpedCell cell = ChooseCell(library, opening, usage, context.RandomAt(2, i));
    if (Distortion(library.cells()[cell.label].shape, cell.shape) > plan.most_distortion) continue;
    if (opening.hints.chosen == 0) usage.Add(cell.label, cell.shape.centre);
    cells.push_back({opening.outline, cell.label});
    warped.push_back(std::move(cell));
  }
  for (CanvasCell& cell : cells) MoveOntoCanvas(grid, cell.outline);
  return warped.empty() ? absl::OkStatus()
                        : PaintCells(library, warped, grid, solution.mapping, context);
}

}  // namespace texsynth
