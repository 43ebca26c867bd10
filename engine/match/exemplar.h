// The sample as the pixel-by-pixel methods search it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/image/features.h"
#include "engine/image/source_map.h"
#include "engine/runtime/context.h"

namespace texsynth {

// What to add to a Source to move it. One that leaves the sample fails Exemplar::Holds.
inline Source SourceStep(int dx, int dy) { return dy * kSourceRow + dx; }

// Aligned images of one sample (its layers: the pixels, a coarser level, labels), and the
// positions that may be chosen from it (its centres). Owns a copy of the layers. Thread-safe.
class Exemplar {
 public:
  // `centers` is nonzero somewhere. Windows may extend `reach` pixels from a centre; past the
  // sample's edge they see it mirrored.
  static absl::StatusOr<Exemplar> Create(const std::vector<Features>& layers,
                                         const cv::Mat1b& centers, int reach,
                                         const Context& context);

  cv::Size size() const { return is_center_.size(); }
  // In raster order.
  const std::vector<Source>& centers() const { return centers_; }

  bool Holds(Source source) const {
    const cv::Point position = PositionOf(source);
    return source >= 0 && position.x < is_center_.cols && position.y < is_center_.rows &&
           is_center_(position) != 0;
  }

  // The index of `source` in a row-major array of the sample's size.
  size_t IndexOf(Source source) const {
    const cv::Point position = PositionOf(source);
    return static_cast<size_t>(position.y) * is_center_.cols + position.x;
  }

  // Points to a pixel of layer 0. Add Offset() to reach its neighbours and the other layers.
  const cv::Vec4b* At(Source source) const {
    const cv::Point position = PositionOf(source);
    return origin_ + static_cast<ptrdiff_t>(position.y) * padded_.cols + position.x;
  }
  ptrdiff_t Offset(int layer, int dx, int dy) const {
    return static_cast<ptrdiff_t>(layer * layer_rows_ + dy) * padded_.cols + dx;
  }

 private:
  Exemplar() = default;

  // The layers with their margins, one below the other.
  Features padded_;
  const cv::Vec4b* origin_ = nullptr;
  int layer_rows_ = 0;
  cv::Mat1b is_center_;
  std::vector<Source> centers_;
};

// 255 where the square of `radius` around a pixel holds only usable pixels.
cv::Mat1b UsableCenters(const cv::Mat1b& usable, int radius);

}  // namespace texsynth
