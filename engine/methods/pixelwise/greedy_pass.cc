#include "engine/methods/pixelwise/greedy_pass.h"

#include "engine/match/sweep.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

Source Choose(const GreedyPass& pass, const SimilarSets& similar, const Draft& draft,
              cv::Point point, Random& random, NeighborSearch& search) {
  Neighborhood& neighborhood = search.Begin();
  if (pass.seams_only) {
    search.Offer(draft.sources(point));
    search.OfferContinuations(draft.sources, draft.canvas, point, 1);
    if (search.candidates().size() == 1 && !pass.propose) return draft.sources(point);
    neighborhood.Read(pass.terms, draft.canvas, point);
    search.PenalizeLaterOffers(pass.coherence);
    if (pass.propose) pass.propose(point, random, search);
    return search.Best().source;
  }
  neighborhood.Read(pass.terms, draft.canvas, point);
  const bool full = pass.search == GreedyPass::Search::kFull;
  if (!full || pass.coherence > 0) {
    if (!pass.from_scratch) {
      search.Offer(draft.sources(point));
      if (search.Best().cost == 0) return draft.sources(point);
    }
    search.OfferContinuations(draft.sources, draft.canvas, point, pass.radius, pass.from_scratch);
  }
  if (pass.coherence > 0) search.PenalizeLaterOffers(pass.coherence);
  if (full) {
    search.OfferAll();
  } else {
    if (search.candidates().empty()) search.OfferRandom(1, random);
    search.OfferSimilar(similar);
    search.OfferRandom(pass.tries, random);
    if (pass.search == GreedyPass::Search::kNearest) search.Descend(similar);
    if (pass.propose) pass.propose(point, random, search);
  }
  return search.Best().source;
}

}  // namespace

absl::Status RunGreedyPass(const GreedyPass& pass, const Exemplar& exemplar,
                           const SimilarSets& similar, Draft& draft, const Context& context) {
  const auto visit_row = [&](int y, NeighborSearch& search) {
    Random random = context.RandomAt(y);
    for (int x = 0; x < draft.sources.cols && !context.stopped(); ++x) {
      if (!pass.locked.empty() && pass.locked(y, x) != 0) continue;
      const Source source = Choose(pass, similar, draft, {x, y}, random, search);
      draft.sources(y, x) = source;
      draft.pixels(y, x) = *exemplar.At(source);
      if (pass.usage != nullptr) pass.usage->Record(source);
    }
  };
  const int height = draft.sources.rows;
  if (!pass.from_scratch && pass.usage == nullptr) {
    return SweepInBands(height, pass.radius, context, [&](int begin, int end) {
      NeighborSearch search(exemplar);
      for (int y = begin; y < end; ++y) visit_row(y, search);
    });
  }
  NeighborSearch::Pricing pricing;
  if (pass.usage != nullptr) {
    pricing = [&](Source source, int64_t distance) {
      return distance + pass.usage->Penalty(source);
    };
  }
  NeighborSearch search(exemplar, /*cut_out=*/false, pricing);
  for (int y = 0; y < height; ++y) {
    visit_row(y, search);
    TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint((y + 1.0) / height));
  }
  return absl::OkStatus();
}

double SearchSeconds(double candidates, int neighborhood, double windows) {
  const int runs = neighborhood * ((neighborhood + kRunPixels - 1) / kRunPixels);
  return (candidates + 8) * (5e-9 + 0.8e-9 * runs * windows);
}

}  // namespace texsynth
