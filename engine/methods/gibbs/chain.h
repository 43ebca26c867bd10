// The Markov chain of one pyramid level: the output's state, and for each of its patches the K
// nearest sample patches with their distances.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "engine/match/neighbor_search.h"
#include "engine/methods/gibbs/conditional.h"
#include "engine/methods/gibbs/palette.h"
#include "engine/methods/pixelwise/levels.h"

namespace texsynth {

// Not thread-safe; its methods run in parallel inside.
class Chain {
 public:
  // A sample patch, and its distance to the output patch whose list it is in.
  struct Neighbor {
    // Its centre, as the number of a pixel in raster order; see CenterOf.
    int32_t place;
    int32_t distance;
  };

  // Starts from `draft`, whose sides are at least a patch's. Layer 0 of the exemplar is
  // `sample.pixels`. `neighbors` is K; with 0, every sample patch counts and no lists are kept.
  // A listed patch that continues none of the patches beside it counts as further away, by
  // `coherence` times its distance at the last Refresh.
  // `sample` and `level_terms` must outlive this.
  Chain(const Indexed& sample, const LevelTerms& level_terms, Draft draft, int radius,
        int neighbors, double sigma, double coherence = 0);

  // Searches again for each patch's K nearest, starting from its own list and its neighbours'.
  // Lists that have nearly converged are searched only in some refreshes. Call it before the first
  // Sweep. sources() is guaranteed to be up to date only after a call with `last`.
  absl::Status Refresh(const Context& context, bool last = true);

  // Draws every pixel once from its conditional distribution, keeping the lists' distances exact.
  absl::Status Sweep(const Context& context);

  const Features& pixels() const { return draft_.pixels; }
  // The centre of each patch's nearest sample patch, as of the last Refresh.
  const SourceMap& sources() const { return draft_.sources; }
  // Empty if every sample patch counts.
  std::span<const Neighbor> NeighborsOf(cv::Point patch) const {
    return {lists_.get() + First(patch), static_cast<size_t>(listed_)};
  }

  Source CenterOf(const Neighbor& neighbor) const {
    return SourceAt({neighbor.place % colors_.cols, neighbor.place / colors_.cols});
  }

 private:
  class Refresher;
  class Sweeper;

  Neighbor ToNeighbor(const Match& match) const {
    // Larger than any distance, though not than every cost under the coherence bias. It leaves
    // headroom for the pixels to change.
    constexpr int64_t kMaxCost = 3 << 29;
    const cv::Point center = PositionOf(match.source);
    return {center.y * colors_.cols + center.x,
            static_cast<int32_t>(std::min(match.cost, kMaxCost))};
  }

  size_t First(cv::Point patch) const {
    return (static_cast<size_t>(patch.y) * draft_.pixels.cols + patch.x) * listed_;
  }

  const Indexed* sample_;
  const Exemplar* exemplar_;
  Draft draft_;
  int radius_;
  // The length of each list.
  int listed_;
  double coherence_;
  PaletteKernel kernel_;
  // The sample's pixels, and spare rows for ReadColumns to run into.
  Features colors_;
  std::vector<Term> terms_;
  // The palette index of each of the draft's pixels.
  cv::Mat1b state_;
  std::unique_ptr<Neighbor[]> lists_;
  // Nonzero where the last search for a patch changed little.
  cv::Mat1b settled_;
  int refreshes_ = 0;
};

}  // namespace texsynth
