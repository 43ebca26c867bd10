#include "engine/render/cuts.h"

#include <algorithm>

#include "engine/runtime/status.h"

namespace texsynth {
namespace {

std::vector<Cut> CutsInRow(const Mapping& mapping, const cv::Mat1b& usable, int depth, int y) {
  const SourceMap& sources = mapping.sources;
  const cv::Mat1b& locked = mapping.locked;
  std::vector<Cut> cuts;
  ForCutsInRow(sources, y, [&](int x, cv::Point step) {
    cv::Point next = cv::Point(x, y) + step;
    if (!mapping.canvas.Locate(next) || sources(y, x) == kNoSource || sources(next) == kNoSource)
      return;
    if (mapping.Continues({x, y}, next, step)) return;
    const int locks = locked.empty() ? 0 : (locked(y, x) != 0) + (locked(next) != 0);
    if (locks == 2) return;
    const cv::Point here(x, y);
    const auto goes_on = [&](cv::Point pixel, int steps) {
      const cv::Point at = PositionOf(sources(pixel)) + steps * mapping.StepInAtlas(pixel, step);
      return at.inside({0, 0, usable.cols, usable.rows}) && usable(at) != 0;
    };
    const auto overlaps = [&](int steps) {
      return goes_on(here, steps) && goes_on(next, steps - 1);
    };
    const auto heading = [&](cv::Point pixel) {
      return mapping.headings.empty() ? uint8_t{0} : mapping.headings(pixel);
    };
    cuts.push_back({.x = x,
                    .here = sources(y, x),
                    .next = sources(next),
                    .below = step.y == 1,
                    .here_goes_on = goes_on(here, 1),
                    .next_goes_on = goes_on(next, -1),
                    .overlaps_before = overlaps(-depth),
                    .overlaps_after = overlaps(depth + 1),
                    .is_at_lock = locks == 1,
                    .here_heading = heading(here),
                    .next_heading = heading(next)});
  });
  return cuts;
}

void MarkJoints(cv::Size size, bool level, Cuts& cuts) {
  std::vector<int> lengths(level ? size.height : size.width);
  for (int y = 0; y < size.height; ++y) {
    for (const Cut& cut : cuts.by_row[y]) lengths[level ? y : cut.x] += cut.below == level ? 1 : 0;
  }
  // Here and there, the two sides of a joint are neighbours in the sample as well.
  const int least = (level ? size.width : size.height) / 3;
  for (int y = 0; y < size.height; ++y) {
    for (Cut& cut : cuts.by_row[y])
      cut.is_joint = cut.below == level && lengths[level ? y : cut.x] > least;
  }
}

}  // namespace

absl::StatusOr<Cuts> FindCuts(const Mapping& mapping, const cv::Mat1b& usable,
                              const Context& context) {
  const cv::Size size = mapping.sources.size();
  Cuts cuts{.depth = std::max(4, mapping.blend_radius / 3)};
  cuts.by_row.resize(size.height);
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(size.width, size.height, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) cuts.by_row[y] = CutsInRow(mapping, usable, cuts.depth, y);
  }));
  if (mapping.joints != Orientation::kNone)
    MarkJoints(size, mapping.joints == Orientation::kHorizontal, cuts);
  return cuts;
}

}  // namespace texsynth
