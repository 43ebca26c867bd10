#include "engine/pipeline/texels.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>
#include <opencv2/imgproc.hpp>

#include "engine/analysis/texel_grid.h"
#include "engine/image/points.h"
#include "engine/pipeline/art_direction.h"
#include "engine/render/tile_sheet.h"
#include "engine/runtime/assert.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// An output or a tile of fewer texels a side leaves patches no room.
constexpr int kMinTexels = 8;

int Length(cv::Size size, int axis) { return axis == 0 ? size.width : size.height; }
bool Wraps(const Canvas& canvas, int axis) { return axis == 0 ? canvas.wrap_x : canvas.wrap_y; }
int FloorDivide(int value, int divisor) { return (value - Wrap(value, divisor)) / divisor; }

std::optional<TexelGrid> GridOf(const Material& material, const cv::Mat1b& usable) {
  // A mosaic of many colours may happen to have even joints and tiles. In pixel art, nearly every
  // line of the grid has an edge somewhere.
  constexpr double kMinDensity = 0.6;
  const cv::Mat& pixels = MainMap(material).image.pixels;
  if (pixels.size() != usable.size()) return std::nullopt;
  const std::optional<TexelGrid> grid = FindTexelGrid(pixels, usable);
  if (!grid || (grid->density < kMinDensity && !IsDiscrete(material, usable.size())))
    return std::nullopt;
  return grid;
}

// What keeps a job from copying whole blocks; empty if nothing does.
std::string Obstacle(const Request& request, const Plan& plan) {
  if (request.method != "auto") return absl::StrCat("the method ", request.method);
  if (request.target && !request.samples[0].has_guide()) return "a target";
  if (!request.more_targets.empty()) return "a further target";
  if (IsBent(request)) return "--direction";
  if (std::ranges::any_of(request.angle,
                          [](double angle) { return std::remainder(angle, 90) != 0; }))
    return "such an --angle";
  if (plan.job.is_photo) return request.photo ? "--photo" : "--corners";
  for (const char* name : {"fit_period", "blend", "equalize"}) {
    const auto option = request.options.find(name);
    if (option != request.options.end() && option->second == OptionValue(true))
      return absl::StrCat("the option ", name);
  }
  return "";
}

bool EdgesAreEqual(const cv::Mat& pixels, int axis) {
  return axis == 0 ? cv::norm(pixels.col(0), pixels.col(pixels.cols - 1), cv::NORM_INF) == 0
                   : cv::norm(pixels.row(0), pixels.row(pixels.rows - 1), cv::NORM_INF) == 0;
}

// The pixels of `image` at `places`, which are positions in a picture of `size`.
cv::Mat PixelsAt(const cv::Mat& image, cv::Size size, const cv::Mat_<cv::Point>& places) {
  cv::Mat result(places.size(), image.type());
  ForPoints({{}, places.size()}, [&](cv::Point texel) {
    const cv::Point at = places(texel);
    std::memcpy(result.ptr(texel.y, texel.x),
                image.ptr(at.y * image.rows / size.height, at.x * image.cols / size.width),
                image.elemSize());
  });
  return result;
}

}  // namespace

