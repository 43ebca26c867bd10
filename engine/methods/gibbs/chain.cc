#include "engine/methods/gibbs/chain.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <utility>

#include "engine/match/sweep.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// A list is settled if a search replaces at most 1 / kSettledShare of it. New entries then join at
// its far end, where their weight is negligible.
constexpr int kSettledShare = 16;
// A settled list is searched once in this many refreshes. The number is odd, so that both sweep
// directions occur.
constexpr int kSettledPeriod = 5;

// Orders by distance, and then by place.
int64_t RankOf(const Chain::Neighbor& neighbor) {
  return int64_t{neighbor.distance} << 32 | neighbor.place;
}

Chain::Neighbor NearestOf(std::span<const Chain::Neighbor> list) {
  int64_t rank = INT64_MAX;
  for (const Chain::Neighbor& neighbor : list) rank = std::min(rank, RankOf(neighbor));
  return {static_cast<int32_t>(rank), static_cast<int32_t>(rank >> 32)};
}

}  // namespace

// Updates the pixels of one band, in raster order. The lists of the patches around the present
// pixel are held in a ring, laid out for the kernels.
class Chain::Sweeper {
 public:
  explicit Sweeper(Chain& chain)
      : chain_(&chain),
        side_(2 * chain.radius_ + 1),
        per_patch_(chain.listed_ > 0 ? chain.listed_
                                     : static_cast<int>(chain.exemplar_->centers().size())),
        padded_(static_cast<int>(cv::alignSize(per_patch_, kTermBlock))),
        conditional_(chain.kernel_),
        search_(*chain.exemplar_),
        ring_(side_ * side_, (2 + kColumnsAtOnce) * padded_),
        slots_(ring_.rows) {}

  void Update(cv::Point point, Random random) {
    Advance(point);
    const std::vector<cv::Vec4b>& palette = chain_->sample_->palette;
    const int current = chain_->state_(point);
    const int color = conditional_.Draw(patches_, per_patch_, current, random.Unit());
    if (color != current) {
      chain_->state_(point) = color;
      chain_->draft_.pixels(point) = palette[color];
      Recolor(patches_, per_patch_, palette[current], palette[color]);
    }
    if (point.x + 1 < chain_->state_.cols) return;
    for (int slot = 0; slot < ring_.rows; ++slot) Release(slot);
  }

 private:
  struct Slot {
    bool on_canvas = false;
    // The list that its distances are written back to. Null if no lists are kept.
    Neighbor* list = nullptr;
  };

  // Moves the ring on to `point`, and sets `patches_` to the patches that hold it.
  void Advance(cv::Point point) {
    const int radius = chain_->radius_;
    const int width = chain_->colors_.cols;
    patches_.clear();
    // The pixel lies at (column, row) in its patch.
    for (int column = side_ - 1; column >= 0; --column) {
      const int first_slot = (point.x + side_ - column) % side_ * side_;
      const int within = column % kColumnsAtOnce;
      for (int row = 0; row < side_; ++row) {
        const int slot = first_slot + row;
        if (point.x == 0 || column == 0)
          Hold(slot, point + cv::Point(radius - column, radius - row));
        if (!slots_[slot].on_canvas) continue;
        int32_t* distances = ring_[slot];
        const int32_t* places = distances + padded_;
        auto* columns = reinterpret_cast<cv::Vec4b*>(distances + 2 * padded_);
        const ptrdiff_t offset = row * width + column;
        if (point.x == 0 || within == 0) {
          ReadColumns(chain_->colors_[0] + offset - within, places, padded_, columns);
        }
        patches_.push_back(
            {distances, columns + within * padded_, places, chain_->sample_->indices[0] + offset});
      }
    }
  }

  // From a patch's top left corner, which the ring's places name, to its centre.
  int32_t ToCenter() const { return chain_->radius_ * (chain_->colors_.cols + 1); }

  void Hold(int slot, cv::Point patch) {
    Release(slot);
    slots_[slot].on_canvas = chain_->draft_.canvas.Locate(patch);
    if (!slots_[slot].on_canvas) return;
    if (chain_->listed_ > 0) slots_[slot].list = &chain_->lists_[chain_->First(patch)];
    const Neighbor* list = chain_->listed_ > 0 ? slots_[slot].list : FullList(patch);
    int32_t* distances = ring_[slot];
    int32_t* places = distances + padded_;
    for (int i = 0, count = per_patch_, shift = ToCenter(); i < count; ++i) {
      distances[i] = list[i].distance;
      places[i] = list[i].place - shift;
    }
    // Padding repeats the first term at a distance so large that it has no weight.
    constexpr int32_t kPaddingDistance = 1 << 28;
    std::fill(distances + per_patch_, distances + padded_, distances[0] + kPaddingDistance);
    std::fill(places + per_patch_, places + padded_, places[0]);
  }

  void Release(int slot) {
    Neighbor* list = std::exchange(slots_[slot].list, nullptr);
    if (list == nullptr) return;
    const int32_t* distances = ring_[slot];
    for (int i = 0, count = per_patch_; i < count; ++i) list[i].distance = distances[i];
  }

