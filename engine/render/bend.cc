#include "engine/render/bend.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <span>

#include "engine/image/angles.h"
#include "engine/render/piece_reader.h"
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

// Sets a row of `bent` from `x` on to what `flat` has at `positions`.
void CopyRun(const Mapping& flat, const PieceReader reader, std::span<const cv::Vec2d> positions,
             int x, int y, Mapping& bent) {
  cv::Rect view;
  const Canvas canvas = flat.canvas;
  Source* sources = bent.sources[y];
  Fraction* fractions = bent.fractions[y];
  uint8_t* locks = flat.locked.empty() ? nullptr : bent.locked[y];
  for (const cv::Vec2d& position : positions) {
    const cv::Point fine(cvRound(position[0] * kFractionUnit),
                         cvRound(position[1] * kFractionUnit));
    const cv::Point within(fine.x & (kFractionUnit - 1), fine.y & (kFractionUnit - 1));
    const cv::Point pixel = NearestPixel(canvas, (fine - within) / kFractionUnit);
    const Fraction offset(static_cast<int8_t>(within.x - kFractionUnit / 2),
                          static_cast<int8_t>(within.y - kFractionUnit / 2));
    if (reader.IsWarped(pixel)) {
      if (const cv::Point source = PositionOf(reader.SourceOf(pixel)); !view.contains(source))
        view = flat.atlas.views[flat.atlas.ViewAt(source)].region;
      const cv::Point2d at =
          reader.PositionNear(pixel, cv::Point2d(offset[0], offset[1]) / kFractionUnit);
      SplitPosition({std::clamp<double>(at.x, view.x, view.br().x - 1),
                     std::clamp<double>(at.y, view.y, view.br().y - 1)},
                    sources[x], fractions[x]);
    } else {
      sources[x] = reader.SourceOf(pixel);
      fractions[x] = offset;
    }
    if (locks != nullptr) locks[x] = flat.locked(pixel);
    ++x;
  }
}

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
    const PieceReader reader(flat);
    std::vector<cv::Vec2d> positions;
    for (int y = begin; y < end; ++y) {
      const Tap row(y, size.height, bend.grid.height);
      for (int x = 0, next = 0; x < size.width; x = next) {
        while (next < size.width && columns[next].block == columns[x].block) ++next;
        const int index = row.block * bend.grid.width + columns[x].block;
        if (!bend.blocks[index]) continue;
        const auto [left, middle, right] = AlongRow(*bend.blocks[index], row);
        positions.resize(next - x);
        for (int i = x; i < next; ++i) positions[i - x] = columns[i].Of(left, middle, right);
        if (bend.twist != cv::Point()) {
          for (cv::Vec2d& at : positions) at = bend.Untwisted(at, flat.canvas.size);
        }
        CopyRun(flat, reader, positions, x, y, bent);
        std::fill(bent.headings[y] + x, bent.headings[y] + next, headings[index]);
      }
    }
  }));
  return bent;
}

}  // namespace texsynth
