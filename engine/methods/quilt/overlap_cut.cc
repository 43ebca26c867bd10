#include "engine/methods/quilt/overlap_cut.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <opencv2/core.hpp>
#include <optional>
#include <vector>

namespace texsynth {
namespace {

constexpr int64_t kUnreachable = std::numeric_limits<int64_t>::max() / 4;

// The cheapest downward cuts from every pixel of a strip to its last row, or to column `end` of
// that row: the paper's cumulative error E (equation 2), summed from the far end.
class StripCuts {
 public:
  explicit StripCuts(const cv::Mat1i& error, std::optional<int> end = std::nullopt)
      : size_(error.size()), totals_(error.total()) {
    for (int y = size_.height - 1; y >= 0; --y) {
      const int* in = error[y];
      int64_t* out = &totals_[static_cast<size_t>(y) * size_.width];
      const int64_t* below = out + size_.width;
      for (int x = 0; x < size_.width; ++x) {
        if (y == size_.height - 1) {
          out[x] = end.value_or(x) == x ? in[x] : kUnreachable;
        } else {
          out[x] = in[x] + std::min({below[std::max(x - 1, 0)], below[x],
                                     below[std::min(x + 1, size_.width - 1)]});
        }
      }
    }
  }

  int64_t CostFrom(int x, int y) const { return totals_[static_cast<size_t>(y) * size_.width + x]; }

  // The cut's column in each row. Above `start` it runs straight.
  std::vector<int> TraceFrom(cv::Point start) const {
    std::vector<int> columns(size_.height, start.x);
    for (int y = start.y + 1; y < size_.height; ++y) {
      const int above = columns[y - 1];
      columns[y] = above;
      for (const int x : {above - 1, above + 1}) {
        if (x >= 0 && x < size_.width && CostFrom(x, y) < CostFrom(columns[y], y)) columns[y] = x;
      }
    }
    return columns;
  }

  std::vector<int> Cheapest() const {
    const auto first = std::min_element(totals_.begin(), totals_.begin() + size_.width);
    return TraceFrom({static_cast<int>(first - totals_.begin()), 0});
  }

 private:
  cv::Size size_;
  std::vector<int64_t> totals_;
};

// One side of the patch, in coordinates that run along it and inward from it.
struct Side {
  bool horizontal = false;
  // Right or bottom.
  bool far = false;
  // A row per step along the side, a column per step inward.
  cv::Mat1i error;
  // How many pixels of each row the canvas keeps.
  std::vector<int> cut;
  // At how many of its ends another overlap meets it.
  int corners = 0;
};

Side MakeSide(const cv::Mat1i& error, int depth, bool horizontal, bool far) {
  Side side{.horizontal = horizontal, .far = far};
  if (depth == 0) return side;
  const int across = horizontal ? error.rows : error.cols;
  const cv::Range range = far ? cv::Range(across - depth, across) : cv::Range(0, depth);
  if (horizontal) {
    cv::transpose(error.rowRange(range), side.error);
  } else {
    error.colRange(range).copyTo(side.error);
  }
  if (far) cv::flip(side.error, side.error, 1);
  side.cut = StripCuts(side.error).Cheapest();
  return side;
}

// The cuts that lead away from one end of `side`: to its other end, or to its midpoint if that
// end is a corner too.
StripCuts LeadingFrom(const Side& side, bool far_end) {
  cv::Mat1i error = side.error;
  std::optional<int> end;
  if (side.corners == 2) {
    const int middle = error.rows / 2;
    error = far_end ? error.rowRange(middle, error.rows) : error.rowRange(0, middle + 1);
    end = side.cut[middle];
  }
  if (!far_end) return StripCuts(error, end);
  cv::Mat1i reversed;
  cv::flip(error, reversed, 0);
  return StripCuts(reversed, end);
}

void Reroute(Side& side, bool far_end, const std::vector<int>& cut) {
  if (far_end) {
    std::copy(cut.begin(), cut.end(), side.cut.rbegin());
  } else {
    std::copy(cut.begin(), cut.end(), side.cut.begin());
  }
}

void JoinAtCorner(Side& vertical, Side& horizontal) {
  const StripCuts down = LeadingFrom(vertical, horizontal.far);
  const StripCuts across = LeadingFrom(horizontal, vertical.far);
  cv::Point crossing;
  int64_t least = kUnreachable;
  for (int y = 0; y < horizontal.error.cols; ++y) {
    const int* shared = vertical.error[horizontal.far ? vertical.error.rows - 1 - y : y];
    for (int x = 0; x < vertical.error.cols; ++x) {
      const int64_t cost = down.CostFrom(x, y) + across.CostFrom(y, x) - shared[x];
      if (cost < least) {
        least = cost;
        crossing = {x, y};
      }
    }
  }
  // Past the crossing, the other cut is the boundary: this one only has to close the corner.
  Reroute(vertical, horizontal.far, down.TraceFrom(crossing));
  Reroute(horizontal, vertical.far, across.TraceFrom({crossing.y, crossing.x}));
}

}  // namespace

cv::Mat1b CutOverlaps(const cv::Mat1i& error, const Overlaps& overlaps) {
  std::array<Side, 4> sides = {
      MakeSide(error, overlaps.left, false, false), MakeSide(error, overlaps.right, false, true),
      MakeSide(error, overlaps.top, true, false), MakeSide(error, overlaps.bottom, true, true)};
  std::vector<std::pair<Side*, Side*>> corners;
  for (Side* vertical : {&sides[0], &sides[1]}) {
    for (Side* horizontal : {&sides[2], &sides[3]}) {
      if (vertical->cut.empty() || horizontal->cut.empty()) continue;
      ++vertical->corners;
      ++horizontal->corners;
      corners.emplace_back(vertical, horizontal);
    }
  }
  for (const auto& [vertical, horizontal] : corners) JoinAtCorner(*vertical, *horizontal);

  cv::Mat1b replaced(error.size(), 255);
  for (const Side& side : sides) {
    const int last = (side.horizontal ? error.rows : error.cols) - 1;
    for (int along = 0; along < std::ssize(side.cut); ++along) {
      for (int inward = 0; inward < side.cut[along]; ++inward) {
        const int across = side.far ? last - inward : inward;
        (side.horizontal ? replaced(across, along) : replaced(along, across)) = 0;
      }
    }
  }
  return replaced;
}

}  // namespace texsynth
