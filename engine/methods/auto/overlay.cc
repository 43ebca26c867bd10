#include "engine/methods/auto/overlay.h"

#include <algorithm>
#include <cstring>
#include <opencv2/core.hpp>

#include "engine/image/difference.h"
#include "engine/match/pixel_errors.h"

namespace texsynth {
namespace {

// More than any cut costs, so that no empty pixel is left out.
constexpr int kMustTake = 1 << 30;

template <typename T>
cv::Mat_<T> Thinned(const cv::Mat_<T>& values, int stride) {
  if (stride == 1 || values.empty()) return values;
  cv::Mat_<T> thin((values.size() + cv::Size(stride - 1, stride - 1)) / stride);
  for (int y = 0; y < thin.rows; ++y) {
    const T* in = values[y * stride];
    T* out = thin[y];
    for (int x = 0, width = thin.cols; x < width; ++x) {
      std::memcpy(static_cast<void*>(out + x), in + x * stride, sizeof(T));
    }
  }
  return thin;
}

cv::Mat1b Thickened(const cv::Mat1b& thin, int stride, cv::Size size) {
  if (stride == 1) return thin;
  cv::Mat1b mask(size);
  std::vector<uint8_t> row(static_cast<size_t>(thin.cols) * stride);
  for (int y = 0; y < size.height; ++y) {
    const uint8_t* in = thin[y / stride];
    for (int phase = 0; phase < stride && y % stride == 0; ++phase) {
      for (int x = 0, width = thin.cols; x < width; ++x) row[x * stride + phase] = in[x];
    }
    std::copy_n(row.begin(), size.width, mask[y]);
  }
  return mask;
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

// Mixes each error with the mean of the known ones around it. A cut that follows single errors
// winds through chance agreements of grain; this one keeps to where the patches really agree. Exact
// agreement, which is a patch going on, stays free.
void Soften(cv::Mat1w& errors, const cv::Mat1b& known, int reach) {
  const auto pass = [&](const cv::Mat1w& from, cv::Mat1w& to, cv::Point step) {
    const cv::Rect inner(step, from.size() - cv::Size(step * 2));
    from.copyTo(to);
    const ptrdiff_t apart = step.y * from.cols + step.x;
    for (int y = inner.y; y < inner.br().y; ++y) {
      const uint16_t* in = from[y];
      const uint8_t* counts = known[y];
      uint16_t* __restrict out = to[y];
      for (int x = inner.x, end = inner.br().x; x < end; ++x) {
        const uint16_t own = in[x];
        const uint16_t before = in[x - apart];
        const uint16_t after = in[x + apart];
        const uint16_t a = counts[x - apart] != 0 ? before : own;
        const uint16_t b = counts[x + apart] != 0 ? after : own;
        const uint16_t sides = (a + b + 1) >> 1;
        const uint16_t mixed = (own + sides + 1) >> 1;
        out[x] = own == 0 ? 0 : mixed;
      }
    }
  };
  cv::Mat1w other;
  for (int apart = 1; apart <= reach; apart *= 2) {
    pass(errors, other, {apart, 0});
    pass(other, errors, {0, apart});
  }
}

}  // namespace

int CutError(const Sample& sample, Source here, Source next, cv::Point step) {
  const cv::Point a = PositionOf(here);
  const cv::Point b = PositionOf(next);
  // Where a patch has nothing to go on with, its own last pixel stands in.
  const auto error = [&](cv::Point last, cv::Point expected, cv::Point actual) {
    const bool exists = expected.inside({{}, sample.size()}) && sample.usable(expected) != 0;
    return SquaredDifference(sample.features(exists ? expected : last), sample.features(actual));
  };
  // A little over their mean, as a new cut is charged the larger of its two pixels' errors.
  return (error(a, a + step, b) + error(b, b - step, a)) * 3 / 5;
}

Overlay::Overlay(const Task& task, cv::Rect rect, const Patchwork::Window& window, int band,
                 int stride)
    : sample_(task.sample),
      window_(window),
      stride_(stride),
      locked_(LocksIn(task.locked, rect)),
      features_(Thinned(window.features, stride)),
      known_(Thinned(window.known, stride)),
      thin_locked_(Thinned(locked_, stride)) {
  const Canvas& canvas = task.canvas;
  const cv::Size size = known_.size();
  const cv::Point inset(std::min(band / stride, (size.width - 1) / 2),
                        std::min(band / stride, (size.height - 1) / 2));
  problem_.core = {inset, size - cv::Size(inset * 2)};
  problem_.open = {
      !canvas.wrap_y && rect.y == 0, !canvas.wrap_x && rect.br().x == canvas.size.width,
      !canvas.wrap_y && rect.br().y == canvas.size.height, !canvas.wrap_x && rect.x == 0};
  problem_.stake.create(size);
  std::transform(known_[0], known_[0] + size.area(), problem_.stake[0],
                 [](uint8_t known) { return known != 0 ? 0 : kMustTake; });
  StakeOldCuts();
}

// A pixel that is left out keeps the old cuts to its right and below it. On a thinned grid, cuts
// are looked for along the rows and columns that remain.
void Overlay::StakeOldCuts() {
  const SourceMap& sources = window_.sources;
  const auto add = [&](cv::Point at, cv::Point step) {
    const cv::Point next = at + step;
    if (sources(at) == kNoSource || sources(next) == kNoSource) return;
    const int error = CutError(sample_, sources(at), sources(next), step);
    if (!locked_.empty() && locked_(at) != 0) at = next;
    if (!locked_.empty() && locked_(at) != 0) return;
    problem_.stake(at.y / stride_, at.x / stride_) += error;
    present_cost_ += error;
  };
  for (int y = 0; y < sources.rows; y += stride_) {
    const Source* row = sources[y];
    const int last = std::min(y + stride_, sources.rows - 1);
    const Source* lower = sources[last];
    for (int x = 0, width = sources.cols; x < width; x += stride_) {
      if (row[x] == kNoSource) continue;
      const int end = std::min(x + stride_, width - 1);
      for (int i = x; i < end && row[end] - row[i] != end - i; ++i) {
        if (row[i + 1] != row[i] + 1) add({i, y}, {1, 0});
      }
      if (lower[x] - row[x] == (last - y) * kSourceRow) continue;
      for (int i = y; i < last; ++i) {
        if (sources(i + 1, x) != sources(i, x) + kSourceRow) add({x, i}, {0, 1});
      }
    }
  }
}

cv::Mat1w Overlay::Errors(cv::Point corner) const {
  const Features offered = Thinned(sample_.features({corner, window_.known.size()}), stride_);
  cv::Mat1w errors(known_.size());
  for (int y = 0; y < errors.rows; ++y) {
    uint16_t* __restrict row = errors[y];
    const uint8_t* known = known_[y];
    PixelErrors(features_[y], offered[y], errors.cols, row);
    for (int x = 0, width = errors.cols; x < width; ++x) row[x] = known[x] != 0 ? row[x] : 0;
  }
  Soften(errors, known_, stride_ == 1 ? 2 : 1);
  return errors;
}

std::pair<LoopProblem, int64_t> Overlay::Pose(cv::Point corner) const {
  LoopProblem problem = problem_;
  problem.error = Errors(corner);
  if (locked_.empty()) return {problem, 0};
  // Locked pixels stay whatever the cut does, so it passes them freely; but taking a pixel beside
  // one makes a cut there.
  problem.stake = problem.stake.clone();
  int64_t forced = 0;
  for (int y = 0; y < known_.rows; ++y) {
    for (int x = 0; x < known_.cols; ++x) {
      if (thin_locked_(y, x) != 0) continue;
      for (const cv::Point side : {cv::Point(x - 1, y), {x + 1, y}, {x, y - 1}, {x, y + 1}}) {
        if (!side.inside({{}, known_.size()}) || thin_locked_(side) == 0) continue;
        problem.stake(y, x) -= problem.error(side);
        forced += problem.error(side);
      }
    }
  }
  problem.error.setTo(0, thin_locked_);
  return {problem, forced};
}

int64_t Overlay::CostWith(cv::Point corner) const {
  const auto [problem, forced] = Pose(corner);
  return LoopCostBound(problem) + forced;
}

LoopCut Overlay::Cut(cv::Point corner) const {
  const auto [problem, forced] = Pose(corner);
  const LoopCut cut = CutLoop(problem);
  cv::Mat1b taken = Thickened(cut.inside, stride_, window_.known.size()) | ~window_.known;
  if (!locked_.empty()) taken.setTo(0, locked_);
  return {taken, cut.cost + forced};
}

}  // namespace texsynth
