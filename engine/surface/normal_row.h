// Turns and stretches the normals of a run of pixels at once, in loops that compile to vector code.
#pragma once

#include <vector>

#include "engine/surface/normals.h"
#include "engine/surface/rows.h"

namespace texsynth {

// It does what NormalPixels::Change does, and rounds only once.
class NormalRow {
 public:
  // `layout` must have normals.
  explicit NormalRow(const ChannelLayout& layout);

  void Load(const cv::Mat& pixels, cv::Point start, int count);

  // The lengths that Store gives the normals, squared and in stored units. At first their own.
  float* squared_lengths() { return squared_lengths_.data(); }

  // Changes the slopes of some of the pixels alike.
  void Change(const SlopeChange& change, cv::Range pixels);

  // Changes each pixel by its own SlopeChangeOf(jacobian). The planes of `jacobians` hold their
  // elements, row by row.
  void Change(const PlanarRow& jacobians);

  void Store(cv::Point start, cv::Mat& pixels);

 private:
  // A map of two components keeps its third channel.
  float* z() { return has_z_ ? row_[2] : own_z_.data(); }

  NormalEncoding encoding_;
  bool has_z_;
  float y_sign_;
  // The components are centred on zero.
  PlanarRow row_;
  std::vector<float> own_z_;
  std::vector<float> squared_lengths_;
};

}  // namespace texsynth
