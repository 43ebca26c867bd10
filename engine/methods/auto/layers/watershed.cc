#include "engine/methods/auto/layers/watershed.h"

#include <algorithm>
#include <array>
#include <opencv2/core.hpp>

#include "engine/image/points.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

constexpr int kLargestStep = 254;

uint8_t StepBetween(const cv::Vec4b& a, const cv::Vec4b& b) {
  int step = 0;
  for (int c = 0; c < 4; ++c) step = std::max(step, std::abs(a[c] - b[c]));
  return std::min(step, kLargestStep);
}

}  // namespace

absl::Status SnapToEdges(const Canvas& canvas, const Features& colors, const SourceMap& sources,
                         cv::Mat1b& sides, const Context& context) {
  // The flood jumps about, so all that it reads of a pixel lies together.
  struct Node {
    // The steps in colour to the neighbours on the right and below, if either pixel is undecided.
    std::array<uint8_t, 2> steps;
    uint8_t side;
    // The lowest priority at which it is queued, plus 1; 0 if it is not queued.
    uint8_t offered;
  };
  cv::Mat4b storage(sides.size());
  const auto node = [first = storage.ptr<Node>(), width = size_t{1} * sides.cols](
                        cv::Point at) -> Node& { return first[at.y * width + at.x]; };
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(sides.cols, sides.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      const uint8_t* row = sides[y];
      const uint8_t* below = sides[Wrap(y + 1, sides.rows)];
      for (int x = 0, width = sides.cols; x < width; ++x) {
        const int right = x + 1 < width ? x + 1 : 0;
        Node own{.side = row[x]};
        if (row[x] == kUndecided || row[right] == kUndecided || below[x] == kUndecided) {
          const cv::Vec4b& color = colors(PositionOf(sources(y, x)));
          own.steps = {StepBetween(color, colors(PositionOf(sources(y, right)))),
                       StepBetween(color, colors(PositionOf(sources(Wrap(y + 1, sides.rows), x))))};
        }
        node({x, y}) = own;
      }
    }
  }));

  struct Offer {
    cv::Point pixel;
    uint8_t side;
  };
  std::array<std::vector<Offer>, kLargestStep + 1> queues;
  std::array<size_t, kLargestStep + 1> heads = {};
  size_t lowest = 0;
  // `way` indexes kNeighbourSteps, and leads from `from` to `to`.
  const auto offer = [&](const Node& from, cv::Point to, int way) {
    Node& next = node(to);
    const int step = (way < 2 ? from : next).steps[way % 2];
    if (next.side != kUndecided || (next.offered != 0 && next.offered <= step + 1)) return;
    next.offered = step + 1;
    queues[step].push_back({to, from.side});
    lowest = std::min<size_t>(lowest, step);
  };
  for (int y = 0; y < sides.rows; ++y) {
    const uint8_t* row = sides[y];
    const uint8_t* end = row + sides.cols;
    for (const uint8_t* at = row; (at = std::find(at, end, kUndecided)) != end; ++at) {
      const cv::Point pixel(static_cast<int>(at - row), y);
      for (int way = 0; way < 4; ++way) {
        cv::Point from = pixel + kNeighbourSteps[way];
        if (canvas.Locate(from) && node(from).side != kUndecided)
          offer(node(from), pixel, (way + 2) % 4);
      }
    }
  }
  sides = sides == kUpper;
  while (lowest < queues.size()) {
    if (heads[lowest] == queues[lowest].size()) {
      queues[lowest].clear();
      heads[lowest++] = 0;
      continue;
    }
    const Offer next = queues[lowest][heads[lowest]++];
    Node& own = node(next.pixel);
    if (own.side != kUndecided) continue;
    sides(next.pixel) = own.side = next.side;
    for (int way = 0; way < 4; ++way) {
      if (cv::Point to = next.pixel + kNeighbourSteps[way]; canvas.Locate(to)) offer(own, to, way);
    }
  }
  return absl::OkStatus();
}

}  // namespace texsynth
