// The table behind k-coherence search: for each sample pixel, others that look like it.
#pragma once

#include <memory>
#include <span>

#include "absl/status/statusor.h"
#include "engine/match/exemplar.h"
#include "engine/match/neighborhood.h"
#include "engine/runtime/context.h"

namespace texsynth {

// Thread-safe. In a default-constructed table every set is empty.
class SimilarSets {
 public:
  // Finds for each centre the `count` others that are nearest under `window`, among those that lie
  // more than `spacing` pixels from it and from each other. The search is exhaustive on a small
  // sample and PatchMatch (Barnes et al. 2009) on a large one, where the sets of the `coarser`
  // pyramid level, if they hold any, give it a start.
  static absl::StatusOr<SimilarSets> Build(const Exemplar& exemplar, const Window& window,
                                           int count, int spacing, const SimilarSets& coarser,
                                           const Context& context);

  // Nearest first, and kNoSource where there are too few.
  std::span<const Source> Of(Source source) const {
    return {similar_.get() + First(source), count_};
  }

 private:
  size_t First(Source source) const {
    const cv::Point position = PositionOf(source);
    return (static_cast<size_t>(position.y) * width_ + position.x) * count_;
  }

  int width_ = 0;
  size_t count_ = 0;
  std::unique_ptr<Source[]> similar_;
};

}  // namespace texsynth
