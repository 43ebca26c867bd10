#include "engine/render/atlas.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <opencv2/imgproc.hpp>

#include "engine/image/image.h"
#include "engine/image/source_map.h"
#include "engine/render/view_positions.h"
#include "engine/runtime/assert.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

cv::Vec2d Projected(const cv::Matx33d& homography, cv::Vec2d point) {
  Project(homography, {&point, 1});
  return point;
}

// The gap between views keeps them apart on the first few levels of a pyramid too.
constexpr int kGutter = 8;

// The area of the atlas that holds `regions`, or infinity if a Source cannot address it.
double AreaOf(const std::vector<cv::Rect>& regions) {
  cv::Rect bounds;
  for (const cv::Rect& region : regions) bounds |= region;
  if (std::max(bounds.br().x, bounds.br().y) > kMaxSourceSide) return INFINITY;
  return static_cast<double>(Area(bounds.br()));
}

// Stacks the images in their order, and starts a new column when one is full.
std::vector<cv::Rect> InColumns(const std::vector<cv::Size>& sizes) {
  std::vector<cv::Rect> regions;
  cv::Point next;
  int right = 0;
  for (const cv::Size size : sizes) {
    if (next.y > 0 && next.y + size.height > kMaxSourceSide) next = {right + kGutter, 0};
    regions.emplace_back(next, size);
    right = std::max(right, next.x + size.width);
    next.y += size.height + kGutter;
  }
  return regions;
}

// Packs the images on shelves of `width`, by first fit in order of decreasing height. The shelves
// and their contents are then reordered so that the first image is at the origin.
std::vector<cv::Rect> OnShelves(const std::vector<cv::Size>& sizes, int width) {
  struct Shelf {
    int height;
    int used = 0;
    std::vector<int> images;
  };
  std::vector<int> order(sizes.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](int i) { return sizes[i].height; });
  std::vector<Shelf> shelves;
  for (const int i : order) {
    auto shelf = std::ranges::find_if(
        shelves, [&](const Shelf& one) { return one.used + sizes[i].width <= width; });
    if (shelf == shelves.end()) shelf = shelves.insert(shelf, Shelf{sizes[i].height});
    shelf->used += sizes[i].width + kGutter;
    shelf->images.insert(i == 0 ? shelf->images.begin() : shelf->images.end(), i);
  }
  std::stable_partition(shelves.begin(), shelves.end(),
                        [](const Shelf& shelf) { return shelf.images[0] == 0; });
  std::vector<cv::Rect> regions(sizes.size());
  cv::Point next;
  for (const Shelf& shelf : shelves) {
    for (const int i : shelf.images) {
      regions[i] = {next, sizes[i]};
      next.x += sizes[i].width + kGutter;
    }
    next = {0, next.y + shelf.height + kGutter};
  }
  return regions;
}

}  // namespace

cv::Size Atlas::size() const {
  cv::Rect bounds;
  for (const View& view : views) bounds |= view.region;
  return bounds.br();
}

std::vector<cv::Rect> Atlas::regions() const {
  std::vector<cv::Rect> regions(views.size());
  std::ranges::transform(views, regions.begin(), &View::region);
  return regions;
}

int Atlas::ViewAt(cv::Point position) const {
  for (int i = 0; i < std::ssize(views); ++i) {
    if (views[i].region.contains(position)) return i;
  }
  return -1;
}

bool Atlas::IsPlain() const {
  return views.size() == samples.size() && std::ranges::all_of(views, [&](const View& view) {
           const Original& sample = samples[view.sample];
           return view.to_sample == cv::Matx33d::eye() && view.region.size() == sample.extent() &&
                  sample.equalize_radius == 0 && sample.deformation.empty();
         });
}

View MakeWholeView(const Atlas& atlas, int sample, const Turn& turn, const cv::Matx22d& warp) {
  const cv::Size size = atlas.samples[sample].extent() + atlas.samples[sample].wrap_margin;
  const cv::Matx22d forward = warp * turn;
  const cv::Vec2d across = forward * cv::Vec2d(size.width - 1, 0);
  const cv::Vec2d down = forward * cv::Vec2d(0, size.height - 1);
  cv::Vec2d origin;
  cv::Vec2i extent;
  for (int axis = 0; axis < 2; ++axis) {
    origin[axis] = std::floor(std::min(0.0, across[axis]) + std::min(0.0, down[axis]));
    const double end = std::max(0.0, across[axis]) + std::max(0.0, down[axis]);
    extent[axis] = static_cast<int>(end - origin[axis]) + 1;
  }
  const cv::Matx22d inverse = forward.inv();
  const cv::Vec2d shift = inverse * origin;
  return {.sample = sample,
          .turn = turn,
          .to_sample = {inverse(0, 0), inverse(0, 1), shift[0], inverse(1, 0), inverse(1, 1),
                        shift[1], 0, 0, 1},
          .region = {0, 0, extent[0], extent[1]}};
}

