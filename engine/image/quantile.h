// Medians and other quantiles.
#pragma once

#include <algorithm>
#include <opencv2/core/fast_math.hpp>
#include <vector>

namespace texsynth {

// The value that a `share` of `values` lies below. There must be at least one.
template <typename T>
T Quantile(std::vector<T> values, double share) {
  const auto at = values.begin() + cvRound(share * static_cast<double>(values.size() - 1));
  std::ranges::nth_element(values, at);
  return *at;
}

}  // namespace texsynth
