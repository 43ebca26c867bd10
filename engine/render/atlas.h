// The space that methods copy from: views of the samples, side by side. A view shows a sample
// turned, mirrored or stretched, so a method that copies whole pixels of the atlas still names
// fractional positions in an original sample.
#pragma once

#include <opencv2/core/mat.hpp>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/image/geometry.h"

namespace texsynth {

// One of the eight symmetries of a square, as it moves a direction. Y points down.
using Turn = cv::Matx22d;

// Shows a part of a photograph as an upright rectangle.
struct Straightening {
  cv::Size size;
  // Maps a pixel of the rectangle to a position in the photograph.
  cv::Matx33d to_picture;
};

// How a sample was resampled before the layout was made.
struct Scaling {
  // The size of its largest map before, and the axes on which the filter wrapped around.
  Canvas from;
  // Pixel art takes the nearest pixel.
  bool is_pixel_art = false;
};

// A sample as it was given, and what is done to it before any view shows it.
struct Original {
  // The size of its largest map when the layout was made. All positions are at this resolution.
  cv::Size size;
  // 255 where a pixel may be copied.
  cv::Mat1b usable;
  // The sample tiles on that axis, and is continued this many pixels past its right or lower edge.
  cv::Size wrap_margin;
  // Shading broader than about this many pixels is removed from the base colour; 0 leaves it.
  int equalize_radius = 0;
  // If given, offsets that straighten an uneven pattern. They lie on a coarse grid from the first
  // pixel to the last, and are added to each position that a view reads.
  cv::Mat2f deformation;
  // If given, the rectangle stands for the sample in its views and its deformation. It has no
  // margin.
  std::optional<Straightening> straightening;
  // If given, factors on the base colour, on a coarse grid of equal cells over the sample as given.
  cv::Mat3f gains;
  // The overall slope is removed from its height and normals.
  bool is_levelled = false;
  // If given, the maps are resampled first. "As given" above then means after that.
  std::optional<Scaling> scaling;
  // In a mix: how far the sample is raised, as a share of the height's full range.
  double lift = 0;

  // The size that its views see.
  cv::Size extent() const { return straightening ? straightening->size : size; }
};

struct View {
  // An index into Atlas::samples.
  int sample = 0;
  // The part of the transform that turns or mirrors.
  Turn turn = Turn::eye();
  // Maps a pixel of the view to a position in the continued sample.
  cv::Matx33d to_sample = cv::Matx33d::eye();
  cv::Rect region;
};

struct Atlas {
  std::vector<Original> samples;
  // The views are in the order of their samples.
  std::vector<View> views;

  cv::Size size() const;
  std::vector<cv::Rect> regions() const;

  // The index of the view that holds `position`, or -1.
  int ViewAt(cv::Point position) const;

  // Whether it shows each sample once, as it is but for its straightening and gains.
  bool IsPlain() const;
};

// A view of a whole sample with its margin, turned and then multiplied by `warp`. Its region has
// a size but no place yet.
View MakeWholeView(const Atlas& atlas, int sample, const Turn& turn = Turn::eye(),
                   const cv::Matx22d& warp = cv::Matx22d::eye());

// The same, but a quarter turn of a long strip shows only a part of its length. An atlas with the
// whole strip both ways would be as large as the square of that length.
View MakeView(const Atlas& atlas, int sample, const Turn& turn = Turn::eye(),
              const cv::Matx22d& warp = cv::Matx22d::eye());

// Packs images of `sizes` into a small rectangle, the first at the origin. Refuses what a Source
// cannot address.
absl::StatusOr<std::vector<cv::Rect>> LayOutRegions(const std::vector<cv::Size>& sizes);

// Gives each view its place.
absl::Status LayOut(Atlas& atlas);

// Whether the first view is at the origin, no two overlap, and a Source can address them all.
bool IsLaidOut(const Atlas& atlas);

// Where the pixel or position `in_view`, relative to the view's region, lies in its sample as
// given.
cv::Vec2d PositionInSample(const Original& sample, const View& view, const cv::Vec2d& in_view);

// Moves positions to an image with `scale` times the pixels, keeping the edges in place.
cv::Matx33d ResolutionChange(const cv::Vec2d& scale);

// The OpenCV type that holds the depth and channels of both types.
int CommonType(int a, int b);

// `images` at their `regions`, in their common type, on zeros. One image is returned as it is.
cv::Mat Pack(const std::vector<cv::Mat>& images, const std::vector<cv::Rect>& regions);

}  // namespace texsynth
