#include "engine/match/similar_sets.h"

#include <algorithm>
#include <cstdlib>

#include "engine/match/neighbor_search.h"
#include "engine/match/sweep.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

bool Within(int spacing, Source a, Source b) {
  const cv::Point apart = PositionOf(a) - PositionOf(b);
  return std::abs(apart.x) <= spacing && std::abs(apart.y) <= spacing;
}

// Fills `set` with the best of the search's candidates that lie more than `spacing` apart.
void KeepBest(NeighborSearch& search, Source center, int spacing, std::span<Source> set) {
  const std::span<const int64_t> costs = search.Costs();
  const std::span<const Source> candidates = search.candidates();
  for (auto slot = set.begin(); slot != set.end(); ++slot) {
    Match best;
    for (size_t i = 0; i < candidates.size(); ++i) {
      const auto too_near = [&](Source other) { return Within(spacing, candidates[i], other); };
      if (costs[i] < best.cost && !too_near(center) && std::none_of(set.begin(), slot, too_near)) {
        best = {costs[i], candidates[i]};
      }
    }
    *slot = best.source;
  }
}

}  // namespace

absl::StatusOr<SimilarSets> SimilarSets::Build(const Exemplar& exemplar, const Window& window,
                                               int count, int spacing, const SimilarSets& coarser,
                                               const Context& context) {
  SimilarSets sets;
  if (count == 0) return sets;
  const cv::Size size = exemplar.size();
  sets.width_ = size.width;
  sets.count_ = count;
  const size_t per_row = sets.count_ * size.width;
  sets.similar_ = std::make_unique_for_overwrite<Source[]>(per_row * size.height);
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(size.width, size.height, [&](int begin, int end) {
    std::fill_n(&sets.similar_[per_row * begin], per_row * (end - begin), kNoSource);
  }));

  constexpr size_t kMaxForExhaustive = 1024;
  const bool exhaustive = exemplar.centers().size() <= kMaxForExhaustive;
  const bool inherits = coarser.count_ > 0;
  const int passes = exhaustive || inherits ? 1 : 3;
  for (int pass = 0; pass < passes; ++pass) {
    // Odd passes run backward, so that good matches spread in all directions.
    const int forward = pass % 2 == 0 ? 1 : -1;
    const auto improve = [&](NeighborSearch& search, cv::Point point) {
      const Source center = SourceAt(point);
      search.Begin().Read(window, center);
      if (exhaustive) {
        search.OfferAll();
      } else {
        for (const Source step : {0, SourceStep(forward, 0), SourceStep(0, forward)}) {
          if (exemplar.Holds(center - step)) search.OfferMoved(sets.Of(center - step), step);
        }
        if (inherits) {
          for (const Source relative : coarser.Of(SourceAt({point.x / 2, point.y / 2}))) {
            if (relative != kNoSource) search.Offer(FinerSource(relative, point));
          }
        }
        Random random = context.RandomAt(pass, center);
        search.OfferBeside(3 * count, random);
        search.OfferRandom(inherits ? 1 : 4, random);
      }
      KeepBest(search, center, spacing, {&sets.similar_[sets.First(center)], sets.count_});
    };
    const Context part = context.Part(1.0 * pass / passes, (pass + 1.0) / passes);
    TEXSYNTH_RETURN_IF_ERROR(SweepInBands(size.height, 1, part, [&](int begin, int end) {
      NeighborSearch search(exemplar);
      VisitBand(size.width, begin, end, forward, context, [&](cv::Point point) {
        if (exemplar.Holds(SourceAt(point))) improve(search, point);
      });
    }));
  }
  return sets;
}

}  // namespace texsynth
