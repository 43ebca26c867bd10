#include "engine/render/bend.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/image/angles.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// A pixel along one axis: its block, and the weights of that block's control points.
struct Tap {
  Tap(int pixel, int length, int blocks) {
    const double at = (pixel + 0.5) * blocks / length;
    block = static_cast<int>(at);
    const double t = at - block;
    weights = {(1 - t) * (1 - t) / 2, 0.5 + t * (1 - t), t * t / 2};
  }

  cv::Vec2d Of(const cv::Vec2d& a, const cv::Vec2d& b, const cv::Vec2d& c) const {
    return {weights[0] * a[0] + weights[1] * b[0] + weights[2] * c[0],
            weights[0] * a[1] + weights[1] * b[1] + weights[2] * c[1]};
  }

  int block;
  std::array<double, 3> weights;
};

// The control points of the block's curve along one row of pixels.
std::array<cv::Vec2d, 3> AlongRow(const Bend::Block& block, const Tap& row) {
  return {row.Of(block[0], block[3], block[6]), row.Of(block[1], block[4], block[7]),
          row.Of(block[2], block[5], block[8])};
}

uint8_t HeadingOf(const Bend::Block& block) {
  return static_cast<uint8_t>(cvRound(-DegreesOf(block[5] - block[3]) * 256 / 360) & 255);
}

// Reads a mapping between its pixels.
class Reader {
 public:
  explicit Reader(const Mapping& flat) : flat_(flat) {}

  void Copy(const cv::Vec2d& position, cv::Point to, Mapping& bent) {
    const cv::Point pixel = NearestPixel(flat_.canvas, position);
    const cv::Vec2d offset(position[0] - cvFloor(position[0]) - 0.5,
                           position[1] - cvFloor(position[1]) - 0.5);
    if (bent.locked.data != nullptr) bent.locked(to) = flat_.locked(pixel);
    const Source source = flat_.sources(pixel);
    if (!flat_.IsWarped(pixel)) {
      const auto fraction = [](double at) { return cv::saturate_cast<int8_t>(at * kFractionUnit); };
      bent.sources(to) = source;
      bent.fractions(to) = {fraction(offset[0]), fraction(offset[1])};
      return;
    }
    if (!region_.contains(PositionOf(source)))
      region_ = flat_.atlas.views[flat_.atlas.ViewAt(PositionOf(source))].region;
    const cv::Vec2d at = PositionNear(flat_, pixel, offset);
    bent.Set(to, {std::clamp<double>(at[0], region_.x, region_.br().x - 1),
                  std::clamp<double>(at[1], region_.y, region_.br().y - 1)});
  }

 private:
  const Mapping& flat_;
  // The view that was last read.
  cv::Rect region_;
};

}  // namespace

std::optional<cv::Vec2d> Bend::At(cv::Point pixel) const {
  const Tap column(pixel.x, canvas.size.width, grid.width);
  const Tap row(pixel.y, canvas.size.height, grid.height);
  const std::optional<Block>& block = blocks[row.block * grid.width + column.block];
  if (!block) return std::nullopt;
  const auto [left, middle, right] = AlongRow(*block, row);
  return column.Of(left, middle, right);
}

cv::Vec2d Bend::Untwisted(cv::Vec2d position, cv::Size flat) const {
  if (twist.x != 0) position[0] -= twist.x * cvFloor((position[1] - seam) / flat.height);
  if (twist.y != 0) position[1] -= twist.y * cvFloor((position[0] - seam) / flat.width);
  return position;
}

absl::StatusOr<Mapping> Bent(const Mapping& flat, const Bend& bend, const Context& context) {
  const cv::Size size = bend.canvas.size;
  Mapping bent{.atlas = flat.atlas,
               .canvas = bend.canvas,
               .sources = SourceMap(size, flat.sources(0, 0)),
               .fractions = cv::Mat_<Fraction>::zeros(size),
               .blend_radius = flat.blend_radius,
               .discrete = flat.discrete,
               .headings = cv::Mat1b(size, 0)};
  if (!flat.locked.empty()) bent.locked = cv::Mat1b(size, 0);
  std::vector<Tap> columns;
  columns.reserve(size.width);
  for (int x = 0; x < size.width; ++x) columns.emplace_back(x, size.width, bend.grid.width);
  std::vector<uint8_t> headings(bend.blocks.size());
  std::ranges::transform(bend.blocks, headings.begin(),
                         [](const auto& block) { return block ? HeadingOf(*block) : 0; });
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(size.width, size.height, [&](int begin, int end) {
    Reader reader(flat);
    for (int y = begin; y < end; ++y) {
      const Tap row(y, size.height, bend.grid.height);
      std::array<cv::Vec2d, 3> curve;
      for (int x = 0; x < size.width; ++x) {
        const Tap& column = columns[x];
        const int index = row.block * bend.grid.width + column.block;
        if (!bend.blocks[index]) continue;
        if (x == 0 || columns[x - 1].block != column.block)
          curve = AlongRow(*bend.blocks[index], row);
        reader.Copy(bend.Untwisted(column.Of(curve[0], curve[1], curve[2]), flat.canvas.size),
                    {x, y}, bent);
        bent.headings(y, x) = headings[index];
      }
    }
  }));
  return bent;
}

}  // namespace texsynth
