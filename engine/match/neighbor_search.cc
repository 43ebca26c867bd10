#include "engine/match/neighbor_search.h"

#include <algorithm>
#include <utility>

namespace texsynth {

NeighborSearch::NeighborSearch(const Exemplar& exemplar, bool cut_out, Pricing pricing)
    : exemplar_(&exemplar),
      pricing_(std::move(pricing)),
      neighborhood_(exemplar, cut_out),
      seen_(512) {}

Neighborhood& NeighborSearch::Begin() {
  candidates_.clear();
  measured_ = 0;
  best_ = {};
  later_penalty_256ths_ = 0;
  limit_ = INT64_MAX;
  ++round_;
  return neighborhood_;
}

inline bool NeighborSearch::Remember(Source source) {
  const uint64_t entry = round_ << 32 | static_cast<uint32_t>(source);
  for (size_t slot = static_cast<uint64_t>(source) * 0x9e3779b97f4a7c15 >> 40;; ++slot) {
    uint64_t& held = seen_[slot & (seen_.size() - 1)];
    if (held == entry) return false;
    if (held >> 32 != round_) {
      held = entry;
      return true;
    }
  }
}

void NeighborSearch::Offer(Source source) {
  if (!exemplar_->Holds(source) || !Remember(source)) return;
  candidates_.push_back(source);
  // A sparse table keeps collisions, and with them mispredicted branches, rare.
  if (16 * candidates_.size() > seen_.size()) {
    seen_.assign(2 * seen_.size(), 0);
    for (const Source candidate : candidates_) Remember(candidate);
  }
}

void NeighborSearch::OfferMoved(std::span<const Source> sources, Source step) {
  for (const Source source : sources) {
    if (source != kNoSource) Offer(source + step);
  }
}

void NeighborSearch::OfferRandom(int count, Random& random) {
  const std::vector<Source>& centers = exemplar_->centers();
  for (int i = 0; i < count; ++i) Offer(centers[random.Below(static_cast<int>(centers.size()))]);
}

void NeighborSearch::OfferBeside(int among, Random& random) {
  if (candidates_.empty()) return;
  const Source known =
      candidates_[random.Below(std::min(among, static_cast<int>(candidates_.size())))];
  const int step = random.Below(9);
  Offer(known + SourceStep(step % 3 - 1, step / 3 - 1));
}

void NeighborSearch::OfferAll() {
  candidates_.insert(candidates_.end(), exemplar_->centers().begin(), exemplar_->centers().end());
}

void NeighborSearch::OfferContinuations(const SourceMap& sources, const Canvas& canvas,
                                        cv::Point point, int radius, bool earlier_only) {
  const bool clear_of_sides = point.x >= radius && point.x + radius < sources.cols;
  // Most neighbours continue the same few patches: skip those without a look at the table.
  Source last = kNoSource;
  Source before_last = kNoSource;
  for (int dy = -radius; dy <= (earlier_only ? 0 : radius); ++dy) {
    cv::Point middle(point.x, point.y + dy);
    if (!canvas.Locate(middle)) continue;
    const Source* row = sources[middle.y];
    for (int dx = -radius; dx <= (earlier_only && dy == 0 ? -1 : radius); ++dx) {
      cv::Point neighbor(point.x + dx, middle.y);
      if ((!clear_of_sides && !canvas.Locate(neighbor)) || row[neighbor.x] == kNoSource) continue;
      const Source continuation = row[neighbor.x] - SourceStep(dx, dy);
      if (continuation == last || continuation == before_last) continue;
      before_last = std::exchange(last, continuation);
      Offer(continuation);
    }
  }
}

void NeighborSearch::OfferSimilar(const SimilarSets& similar) {
  for (size_t i = 0, count = candidates_.size(); i < count; ++i) {
    OfferMoved(similar.Of(candidates_[i]), 0);
  }
}

void NeighborSearch::Descend(const SimilarSets& similar) {
  for (Source from = kNoSource; Best().source != from && best_.cost > 0;) {
    from = best_.source;
    OfferMoved(similar.Of(from), 0);
    for (const Source step : {-1, 1, -kSourceRow, kSourceRow}) Offer(from + step);
  }
}

void NeighborSearch::PenalizeLaterOffers(double share) {
  Costs();
  later_penalty_256ths_ = cvRound(256 * share);
}

std::span<const int64_t> NeighborSearch::Costs() {
  const size_t count = candidates_.size();
  if (measured_ < count) {
    if (costs_.size() < count) costs_.resize(count);
    neighborhood_.Distances(candidates().subspan(measured_), &costs_[measured_], limit_);
    for (size_t i = std::exchange(measured_, count); i < count; ++i) {
      if (pricing_) costs_[i] = pricing_(candidates_[i], costs_[i]);
      costs_[i] += costs_[i] * later_penalty_256ths_ >> 8;
      if (costs_[i] < best_.cost) best_ = {costs_[i], candidates_[i]};
    }
  }
  return {costs_.data(), count};
}

Match NeighborSearch::Best() {
  Costs();
  return best_;
}

std::span<const Match> NeighborSearch::Nearest(int k) {
  const std::span<const int64_t> costs = Costs();
  const size_t count = std::min<size_t>(k, costs.size());
  if (count == 0) return {};
  // Callers offer last time's answer first, so its worst cost rules out most of the others.
  const int64_t bound = *std::max_element(costs.begin(), costs.begin() + count);
  ranked_.resize(costs.size());
  size_t kept = 0;
  for (const int64_t cost : costs) {
    ranked_[kept] = cost;
    kept += cost <= bound ? 1 : 0;
  }
  const auto last = ranked_.begin() + count - 1;
  if (kept > count) std::nth_element(ranked_.begin(), last, ranked_.begin() + kept);
  const int64_t worst = kept > count ? *last : bound;
  auto ties = std::count(ranked_.begin(), last + 1, worst) - (best_.cost == worst ? 1 : 0);

  nearest_.resize(count + 1);
  nearest_[0] = best_;
  kept = 1;
  for (size_t i = 0; i < costs.size(); ++i) {
    if (candidates_[i] == best_.source || (costs[i] == worst && ties-- <= 0)) continue;
    nearest_[kept] = {costs[i], candidates_[i]};
    kept += costs[i] <= worst ? 1 : 0;
  }
  return {nearest_.data(), count};
}

}  // namespace texsynth
