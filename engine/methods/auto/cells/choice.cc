#include "engine/methods/auto/cells/choice.h"

namespace texsynth {
namespace {

constexpr int kCandidates = 64;
// Against Distortion. Higher shows the sample's stones more evenly, and warps them more.
constexpr double kUsageCost = 0.02;
// For a typical step in tone, which would run through the middle of one stone.
constexpr double kToneCost = 0.15;
// A stone in its own place goes best with its neighbours, and is partly an exact copy.
constexpr double kOwnStoneBonus = 0.02;

}  // namespace

WarpedCell ChooseStone(const CellLibrary& library, const Predecessor& before, Polygon outline,
                       const CellUsage& usage, Random random) {
  const std::optional<PlacedCell>& own = before.own;
  if (own && own->label == before.kept) return Shifted(library, own->label, own->shift, outline);
  WarpedCell best{.shape = ShapeOf(outline)};
  const cv::Vec2d place = best.shape.centre;
  const auto shape_and_tone = [&](int label, const Shape& shape) {
    return Distortion(library.cells()[label].shape, shape) +
           (before.kept != 0 ? kToneCost * library.ToneStep(label, before.kept) : 0);
  };
  double least = INFINITY;
  for (const int label : SomeWhole(library, kCandidates, random)) {
    double cost = shape_and_tone(label, best.shape);
    if (cost - kUsageCost < least) cost += kUsageCost * usage.Penalty(label, place);
    if (cost >= least) continue;
    least = cost;
    best.label = label;
  }
  if (own) {
    WarpedCell shifted = Shifted(library, own->label, own->shift, outline);
    const double cost =
        shape_and_tone(own->label, shifted.shape) + kUsageCost * usage.Penalty(own->label, place);
    if (cost - kOwnStoneBonus < least) return shifted;
  }
  best.outline = std::move(outline);
  return best;
}

}  // namespace texsynth