View MakeView(const Atlas& atlas, int sample, const Turn& turn, const cv::Matx22d& warp) {
  // A square of this many pixels costs little, and a part of this aspect ratio has patches enough.
  constexpr int kFreePixels = 1 << 21;
  constexpr int kMaxAspectRatio = 4;
  View view = MakeWholeView(atlas, sample, turn, warp);
  if (turn(0, 0) != 0) return view;
  const int axis = view.region.width > view.region.height ? 0 : 1;
  int& length = axis == 0 ? view.region.width : view.region.height;
  const int shown = std::max(kMaxAspectRatio * ShortSide(view.region.size()), kFreePixels / length);
  if (shown >= length) return view;
  // The part is centred on what the sample's mask leaves.
  const Original& original = atlas.samples[sample];
  const cv::Rect usable = original.usable.empty() || original.straightening
                              ? cv::Rect({}, original.extent())
                              : cv::boundingRect(original.usable);
  const cv::Point centre = (usable.tl() + usable.br()) / 2;
  const cv::Vec2d in_view = Projected(view.to_sample.inv(), cv::Vec2d(centre.x, centre.y));
  cv::Matx33d shift = cv::Matx33d::eye();
  shift(axis, 2) = std::clamp(cvRound(in_view[axis]) - shown / 2, 0, length - shown);
  view.to_sample = view.to_sample * shift;
  length = shown;
  return view;
}

absl::StatusOr<std::vector<cv::Rect>> LayOutRegions(const std::vector<cv::Size>& sizes) {
  // One column keeps the rows of each view close in memory, so shelves must be clearly smaller.
  constexpr double kMinSaving = 1.5;
  std::vector<cv::Rect> best = InColumns(sizes);
  double least = AreaOf(best) / kMinSaving;
  int widest = 1;
  for (const cv::Size size : sizes) widest = std::max(widest, size.width);
  for (int width = widest; width <= kMaxSourceSide && sizes.size() > 1; width += width / 4 + 1) {
    std::vector<cv::Rect> regions = OnShelves(sizes, width);
    if (AreaOf(regions) >= least) continue;
    least = AreaOf(regions);
    best = std::move(regions);
  }
  if (std::isinf(least)) {
    return Invalid("samples: together they do not fit ", kMaxSourceSide, "x", kMaxSourceSide,
                   " pixels; use fewer or smaller ones, or fewer turns");
  }
  return best;
}

absl::Status LayOut(Atlas& atlas) {
  std::vector<cv::Size> sizes(atlas.views.size());
  std::ranges::transform(atlas.regions(), sizes.begin(), &cv::Rect::size);
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<cv::Rect> regions, LayOutRegions(sizes));
  for (size_t i = 0; i < regions.size(); ++i) atlas.views[i].region = regions[i];
  TEXSYNTH_ASSERT(regions.empty() || IsLaidOut(atlas));
  return absl::OkStatus();
}

bool IsLaidOut(const Atlas& atlas) {
  const std::vector<cv::Rect> regions = atlas.regions();
  for (size_t i = 0; i < regions.size(); ++i) {
    for (size_t j = 0; j < i; ++j) {
      if (!(regions[i] & regions[j]).empty()) return false;
    }
  }
  return !regions.empty() && regions[0].tl() == cv::Point() && !std::isinf(AreaOf(regions));
}

cv::Vec2d PositionInSample(const Original& sample, const View& view, const cv::Vec2d& in_view) {
  cv::Vec2d position = in_view;
  MoveToSample(sample, view, {&position, 1});
  return position;
}

cv::Matx33d ResolutionChange(const cv::Vec2d& scale) {
  return {scale[0], 0, (scale[0] - 1) / 2, 0, scale[1], (scale[1] - 1) / 2, 0, 0, 1};
}

int CommonType(int a, int b) {
  const bool color = CV_MAT_CN(a) >= 3 || CV_MAT_CN(b) >= 3;
  const bool alpha = CV_MAT_CN(a) % 2 == 0 || CV_MAT_CN(b) % 2 == 0;
  return CV_MAKETYPE(std::max(CV_MAT_DEPTH(a), CV_MAT_DEPTH(b)), (color ? 3 : 1) + (alpha ? 1 : 0));
}

cv::Mat Pack(const std::vector<cv::Mat>& images, const std::vector<cv::Rect>& regions) {
  if (images.size() == 1) return images.front();
  cv::Rect bounds;
  int type = CV_8UC1;
  for (size_t i = 0; i < images.size(); ++i) {
    bounds |= regions[i];
    type = CommonType(type, images[i].type());
  }
  cv::Mat atlas = cv::Mat::zeros(bounds.size(), type);
  for (size_t i = 0; i < images.size(); ++i) {
    Convert(images[i], atlas.depth(), atlas.channels()).copyTo(atlas(regions[i]));
  }
  return atlas;
}

}  // namespace texsynth
