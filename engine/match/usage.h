// Keeps a greedy synthesis from copying the same few sample pixels over and over.
#pragma once

#include <cstdint>
#include <vector>

#include "engine/match/exemplar.h"
#include "engine/match/neighborhood.h"

namespace texsynth {

// Counts how often each sample pixel was copied recently. The counts decay, so that the penalty
// does not grow with the output and never amounts to a ban. Not thread-safe.
class Usage {
 public:
  // Each recent copy costs `share` of the mean distance, under `window`, between two unrelated
  // places of `exemplar`, which must outlive this.
  Usage(const Exemplar& exemplar, const Window& window, double share);

  int64_t Penalty(Source source) const {
    return price_ * counts_[exemplar_->IndexOf(source)] / kOneCopy;
  }

  void Record(Source source);

 private:
  static constexpr int kOneCopy = 16;

  const Exemplar* exemplar_;
  int64_t price_;
  std::vector<uint16_t> counts_;
  size_t since_fading_ = 0;
};

}  // namespace texsynth
