#include "engine/methods/gibbs/chain.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "engine/match/sweep.h"
#include "engine/runtime/status.h"

namespace texsynth {

// Updates the pixels of one band, in raster order.
class Chain::Sweeper {
 public:
  explicit Sweeper(Chain& chain)
      : chain_(&chain),
        side_(2 * chain.radius_ + 1),
        per_patch_(chain.listed_ > 0 ? chain.listed_
                                     : static_cast<int>(chain.exemplar_->centers().size())),
        conditional_(chain.kernel_),
        terms_(static_cast<size_t>(side_) * side_ * per_patch_),
        search_(*chain.exemplar_),
        window_(chain.listed_ > 0 ? 0 : terms_.size()) {}

  void Update(cv::Point point, Random random) {
    const Kernel& kernel = chain_->kernel_;
    const int current = chain_->state_(point);
    GatherTerms(point, kernel.differences() + current);
    const int color =
        conditional_.Draw({terms_.data(), lists_.size() * per_patch_}, per_patch_, random);
    if (color == current) return;
    chain_->state_(point) = color;
    chain_->draft_.pixels(point) = chain_->sample_->palette[color];
    const int32_t* differences = kernel.differences() + color;
    const Curve* term = terms_.data();
    for (const std::span<Neighbor> list : lists_) {
      for (Neighbor& neighbor : list) {
        neighbor.distance = term->lift + differences[term->start];
        ++term;
      }
    }
  }

 private:
  // For each patch that holds `point` and each of its neighbours: the distance without that pixel,
  // whose share is in `differences`, and the colour that the neighbour has in its place.
  void GatherTerms(cv::Point point, const int32_t* differences) {
    const int radius = chain_->radius_;
    Curve* term = terms_.data();
    lists_.clear();
    for (int dy = -radius; dy <= radius; ++dy) {
      for (int dx = -radius; dx <= radius; ++dx) {
        cv::Point patch = point + cv::Point(dx, dy);
        if (!chain_->draft_.canvas.Locate(patch)) continue;
        Neighbor* list = window_.empty() ? &chain_->lists_[chain_->First(patch)]
                                         : FullList(patch, point.x, dx, dy);
        const uint16_t* rows = chain_->rows_[0];
        const ptrdiff_t back = dy * chain_->rows_.cols + dx;
        for (const Neighbor& neighbor : lists_.emplace_back(list, per_patch_)) {
          const int32_t start = rows[neighbor.place - back];
          *term++ = {neighbor.distance - differences[start], start};
        }
      }
    }
  }

  // Lists of all sample patches are too long to keep for the whole output. Those of the patches
  // around column `x` are kept in a ring, and measured as they come into it.
  Neighbor* FullList(cv::Point patch, int x, int dx, int dy) {
    const int radius = chain_->radius_;
    const size_t slot = (dy + radius) * side_ + (x + dx + radius) % side_;
    Neighbor* list = &window_[slot * per_patch_];
    if (x == 0 || dx == radius) {
      search_.Begin().Read(chain_->terms_, chain_->draft_.canvas, patch);
      search_.OfferAll();
      const std::span<const int64_t> costs = search_.Costs();
      for (int i = 0; i < per_patch_; ++i) {
        list[i] = chain_->ToNeighbor({costs[i], search_.candidates()[i]});
      }
    }
    return list;
  }

  Chain* chain_;
  int side_;
  int per_patch_;
  Conditional conditional_;
  std::vector<Curve> terms_;
  std::vector<std::span<Neighbor>> lists_;
  NeighborSearch search_;
  std::vector<Neighbor> window_;
};

Chain::Chain(const Indexed& sample, const Ancestry& ancestry, Draft draft, int radius,
             int neighbors, double sigma, double coherence)
    : sample_(&sample),
      exemplar_(&ancestry.exemplar),
      draft_(std::move(draft)),
      radius_(radius),
      listed_(std::min(neighbors, static_cast<int>(exemplar_->centers().size()))),
      coherence_(coherence),
      kernel_(sample.palette, sigma),
      width_bits_(static_cast<int>(std::bit_width(sample.indices.cols - 1U))),
      rows_(sample.indices.rows, 1 << width_bits_),
      terms_(ancestry.terms),
      state_(draft_.canvas.size),
      // Left untouched until Refresh fills it, so that no long step precedes a checkpoint.
      lists_(std::make_unique_for_overwrite<Neighbor[]>(draft_.pixels.total() * listed_)) {
  sample.indices.convertTo(rows_.colRange(0, sample.indices.cols), CV_16U, kernel_.RowOf(1));
  terms_.push_back({Window(0, radius), draft_.pixels});
}

void Chain::RefreshAt(cv::Point patch, int forward, int begin, int end, Random& random,
                      NeighborSearch& search) {
  const bool first = refreshes_ == 0;
  if (first) state_(patch) = sample_->indices(PositionOf(draft_.sources(patch)));
  search.Begin().Read(terms_, draft_.canvas, patch);
  // The approximate search costs about as much as looking at this many.
  const bool few = static_cast<int>(exemplar_->centers().size()) <= 8 * listed_;
  if (listed_ == 0 || (few && coherence_ == 0)) {
    search.OfferAll();
  } else {
    if (first) search.Offer(draft_.sources(patch));
    if (coherence_ > 0) {
      search.OfferContinuations(draft_.sources, draft_.canvas, patch, 1);
      search.PenalizeLaterOffers(coherence_);
    }
    for (const cv::Point step : {cv::Point(), cv::Point(forward, 0), cv::Point(0, forward)}) {
      cv::Point other = patch - step;
      const bool visited =
          step != cv::Point() && other.inside({0, begin, state_.cols, end - begin});
      if ((first && !visited) || !draft_.canvas.Locate(other)) continue;
      const Source shift = SourceStep(step.x, step.y);
      for (const Neighbor& neighbor : NeighborsOf(other)) search.Offer(CenterOf(neighbor) + shift);
    }
    for (int i = 0; i < listed_ / 3; ++i) search.OfferBeside(listed_, random);
    search.OfferRandom(1 + listed_ / 8, random);
    while (static_cast<int>(search.candidates().size()) < listed_) search.OfferRandom(1, random);
    search.Descend({});
  }
  draft_.sources(patch) = search.Best().source;
  Neighbor* list = lists_.get() + First(patch);
  for (const Match& match : search.Nearest(listed_)) {
    *list++ = ToNeighbor(match);
  }
}

absl::Status Chain::Refresh(const Context& context) {
  // Every other refresh runs backward, so that good matches spread in all directions.
  const int forward = refreshes_ % 2 == 0 ? 1 : -1;
  TEXSYNTH_RETURN_IF_ERROR(SweepInBands(state_.rows, 1, context, [&](int begin, int end) {
    NeighborSearch search(*exemplar_);
    Random random = context.RandomAt(refreshes_, begin, 1);
    VisitBand(state_.cols, begin, end, forward, context,
              [&](cv::Point patch) { RefreshAt(patch, forward, begin, end, random, search); });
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