std::optional<TexelJob> TexelJob::Find(const Request& request, const Plan& plan,
                                       const Inputs& inputs, std::vector<std::string>& warnings) {
  std::vector<TexelGrid> grids;
  int block = 0;
  for (size_t s = 0; s < inputs.samples.size(); ++s) {
    if (const auto grid = GridOf(inputs.samples[s], inputs.usable[s])) {
      grids.push_back(*grid);
      block = std::gcd(block, grid->block);
    }
  }
  if (grids.empty()) return std::nullopt;
  const cv::Size size = plan.job.canvas.size / (request.tileset ? kSheetSide : 1);
  std::string obstacle = Obstacle(request, plan);
  if (grids.size() < inputs.samples.size() || block == 1) obstacle = "a mix with another grid";
  if (obstacle.empty() && ShortSide(size) <= (request.tileset ? kMinTexels - 1 : 1) * block)
    obstacle = "so small a size";
  if (!obstacle.empty()) {
    warnings.push_back(absl::StrCat("a sample is pixel art enlarged ", grids[0].block,
                                    " times, but ", obstacle, " does not keep its blocks whole"));
    return std::nullopt;
  }
  if (size != size / block * block && (!KeepsSample(request) || request.extend)) {
    warnings.push_back(absl::StrCat("the sample is pixel art in blocks of ", block, "x", block,
                                    ", so a size of ", Describe(size),
                                    " cuts the blocks at its edge; use a multiple of ", block));
  }

  TexelJob job(request, plan, block);
  job.inputs_.is_pixel_art = true;
  job.inputs_.stones = inputs.stones;
  job.canvas_ = plan.job.canvas;
  for (size_t s = 0; s < grids.size(); ++s) {
    const cv::Mat& pixels = MainMap(inputs.samples[s]).image.pixels;
    std::array<Axis, 2>& axes = job.axes_.emplace_back();
    for (const int axis : {0, 1}) {
      const int length = Length(pixels.size(), axis);
      const int offset = (axis == 0 ? grids[s].offset.x : grids[s].offset.y) % block;
      // If the picture tiles, or is made to, the cut blocks at its two ends are one texel.
      const bool is_kept = s == 0 && KeepsSample(request);
      const bool may_join = offset > 0 && length % block == 0 &&
                            (!is_kept || (Wraps(job.canvas_, axis) && !request.extend));
      const bool wraps = may_join && EdgesAreEqual(pixels, axis);
      const bool joins = wraps || (may_join && is_kept && request.make_tileable);
      const int origin = joins || offset == 0 ? offset : offset - block;
      axes[axis] = {origin, (length - origin + block - 1) / block, wraps};
    }
    job.AddSample(inputs, s);
  }
  cv::Size& texels = job.plan_.job.canvas.size;
  texels = {job.PlaceCanvas(request, 0), job.PlaceCanvas(request, 1)};
  if (!inputs.target.empty())
    cv::resize(inputs.target, job.inputs_.target, texels, 0, 0, cv::INTER_NEAREST);
  return job;
}

cv::Rect TexelJob::BlockOf(size_t sample, cv::Point texel) const {
  const auto& [across, down] = axes_[sample];
  return cv::Rect(texel * factor_ + cv::Point(across.origin, down.origin),
                  cv::Size(factor_, factor_)) &
         cv::Rect({}, originals_[sample].size);
}

void TexelJob::AddSample(const Inputs& inputs, size_t sample) {
  const cv::Mat1b& usable = inputs.usable[sample];
  originals_.push_back(
      {.size = usable.size(), .usable = usable, .scaling = inputs.scalings[sample]});
  inputs_.scalings.emplace_back();
  const cv::Size size(axes_[sample][0].texels, axes_[sample][1].texels);
  const bool has_hole = sample == 0 && !inputs.hole.empty();
  plan_.given_sizes[sample] = plan_.job.samples[sample] = size;
  cv::Mat1b& reduced = inputs_.usable.emplace_back(size);
  cv::Mat_<cv::Point> places(size);
  if (has_hole) inputs_.hole = cv::Mat1b(size, 0);
  ForPoints({{}, size}, [&](cv::Point texel) {
    const cv::Rect block = BlockOf(sample, texel);
    cv::Point& place = places(texel) = block.tl() + cv::Point(block.size() / 2);
    reduced(texel) = 255;
    ForPoints(block, [&](cv::Point at) {
      reduced(texel) &= usable(at);
      if (has_hole && inputs.hole(place) != 0) place = at;
    });
    // A block that a hole only cuts into still shows its colour, and is completed with that.
    if (has_hole) inputs_.hole(texel) = inputs.hole(place);
  });
  inputs_.originals.push_back({.size = size, .usable = reduced});
  inputs_.reports.emplace_back();
  for (Map& map : inputs_.samples.emplace_back(inputs.samples[sample]))
    map.image.pixels = PixelsAt(map.image.pixels, usable.size(), places);
  if (!inputs.guides.empty())
    inputs_.guides.push_back(PixelsAt(inputs.guides[sample], usable.size(), places));
  if (!has_hole) return;
  hole_ = inputs.hole;
  intact_ = places;
}

