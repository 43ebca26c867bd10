// The vector kernels for rows of floats. They round alike on every instruction set.
#pragma once

#include <opencv2/core/mat.hpp>
#include <span>
#include <vector>

namespace texsynth {

// A run of pixels as floats, with a plane for each channel. Plain loops over planes compile to
// vector code, which those over stored pixels do not.
class PlanarRow {
 public:
  // The values are not set.
  void Resize(int count, int channels);

  // Takes `count` pixels of any depth, from `start` on.
  void Load(const cv::Mat& pixels, cv::Point start, int count);

  // The reverse, for an image of the same channels. Rounds as cv::saturate_cast does.
  void Store(cv::Point start, cv::Mat& pixels) const;

  int size() const { return count_; }
  float* operator[](int channel) { return values_.data() + ptrdiff_t{channel} * count_; }
  const float* operator[](int channel) const {
    return values_.data() + ptrdiff_t{channel} * count_;
  }

 private:
  int count_ = 0;
  std::vector<float> values_;
};

// The rows that FilterRows reads and writes are a multiple of this long.
inline constexpr int kFilterLanes = 8;

// Sets `result` to the weighted sum of rows of its length, which lie one after the other from
// `rows` on. Each sum is held within the range of its terms' values.
void FilterRows(std::span<const float> weights, const float* rows, std::span<float> result);

}  // namespace texsynth
