// The paper's multi-distance co-occurrence matrix E_x(i, j, k) for one step, shape and side.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/methods/cooccurrence/torus.h"

namespace texsynth {

// The method asks only whether a count is above zero, so this keeps one triangle for each triple of
// levels that occurs. Thread-safe.
class Triangles {
 public:
  struct Apex {
    int level;
    Source position;
  };

  Triangles() = default;

  // The triangles whose ends lie `first` and `second` from the apex. A sample over 512x512 gives
  // those whose apexes are in evenly spaced rows with about that many pixels in all.
  Triangles(const Torus& torus, cv::Point first, cv::Point second);

  // One apex for each k with E(i, j, k) > 0.
  std::span<const Apex> Apexes(int i, int j) const {
    const int pair = i * level_count_ + j;
    return {apexes_.data() + starts_[pair], apexes_.data() + starts_[pair + 1]};
  }

 private:
  int level_count_ = 0;
  std::vector<int> starts_;
  std::vector<Apex> apexes_;
};

}  // namespace texsynth