  // Lists of all sample patches are too long to keep for the whole output, so they are measured as
  // they come into the ring.
  const Neighbor* FullList(cv::Point patch) {
    search_.Begin().Read(chain_->terms_, chain_->draft_.canvas, patch);
    search_.OfferAll();
    const std::span<const int64_t> costs = search_.Costs();
    full_list_.resize(per_patch_);
    for (int i = 0; i < per_patch_; ++i) {
      full_list_[i] = chain_->ToNeighbor({costs[i], search_.candidates()[i]});
    }
    return full_list_.data();
  }

  Chain* chain_;
  int side_;
  int per_patch_;
  int padded_;
  Conditional conditional_;
  NeighborSearch search_;
  // A row for each slot: distances, places, and some columns of colours.
  cv::Mat1i ring_;
  std::vector<Slot> slots_;
  std::vector<Terms> patches_;
  std::vector<Neighbor> full_list_;
};

// Searches for the nearest sample patches of one band's patches.
class Chain::Refresher {
 public:
  Refresher(Chain& chain, int forward, cv::Range rows, Random random)
      : chain_(&chain),
        listed_(chain.listed_),
        forward_(forward),
        band_(0, rows.start, chain.state_.cols, rows.size()),
        random_(random),
        search_(*chain.exemplar_),
        // The bias of coherence depends on the neighbours, so it is measured anew each time.
        reuses_(chain.refreshes_ > 0 && listed_ > 0 && chain.coherence_ == 0),
        is_known_(reuses_ ? chain.colors_.total() : 0) {}

  void Refresh(cv::Point patch, bool last) {
    Draft& draft = chain_->draft_;
    if (chain_->refreshes_ == 0) {
      chain_->state_(patch) = chain_->sample_->indices(PositionOf(draft.sources(patch)));
    }
    const std::span<Neighbor> list(chain_->lists_.get() + chain_->First(patch), listed_);
    if (reuses_) {
      if (IsDue(patch)) Improve(patch, list);
      if (last) draft.sources(patch) = chain_->CenterOf(NearestOf(list));
      return;
    }
    Search(patch);
    draft.sources(patch) = search_.Best().source;
    Neighbor* next = list.data();
    for (const Match& match : search_.Nearest(listed_)) *next++ = chain_->ToNeighbor(match);
  }

 private:
  // The approximate search costs about as much as looking at this many.
  bool HasFewCenters() const { return std::ssize(chain_->exemplar_->centers()) <= 8 * listed_; }

  // Calls visit(other, step) for the two patches that come just before `patch`, if they have lists.
  template <typename Visit>
  void ForEarlier(cv::Point patch, const Visit& visit) const {
    for (const cv::Point step : {cv::Point(forward_, 0), cv::Point(0, forward_)}) {
      cv::Point other = patch - step;
      const bool has_list = chain_->refreshes_ > 0 || other.inside(band_);
      if (has_list && chain_->draft_.canvas.Locate(other)) visit(other, step);
    }
  }

  bool IsDue(cv::Point patch) const {
    bool due = chain_->settled_(patch) == 0 || chain_->refreshes_ % kSettledPeriod == 0;
    ForEarlier(patch, [&](cv::Point other, cv::Point) { due |= chain_->settled_(other) == 0; });
    return due;
  }

  // Measures every candidate, those of the patch's own list too.
  void Search(cv::Point patch) {
    const Draft& draft = chain_->draft_;
    search_.Begin().Read(chain_->terms_, draft.canvas, patch);
    if (listed_ == 0 || (HasFewCenters() && chain_->coherence_ == 0)) return search_.OfferAll();
    if (chain_->refreshes_ == 0) search_.Offer(draft.sources(patch));
    if (chain_->coherence_ > 0) {
      search_.OfferContinuations(draft.sources, draft.canvas, patch, 1);
      search_.PenalizeLaterOffers(chain_->coherence_);
    }
    const auto offer_list = [&](cv::Point other, cv::Point step) {
      for (const Neighbor& neighbor : chain_->NeighborsOf(other)) {
        search_.Offer(chain_->CenterOf(neighbor) + SourceStep(step.x, step.y));
      }
    };
    if (chain_->refreshes_ > 0) offer_list(patch, {});
    ForEarlier(patch, offer_list);
    for (int i = 0; i < listed_ / 3; ++i) search_.OfferBeside(listed_, random_);
    search_.OfferRandom(1 + listed_ / 8, random_);
    while (std::ssize(search_.candidates()) < listed_) search_.OfferRandom(1, random_);
    search_.Descend({});
  }

  // Measures only what `list` lacks, since sweeps keep its distances exact.
  void Improve(cv::Point patch, std::span<Neighbor> list) {
    search_.Begin().Read(chain_->terms_, chain_->draft_.canvas, patch);
    for (const Neighbor& neighbor : list) is_known_[neighbor.place] = true;
    int32_t worst = 0;
    for (const Neighbor& neighbor : list) worst = std::max(worst, neighbor.distance);
    search_.IgnoreDistancesOver(worst);
    OfferOthers(patch, list);
    found_.clear();
    const std::span<const int64_t> costs = search_.Costs();
    for (size_t i = 0; i < costs.size(); ++i) {
      if (costs[i] >= worst) continue;
      const Neighbor other = chain_->ToNeighbor({costs[i], search_.candidates()[i]});
      if (!is_known_[other.place]) found_.push_back(other);
    }
    for (const Neighbor& neighbor : list) is_known_[neighbor.place] = false;
    chain_->settled_(patch) = found_.size() * kSettledShare < list.size() ? 1 : 0;
    if (!found_.empty()) KeepNearest(list);
  }

