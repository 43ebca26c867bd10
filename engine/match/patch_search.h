// Exhaustive search for the sample patch that best continues what is already on the canvas.
#pragma once

#include <cstdint>
#include <opencv2/core/mat.hpp>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/image/features.h"
#include "engine/runtime/context.h"

namespace texsynth {

// The known pixels of a patch, in the form that the kernels read.
class Stencil {
 public:
  // A stretch of known pixels in one row.
  struct Span {
    int x;
    int y;
    int length;
    // Where its values start, in pixels.
    int first;
  };

  // `known` is nonzero where `patch` counts.
  Stencil(const Features& patch, const cv::Mat1b& known);

  cv::Size size() const { return size_; }
  int pixel_count() const { return pixel_count_; }
  const std::vector<Span>& spans() const { return spans_; }
  // Four per known pixel.
  const int16_t* values() const { return values_.data(); }

 private:
  cv::Size size_;
  int pixel_count_ = 0;
  std::vector<Span> spans_;
  std::vector<int16_t> values_;
};

// Exact sums of squared differences between stencils and one image. Thread-safe.
class PatchSearch {
 public:
  // Keeps its own copy of `image`, laid out for the kernels. The first 2 or all 4 `channels` count.
  static absl::StatusOr<PatchSearch> Create(const Features& image, const Context& context,
                                            int channels = 4);

  cv::Size size() const { return size_; }

  // How many corners keep a patch of `patch` inside the image.
  cv::Size Corners(cv::Size patch) const { return size_ - patch + cv::Size(1, 1); }

  // errors[i] = the error with the stencil's top left corner at first + (i, 0), for i < count.
  // Costs about the same for any count up to 8.
  void RowErrors(const Stencil& stencil, cv::Point first, int count, int64_t* errors) const;

  // The error at each of `corners`. Quicker than RowErrors for those that are not in long rows.
  std::vector<int64_t> ErrorsAt(const Stencil& stencil, std::span<const cv::Point> corners) const;

 private:
  PatchSearch() = default;

  cv::Size size_;
  // Channels 0 and 1, and channels 2 and 3, as pairs of int16 with padded rows.
  cv::Mat_<cv::Vec2s> planes_[2];
};

}  // namespace texsynth