// Fills in `places_` for one axis, and returns the length of the reduced canvas.
int TexelJob::PlaceCanvas(const Request& request, int axis) {
  const int length = Length(canvas_.size, axis);
  std::vector<Place>& places = places_[axis];
  if (!KeepsSample(request)) {
    // Each tile of a sheet starts a grid of its own.
    const int tiles = request.tileset ? kSheetSide : 1;
    const int tile = length / tiles;
    const int per_tile = (tile + factor_ - 1) / factor_;
    for (int i = 0; i < length; ++i)
      places.push_back({i / tile * per_tile + i % tile / factor_, i % tile % factor_});
    return tiles * per_tile;
  }
  // The grid is that of the kept sample, which lies in the middle of both canvases.
  const Axis& kept = axes_[0][axis];
  const int origin = (length - Length(originals_[0].size, axis)) / 2 + kept.origin;
  const int first = FloorDivide(-origin, factor_);
  const int last = FloorDivide(length - 1 - origin, factor_);
  int texels = kept.texels + 2 * std::max(-first, last + 1 - kept.texels);
  if (Wraps(canvas_, axis))
    texels = std::max(kept.texels, length % factor_ == 0 ? length / factor_ : last + 1 - first);
  for (int i = 0; i < length; ++i) {
    places.push_back({Wrap(FloorDivide(i - origin, factor_) + (texels - kept.texels) / 2, texels),
                      Wrap(i - origin, factor_)});
  }
  return texels;
}

// The pixel of a sample that lies `within` the block of `texel`, or the nearest that it has.
cv::Point TexelJob::PixelOf(int sample, cv::Point texel, cv::Point within) const {
  const auto along = [&](int axis, int index, int offset) {
    const Axis& grid = axes_[sample][axis];
    const int length = Length(originals_[sample].size, axis);
    const int pixel = grid.origin + index * factor_ + offset;
    return grid.wraps ? Wrap(pixel, length) : std::clamp(pixel, 0, length - 1);
  };
  const cv::Point pixel(along(0, texel.x, within.x), along(1, texel.y, within.y));
  return sample == 0 && !hole_.empty() && hole_(pixel) != 0 ? intact_(texel) : pixel;
}

absl::StatusOr<Mapping> TexelJob::Enlarge(const Mapping& solved, const Context& context) const {
  TEXSYNTH_ASSERT(solved.canvas.size == plan_.job.canvas.size && solved.coverage.empty());
  Mapping mapping{.atlas = {originals_},
                  .canvas = canvas_,
                  .sources = SourceMap(canvas_.size),
                  .discrete = true,
                  .has_variants = solved.has_variants};
  std::vector<cv::Matx33d> to_view;
  for (const View& view : solved.atlas.views) {
    mapping.atlas.views.push_back(MakeWholeView(mapping.atlas, view.sample, view.turn));
    to_view.push_back(mapping.atlas.views.back().to_sample.inv());
  }
  TEXSYNTH_RETURN_IF_ERROR(LayOut(mapping.atlas));
  const auto enlarge_row = [&](int y) {
    const Place row = places_[1][y];
    int index = 0;
    cv::Point texel;
    for (int x = 0; x < canvas_.size.width; ++x) {
      const Place column = places_[0][x];
      if (x == 0 || column.within == 0) {
        const cv::Point source = PositionOf(solved.sources(row.texel, column.texel));
        index = solved.atlas.ViewAt(source);
        const View& seen = solved.atlas.views[index];
        const Original& reduced = solved.atlas.samples[seen.sample];
        const cv::Point local = source - seen.region.tl();
        const cv::Vec2d at = PositionInSample(reduced, seen, cv::Vec2d(local.x, local.y));
        texel = {Wrap(cvRound(at[0]), reduced.size.width),
                 Wrap(cvRound(at[1]), reduced.size.height)};
      }
      // Other maps may have detail within a block, which turns with it.
      const View& view = mapping.atlas.views[index];
      const cv::Vec2d middle = cv::Vec2d::all((factor_ - 1) / 2.0);
      const cv::Vec2d within =
          middle + view.turn.t() * (cv::Vec2d(column.within, row.within) - middle);
      const cv::Point pixel = PixelOf(view.sample, texel, {cvRound(within[0]), cvRound(within[1])});
      const cv::Vec3d local = to_view[index] * cv::Vec3d(pixel.x, pixel.y, 1);
      mapping.sources(y, x) =
          SourceAt(view.region.tl() + cv::Point(cvRound(local[0]), cvRound(local[1])));
    }
  };
  TEXSYNTH_RETURN_IF_ERROR(
      context.ParallelRows(canvas_.size.width, canvas_.size.height, [&](int begin, int end) {
        for (int y = begin; y < end; ++y) enlarge_row(y);
      }));
  return mapping;
}

}  // namespace texsynth