  // Leaves in `list` the nearest of itself and `found_`.
  void KeepNearest(std::span<Neighbor> list) {
    // Only the entries that a new candidate could displace need ranking.
    const int64_t nearest_found = RankOf(NearestOf(found_));
    ranks_.resize(list.size() + found_.size());
    size_t rivals = 0;
    for (const Neighbor& neighbor : list) {
      ranks_[rivals] = RankOf(neighbor);
      rivals += RankOf(neighbor) > nearest_found ? 1 : 0;
    }
    const auto first_dropped = ranks_.begin() + static_cast<ptrdiff_t>(rivals);
    std::nth_element(ranks_.begin(), first_dropped,
                     std::transform(found_.begin(), found_.end(), first_dropped, RankOf));
    const int64_t limit = *first_dropped;
    auto next = found_.begin();
    for (Neighbor& neighbor : list) {
      while (RankOf(neighbor) >= limit) neighbor = *next++;
    }
  }

  void OfferOthers(cv::Point patch, std::span<const Neighbor> list) {
    if (HasFewCenters()) return search_.OfferAll();
    const auto offer = [&](const Neighbor& neighbor, cv::Point step) {
      const int32_t place = neighbor.place + step.y * chain_->colors_.cols + step.x;
      if (place >= 0 && !is_known_[place]) search_.Offer(chain_->CenterOf({place, 0}));
    };
    ForEarlier(patch, [&](cv::Point other, cv::Point step) {
      for (const Neighbor& neighbor : chain_->NeighborsOf(other)) offer(neighbor, step);
    });
    const Neighbor best = NearestOf(list);
    for (const cv::Point step : {cv::Point(-1, 0), {1, 0}, {0, -1}, {0, 1}}) offer(best, step);
    for (int i = 0; i < listed_ / 3; ++i) {
      const int step = random_.Below(9);
      offer(list[random_.Below(listed_)], {step % 3 - 1, step / 3 - 1});
    }
    search_.OfferRandom(1 + listed_ / 8, random_);
    if (search_.Best().cost < best.distance) search_.Descend({});
  }

  Chain* chain_;
  int listed_;
  int forward_;
  cv::Rect band_;
  Random random_;
  NeighborSearch search_;
  bool reuses_;
  // By place: whether it is in the list that is being improved.
  std::vector<bool> is_known_;
  std::vector<Neighbor> found_;
  std::vector<int64_t> ranks_;
};

Chain::Chain(const Indexed& sample, const LevelTerms& level_terms, Draft draft, int radius,
             int neighbors, double sigma, double coherence)
    : sample_(&sample),
      exemplar_(&level_terms.exemplar),
      draft_(std::move(draft)),
      radius_(radius),
      listed_(std::min(neighbors, static_cast<int>(exemplar_->centers().size()))),
      coherence_(coherence),
      kernel_(sample.palette, sigma,
              (2.0 * radius + 1) * (2 * radius + 1) *
                  (listed_ > 0 ? listed_ : static_cast<int>(exemplar_->centers().size()))),
      terms_(level_terms.terms),
      state_(draft_.canvas.size),
      // Left untouched until Refresh fills it, so that no long step precedes a checkpoint.
      lists_(std::make_unique_for_overwrite<Neighbor[]>(draft_.pixels.total() * listed_)),
      settled_(draft_.canvas.size, 0) {
  cv::copyMakeBorder(sample.pixels, colors_, 0, kColumnsAtOnce, 0, 0, cv::BORDER_CONSTANT);
  terms_.push_back({Window(0, radius), draft_.pixels});
}

absl::Status Chain::Refresh(const Context& context, bool last) {
  // Every other refresh runs backward, so that good matches spread in all directions.
  const int forward = refreshes_ % 2 == 0 ? 1 : -1;
  TEXSYNTH_RETURN_IF_ERROR(SweepInBands(state_.rows, 1, context, [&](int begin, int end) {
    Refresher refresher(*this, forward, {begin, end}, context.RandomAt(refreshes_, begin, 1));
    VisitBand(state_.cols, begin, end, forward, context,
              [&](cv::Point patch) { refresher.Refresh(patch, last); });
  }));
  ++refreshes_;
  return absl::OkStatus();
}

absl::Status Chain::Sweep(const Context& context) {
  // Pixels further apart than a patch share none, and so are independent.
  return SweepInBands(state_.rows, 2 * radius_, context, [&](int begin, int end) {
    Sweeper sweeper(*this);
    VisitBand(state_.cols, begin, end, 1, context,
              [&](cv::Point point) { sweeper.Update(point, context.RandomAt(SourceAt(point))); });
  });
}

}  // namespace texsynth
