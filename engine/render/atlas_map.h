// The pixels of an atlas. Apart from scaling, this is the only place where a sample is resampled.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "engine/material/channels.h"
#include "engine/render/atlas.h"
#include "engine/runtime/context.h"

namespace texsynth {

// The side of the blocks in which parts of an atlas are asked for. It is a power of two.
inline constexpr int kWantedBlock = 16;

// One map of every sample, as the views of an atlas show it. Copies share their pixels.
// Thread-safe.
class AtlasMap {
 public:
  // `originals` has that map of each sample, at any resolution; the name, roles and tags are the
  // first one's. Lighting is evened out only if it `shows_light`. If `wanted` is given, it has a
  // pixel for each block of the atlas, and map() may be 0 where that is.
  static absl::StatusOr<AtlasMap> Create(const Atlas& atlas, const std::vector<Map>& originals,
                                         bool shows_light, const Context& context,
                                         const cv::Mat1b& wanted = {});

  // Every view at its whole pixels, on zeros. A view that only shifts or turns holds exact copies.
  // Normals turn and stretch with their view, but for a tilt that all of them share.
  const Map& map() const { return map_; }
  const ChannelLayout& layout() const { return layout_; }

  // The values at fractional `positions` of one view, measured from its corner. They are
  // interpolated from the original sample, not from the view.
  cv::Mat Interpolate(int view, const cv::Mat2f& positions) const;

 private:
  enum class Filter { kNearest, kCubic, kLanczos };

  AtlasMap() = default;
  // False for labels, which are never mixed.
  bool interpolates() const;
  absl::StatusOr<cv::Mat> RenderView(const View& view, const cv::Mat1b& wanted,
                                     const Context& context) const;
  // Reads `pixels` at `positions` of the prepared sample, with `filter` if the map interpolates.
  // Normals change as the view changes the surface; `in_view(x, y)` is where a pixel lies in it.
  void Read(const View& view, absl::FunctionRef<cv::Vec2d(int, int)> in_view,
            const cv::Mat2f& positions, Filter filter, cv::Mat& pixels) const;

  Atlas atlas_;
  Map map_;
  ChannelLayout layout_;
  // By sample: the map continued and relit, and its resolution relative to Original::size.
  std::vector<cv::Mat> prepared_;
  std::vector<cv::Vec2d> scales_;
  // By sample: the mean slope of its normals, where a view turns or levels them.
  std::vector<cv::Vec2f> tilts_;
  // Floats that were nowhere negative, and must stay so.
  bool non_negative_ = false;
};

// The channels of `map` that are known to hold height. Its last one is often only guessed to.
std::vector<int> HeightChannels(const Map& map);

// 255 where a pixel of the atlas may be copied.
absl::StatusOr<cv::Mat1b> UsablePixels(const Atlas& atlas, const Context& context);

// The same for one view of `sample`, as if its mask were `usable`.
absl::StatusOr<cv::Mat> UsablePixels(const cv::Mat1b& usable, const Original& sample,
                                     const View& view, const Context& context);

// The pixel of `labels` that is nearest to each pixel of `view`, or 0 outside the sample. `labels`
// cover the sample and its margin, at any resolution.
absl::StatusOr<cv::Mat> ViewOfLabels(const Original& sample, const View& view,
                                     const cv::Mat& labels, const Context& context);

}  // namespace texsynth
