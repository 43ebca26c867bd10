// Searches for the sample pixels whose surroundings are nearest an output pixel's. Exhaustive,
// coherence, k-coherence and k-nearest search differ only in the candidates that they offer.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "engine/match/exemplar.h"
#include "engine/match/neighborhood.h"
#include "engine/match/similar_sets.h"
#include "engine/runtime/random.h"

namespace texsynth {

struct Match {
  int64_t cost = INT64_MAX;
  Source source = kNoSource;
};

// The source of the pixel `point`, given that of its parent on the next coarser pyramid level.
inline Source FinerSource(Source parent, cv::Point point) {
  return 2 * parent + SourceStep(point.x % 2, point.y % 2);
}

// For each pixel: Begin, offer candidates, then ask for the best. Reuse it from pixel to pixel, on
// one thread. Of equal candidates, the one that was offered first wins.
class NeighborSearch {
 public:
  // Turns a candidate's distance into its cost.
  using Pricing = std::function<int64_t(Source candidate, int64_t distance)>;

  // `exemplar` and `cut_out` are as for Neighborhood. With no `pricing`, the cost is the distance.
  explicit NeighborSearch(const Exemplar& exemplar, bool cut_out = false, Pricing pricing = {});

  // Forgets the candidates. Returns the neighbourhood for the caller to read.
  Neighborhood& Begin();

  // Ignores a source that was offered before, or that the exemplar does not hold.
  void Offer(Source source);
  // Each of `sources`, moved by `step`.
  void OfferMoved(std::span<const Source> sources, Source step);
  void OfferRandom(int count, Random& random);
  // A pixel next to one of the first `among` candidates, if there are any.
  void OfferBeside(int among, Random& random);
  // Exhaustive search. Repeats any earlier offers; make no later one.
  void OfferAll();
  // Coherence search (Ashikhmin 2001): offers the source that continues the patch of each pixel
  // within `radius` of `point`. With `earlier_only`, uses only the pixels that precede `point`.
  void OfferContinuations(const SourceMap& sources, const Canvas& canvas, cv::Point point,
                          int radius, bool earlier_only = false);
  // k-coherence search (Tong et al. 2002): offers the similar set of every candidate so far.
  void OfferSimilar(const SimilarSets& similar);
  // Approximate nearest-neighbour search: moves from the best candidate so far to its similar set
  // and its adjacent pixels, for as long as that finds a better one.
  void Descend(const SimilarSets& similar);

  // Until the next Begin, candidates that are offered from now on cost 1 + `share` times as much.
  // Call it after the continuations (the coherence of Hertzmann et al. 2001). Without this bias,
  // seams spread into the sample's flattest parts, which are a fair match for everything.
  void PenalizeLaterOffers(double share);

  // Until the next Begin, the computation of a distance may stop early once it exceeds `limit`.
  void IgnoreDistancesOver(int64_t limit) { limit_ = limit; }

  std::span<const Source> candidates() const { return candidates_; }
  // One for each candidate. Valid until the next offer.
  std::span<const int64_t> Costs();
  Match Best();
  // The `k` best, or all if there are fewer: the very best first, the rest in no order.
  std::span<const Match> Nearest(int k);

 private:
  // Adds `source` to `seen_`. Returns false if it was there already.
  bool Remember(Source source);

  const Exemplar* exemplar_;
  Pricing pricing_;
  Neighborhood neighborhood_;
  std::vector<Source> candidates_;
  // Only the first `measured_` candidates have their costs computed.
  std::vector<int64_t> costs_;
  size_t measured_ = 0;
  Match best_;
  int64_t later_penalty_256ths_ = 0;
  int64_t limit_ = INT64_MAX;
  // An open hash table of the candidates. Entries carry `round_`, so Begin need not clear it.
  std::vector<uint64_t> seen_;
  uint64_t round_ = 1;
  std::vector<int64_t> ranked_;
  std::vector<Match> nearest_;
};

}  // namespace texsynth
