#include "engine/methods/paint/queue.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "engine/runtime/status.h"

namespace texsynth {

cv::Point MiddleOfPainting(const cv::Mat1b& painted) {
  int64_t count = 0;
  cv::Point2l sum;
  for (int y = 0; y < painted.rows; ++y) {
    const uint8_t* row = painted[y];
    int in_row = 0;
    int sum_x = 0;
    for (int x = 0; x < painted.cols; ++x) {
      in_row += row[x] != 0 ? 1 : 0;
      sum_x += row[x] != 0 ? x : 0;
    }
    count += in_row;
    sum += cv::Point2l(sum_x, int64_t{y} * in_row);
  }
  const cv::Point mean(static_cast<int>(sum.x / count), static_cast<int>(sum.y / count));
  if (painted(mean) != 0) return mean;
  cv::Point nearest;
  int least = INT32_MAX;
  for (int y = 0; y < painted.rows; ++y) {
    for (int x = 0; x < painted.cols; ++x) {
      const cv::Point apart = cv::Point(x, y) - mean;
      if (painted(y, x) == 0 || apart.dot(apart) >= least) continue;
      least = apart.dot(apart);
      nearest = {x, y};
    }
  }
  return nearest;
}

absl::StatusOr<SynthesisQueue> SynthesisQueue::Create(const cv::Mat1b& painted,
                                                      const cv::Point* start, int max_growth,
                                                      const Context& context) {
  SynthesisQueue queue;
  queue.max_growth_ = max_growth;
  queue.growth_.create(painted.size());
  // Rings one pixel wide. Within each, pixels keep their scanline order.
  std::vector<std::vector<Source>> rings(painted.rows + painted.cols);
  for (int y = 0; y < painted.rows; ++y) {
    TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
    for (int x = 0; x < painted.cols; ++x) {
      queue.growth_(y, x) = painted(y, x) != 0 ? 0 : kNotQueued;
      if (painted(y, x) == 0) continue;
      const cv::Point apart = cv::Point(x, y) - (start != nullptr ? *start : cv::Point(x, 0));
      rings[static_cast<int>(std::sqrt(apart.ddot(apart)))].push_back(SourceAt({x, y}));
    }
  }
  for (std::vector<Source>& ring : rings) {
    TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
    queue.pixels_.insert(queue.pixels_.end(), ring.begin(), ring.end());
    ring = std::vector<Source>();
  }
  return queue;
}

cv::Point SynthesisQueue::Pop() {
  const cv::Point point = PositionOf(pixels_.front());
  pixels_.pop_front();
  return point;
}

void SynthesisQueue::Grow(cv::Point from, cv::Point neighbor) {
  if (growth_(neighbor) != kNotQueued || growth_(from) >= max_growth_) return;
  growth_(neighbor) = growth_(from) + 1;
  pixels_.push_back(SourceAt(neighbor));
}

}  // namespace texsynth
