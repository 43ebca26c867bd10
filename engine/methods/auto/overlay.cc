#include "engine/methods/auto/overlay.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/methods/auto/tune.h"

namespace texsynth {
namespace {

// More than any cut costs, so that no empty pixel is left out.
constexpr int kMustTake = 1 << 30;

int Difference(const uint8_t* a, const uint8_t* b) {
  int sum = 0;
  for (int c = 0; c < 4; ++c) sum += (a[c] - b[c]) * (a[c] - b[c]);
  return sum;
}

template <typename T>
cv::Mat_<T> Thinned(const cv::Mat_<T>& values, int stride) {
  if (stride == 1) return values;
  cv::Mat_<T> thin((values.size() + cv::Size(stride - 1, stride - 1)) / stride);
  for (int y = 0; y < thin.rows; ++y) {
    const T* in = values[y * stride];
    T* out = thin[y];
    for (int x = 0, width = thin.cols; x < width; ++x) out[x] = in[x * stride];
  }
  return thin;
}

cv::Mat1b LocksIn(const cv::Mat1b& locked, cv::Rect rect) {
  if (locked.empty()) return {};
  cv::Mat1b locks(rect.size());
  for (int y = 0; y < rect.height; ++y) {
    const uint8_t* row = locked[Wrap(rect.y + y, locked.rows)];
    for (int x = 0; x < rect.width; ++x) locks(y, x) = row[Wrap(rect.x + x, locked.cols)];
  }
  return cv::countNonZero(locks) > 0 ? locks : cv::Mat1b();
}

}  // namespace

int CutError(const Sample& sample, Source here, Source next, cv::Point step) {
  const auto error = [&](cv::Point expected, cv::Point actual) {
    if (!expected.inside({{}, sample.size()}) || sample.usable(expected) == 0) return -1;
    return Difference(sample.features(expected).val, sample.features(actual).val);
  };
  const cv::Point a = PositionOf(here);
  const cv::Point b = PositionOf(next);
  const int known = std::max(error(a + step, b), error(b - step, a));
  return known >= 0 ? known : Difference(sample.features(a).val, sample.features(b).val);
}

Overlay::Overlay(const Sample& sample, const Canvas& canvas, const cv::Mat1b& locked, cv::Rect rect,
                 const Patchwork::Window& window, int band, int stride)
    : sample_(sample),
      stride_(stride),
      features_(Thinned(window.features, stride)),
      known_(Thinned(window.known, stride)) {
  if (const cv::Mat1b locks = LocksIn(locked, rect); !locks.empty())
    locked_ = Thinned(locks, stride);
  const cv::Size size = known_.size();
  const cv::Point inset(std::min(band / stride, (size.width - 1) / 2),
                        std::min(band / stride, (size.height - 1) / 2));
  problem_.core = {inset, size - cv::Size(inset * 2)};
  problem_.open = {
      !canvas.wrap_y && rect.y == 0, !canvas.wrap_x && rect.br().x == canvas.size.width,
      !canvas.wrap_y && rect.br().y == canvas.size.height, !canvas.wrap_x && rect.x == 0};
  // A pixel that is left out keeps the old cuts to its right and below it. On a thinned grid, cuts
  // are looked for along the rows and columns that remain.
  problem_.stake = cv::Mat1i(size, 0);
  const auto add = [&](int x, int y, Source here, Source next, cv::Point step) {
    if (here == kNoSource || next == kNoSource) return;
    if (!locked_.empty() && locked_(y / stride, x / stride) != 0) {
      x += step.x;
      y += step.y;
    }
    if (!locked_.empty() && locked_(y / stride, x / stride) != 0) return;
    const int error = CutError(sample, here, next, step);
    problem_.stake(y / stride, x / stride) += error;
    present_cost_ += error;
  };
  for (int y = 0; y < rect.height; ++y) {
    const Source* row = window.sources[y];
    for (int x = 0; x + 1 < rect.width && y % stride == 0; ++x) {
      if (row[x + 1] != row[x] + 1) add(x, y, row[x], row[x + 1], {1, 0});
    }
    if (y + 1 == rect.height) break;
    const Source* lower = window.sources[y + 1];
    for (int x = 0; x < rect.width; x += stride) {
      if (lower[x] != row[x] + kSourceRow) add(x, y, row[x], lower[x], {0, 1});
    }
  }
  problem_.stake.setTo(kMustTake, known_ == 0);
}

std::pair<LoopProblem, int64_t> Overlay::Pose(cv::Point corner) const {
  LoopProblem problem = problem_;
  const cv::Size size = known_.size();
  problem.error.create(size);
  for (int y = 0; y < size.height; ++y) {
    const uint8_t* have = features_.ptr(y);
    const uint8_t* offered = sample_.features.ptr(corner.y + y * stride_, corner.x);
    const uint8_t* known = known_[y];
    int* __restrict error = problem.error[y];
    for (int x = 0, step = 4 * stride_; x < size.width; ++x) {
      error[x] = known[x] != 0 ? Difference(have + 4 * x, offered + x * step) : 0;
    }
  }
  if (locked_.empty()) return {problem, 0};
  // Locked pixels stay whatever the cut does, so it passes them freely; but taking a pixel beside
  // one makes a cut there.
  problem.stake = problem.stake.clone();
  int64_t forced = 0;
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x) {
      if (locked_(y, x) != 0) continue;
      for (const cv::Point side : {cv::Point(x - 1, y), {x + 1, y}, {x, y - 1}, {x, y + 1}}) {
        if (!side.inside({{}, size}) || locked_(side) == 0) continue;
        problem.stake(y, x) -= problem.error(side);
        forced += problem.error(side);
      }
    }
  }
  problem.error.setTo(0, locked_);
  return {problem, forced};
}

int64_t Overlay::CostWith(cv::Point corner) const {
  const auto [problem, forced] = Pose(corner);
  return LoopCostBound(problem) + forced;
}

LoopCut Overlay::Cut(cv::Point corner) const {
  const auto [problem, forced] = Pose(corner);
  LoopCut cut = CutLoop(problem);
  cut.cost += forced;
  cut.inside.setTo(255, known_ == 0);
  if (!locked_.empty()) cut.inside.setTo(0, locked_);
  return cut;
}

}  // namespace texsynth
