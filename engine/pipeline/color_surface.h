// The surface that a sample's colour shows: its relief, its shading and its roughness.
//
// The network works on a reduced copy, straightened and evenly lit. Its results are brought back to
// the sample as given, where the full-size picture adds the detail that the copy lacks.
#pragma once

#include "absl/status/statusor.h"
#include "engine/network/estimate.h"
#include "engine/render/atlas.h"
#include "engine/surface/derive.h"

namespace texsynth {

class ColorSurface {
 public:
  // `sample` gives the corrections, and the pixels that count. `opacity` is empty or one channel.
  // Both may have other resolutions than `color`. Only the wrap of `tiling` is read.
  static absl::StatusOr<ColorSurface> Estimate(const cv::Mat& color, const cv::Mat& opacity,
                                               const Original& sample, const Canvas& tiling,
                                               const Context& context);

  // The colour's size, and the axes on which all results tile.
  const Canvas& canvas() const { return canvas_; }

  // At the size of the colour, and `relief` times as deep as seems plausible.
  absl::StatusOr<HeightField> Heights(double relief, const Context& context) const;
  // The same without the finest detail, at the size of the copy.
  HeightField CoarseHeights() const {
    return {estimate_.heights.clone(), canvas_.wrap_x, canvas_.wrap_y};
  }

  // 8-bit grey, at the size of the copy.
  cv::Mat1b Roughness() const;

  // The colour without that `share` of its shading. Alpha stays as it is.
  absl::StatusOr<cv::Mat> Delit(double share, const Context& context) const;

 private:
  ColorSurface() = default;

  // Calls `use` with each row of `factor` times the enlarged `plane`, plus `gains` times the
  // detail. It may overwrite the row.
  absl::Status ForDetailedRows(const cv::Mat1f& plane, float factor, const cv::Mat1f& gains,
                               const Context& context,
                               absl::FunctionRef<void(int y, float* row)> use) const;

  cv::Mat color_;
  Canvas canvas_;
  // 255 at the pixels of the colour that count.
  cv::Mat1b usable_;
  // These have the size of the copy.
  cv::Mat1f lightness_;
  SurfaceEstimate estimate_;
};

}  // namespace texsynth
