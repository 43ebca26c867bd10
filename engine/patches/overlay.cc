#include "engine/patches/overlay.h"

#include <algorithm>
#include <cstring>
#include <opencv2/core.hpp>

#include "engine/image/features.h"
#include "engine/image/prefetch.h"
#include "engine/match/pixel_errors.h"

namespace texsynth {
namespace {

// More than any cut costs, so that no empty pixel is left out.
constexpr int kMustTake = 1 << 30;

// Usage changes only from block to block, so it is read on every other thinned pixel.
constexpr int kUsageStride = 2;
constexpr int kSourcesPerLine = kCacheLine / sizeof(Source);

std::vector<int> Wrapped(int start, int length, int period) {
  std::vector<int> indices(length);
  for (int i = 0; i < length; ++i) indices[i] = Wrap(start + i, period);
  return indices;
}

template <int kStride, typename T>
void CopyEvery(const T* __restrict from, int count, T* __restrict to) {
  for (int i = 0; i < count; ++i)
    std::memcpy(static_cast<void*>(to + i), static_cast<const void*>(from + i * kStride),
                sizeof *to);
}

// Copies every `stride`th value. The usual strides compile to vector code.
template <typename T>
void CopyEvery(int stride, const T* from, int count, T* to) {
  if (stride == 1) return CopyEvery<1>(from, count, to);
  if (stride == 2) return CopyEvery<2>(from, count, to);
  if (stride == 4) return CopyEvery<4>(from, count, to);
  for (int i = 0; i < count; ++i) to[i] = from[i * stride];
}

// The same for the columns `xs` of a `row` of the canvas, which may wrap at `period`.
template <typename T>
void CopyEveryColumn(int stride, const std::vector<int>& xs, const T* row, int period, T* to) {
  for (int i = 0, size = static_cast<int>(xs.size()); i < size;) {
    const int count = (std::min(size - i, period - xs[i]) + stride - 1) / stride;
    CopyEvery(stride, row + xs[i], count, to + i / stride);
    i += count * stride;
  }
}

cv::Mat1b Thickened(const cv::Mat1b& thin, int stride, cv::Size size) {
  if (stride == 1) return thin;
  cv::Mat1b mask(size);
  for (int y = 0; y < size.height; ++y) {
    uint8_t* const row = mask[y];
    if (y % stride != 0) {
      std::copy_n(mask[y - 1], size.width, row);
      continue;
    }
    // A row of a cut is a few long runs of 0 and 255.
    const uint8_t* const in = thin[y / stride];
    for (int x = 0, end = 0; x < thin.cols; x = end) {
      const void* const other = std::memchr(in + x, 255 - in[x], thin.cols - x);
      end =
          other == nullptr ? thin.cols : static_cast<int>(static_cast<const uint8_t*>(other) - in);
      std::fill(row + x * stride, row + std::min(end * stride, size.width), in[x]);
    }
  }
  return mask;
}

// Mixes each error with the mean of the known ones around it. A cut that follows single errors
// winds through chance agreements of noise, whereas this one keeps to where the patches really
// agree. Exact agreement, as with a coherent patch, stays free.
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
  // Callers go down the seams, on every row or every few.
  for (const cv::Point at : {a, b}) {
    const int ahead = std::min(at.y + 4, sample.features.rows - 1);
    Prefetch(&sample.features(ahead, at.x));
    Prefetch(&sample.usable(ahead, at.x));
  }
  // Where a patch ends at the sample's edge or mask, its own last pixel stands in.
  const auto error = [&](cv::Point last, cv::Point expected, cv::Point actual) {
    const bool exists = expected.inside({{}, sample.size()}) && sample.usable(expected) != 0;
    return SquaredDifference(sample.features(exists ? expected : last), sample.features(actual));
  };
  // A little over their mean, as a new cut costs the larger of its two pixels' errors.
  return (error(a, a + step, b) + error(b, b - step, a)) * 3 / 5;
}

Overlay::Overlay(const Task& task, const SourceMap& sources, cv::Rect window, int band, int stride,
                 Orientation joints)
    : sample_(task.sample),
      sources_(sources),
      locked_(task.locked),
      stride_(stride),
      xs_(Wrapped(window.x, window.width, sources.cols)),
      ys_(Wrapped(window.y, window.height, sources.rows)) {
  const Canvas& canvas = task.canvas;
  const cv::Size size = (window.size() + cv::Size(stride - 1, stride - 1)) / stride;
  const bool level = joints == Orientation::kHorizontal;
  const bool upright = joints == Orientation::kVertical;
  const cv::Point inset(upright ? 0 : std::min(band / stride, (size.width - 1) / 2),
                        level ? 0 : std::min(band / stride, (size.height - 1) / 2));
  problem_.core = {inset, size - cv::Size(inset * 2)};
  problem_.open = {level || (!canvas.wrap_y && window.y == 0),
                   upright || (!canvas.wrap_x && window.br().x == canvas.size.width),
                   level || (!canvas.wrap_y && window.br().y == canvas.size.height),
                   upright || (!canvas.wrap_x && window.x == 0)};
  problem_.unary_cost = cv::Mat1i(size, 0);
  features_.create(size);
  known_.create(size);
  ReadThinned();
  if (!locked_.empty()) ReadLocks();
}

void Overlay::ReadLocks() {
  cv::Mat1b thin(known_.size());
  for (int y = 0; y < thin.rows; ++y)
    CopyEveryColumn(stride_, xs_, locked_[ys_[y * stride_]], locked_.cols, thin[y]);
  if (cv::countNonZero(thin) == 0) return;
  thin_locked_ = thin != 0;
  const auto add_borders = [&](int first, int count, int apart) {
    const uint8_t* flags = thin_locked_[0];
    if (std::equal(flags + first, flags + first + count, flags + first + apart)) return;
    for (int i = first; i < first + count; ++i) {
      if (flags[i] == flags[i + apart]) continue;
      lock_borders_.push_back(flags[i] == 0 ? std::pair(i, i + apart) : std::pair(i + apart, i));
    }
  };
  for (int y = 0; y < thin.rows; ++y) add_borders(y * thin.cols, thin.cols - 1, 1);
  for (int y = 0; y + 1 < thin.rows; ++y) add_borders(y * thin.cols, thin.cols, thin.cols);
}

void Overlay::ReadThinned() {
  const int stride = stride_;
  const int width = known_.cols;
  const int last_y = static_cast<int>(ys_.size()) - 1;
  const int last_step = static_cast<int>(xs_.size()) - 1 - (width - 1) * stride;
  // The columns of the thinned grid, and the window's last.
  std::vector<Source> here(width + 1);
  std::vector<Source> below(width + 1);
  const auto read = [&](int y) {
    const Source* row = sources_[ys_[y]];
    const Source* ahead = sources_[ys_[std::min(y + kRowsAhead * stride, last_y)]];
    for (size_t i = 0; i < xs_.size(); i += kSourcesPerLine) Prefetch(ahead + xs_[i]);
    CopyEveryColumn(stride, xs_, row, sources_.cols, below.data());
    below.back() = row[xs_.back()];
  };
  read(0);
  for (int row = 0, y = 0; row < known_.rows; ++row, y += stride) {
    const int down = std::min(stride, last_y - y);
    here.swap(below);
    read(y + down);
    for (int column = 0; column < width;) {
      // Most of a row is long runs of one piece.
      const Source first = here[column];
      const int step = first == kNoSource ? 0 : stride;
      const int end = column + RunLength(&here[column], width - column, step);
      std::fill(known_[row] + column, known_[row] + end, first == kNoSource ? 0 : 255);
      if (first == kNoSource) {
        std::memset(features_.ptr(row, column), 0, (end - column) * sizeof(cv::Vec4b));
        std::fill(&problem_.unary_cost(row, column), problem_.unary_cost[row] + end, kMustTake);
        column = end;
        continue;
      }
      const cv::Point at = PositionOf(first);
      const int ahead = std::min(at.y + kRowsAhead * stride, sample_.features.rows - 1);
      Prefetch(sample_.features[ahead] + at.x, (end - column - 1) * stride + 1);
      CopyEvery(stride, sample_.features[at.y] + at.x, end - column, features_[row] + column);
      // The row below mostly goes on from this run, for as long as its own runs do.
      for (int next = column; column < end; column = next) {
        const bool goes_on = below[column] - here[column] == down * kSourceRow;
        next += goes_on ? RunLength(&below[column], end - column, stride) : 1;
        if (!goes_on) AddOldSeams({column * stride, y}, {0, 1});
      }
      if (end < width || here[end] - here[end - 1] != last_step)
        AddOldSeams({(end - 1) * stride, y}, {1, 0});
    }
  }
}

// A pixel that is left out keeps the old seams between it and the next one of the thinned grid.
void Overlay::AddOldSeams(cv::Point from, cv::Point step) {
  const cv::Rect window(0, 0, static_cast<int>(xs_.size()), static_cast<int>(ys_.size()));
  for (int i = 0; i < stride_ && window.contains(from + step * (i + 1)); ++i) {
    cv::Point at = from + step * i;
    const Source here = SourceOf(at);
    const Source next = SourceOf(at + step);
    if (here == kNoSource || next == kNoSource || next - here == SourceAt(step)) continue;
    if (Locked(at)) at += step;
    if (Locked(at)) continue;
    const int error = CutError(sample_, here, next, step);
    problem_.unary_cost(at.y / stride_, at.x / stride_) += error;
    present_cost_ += error;
  }
}

cv::Mat1w Overlay::Errors(cv::Point corner) const {
  cv::Mat1w errors(known_.size());
  std::vector<cv::Vec4b> offered(errors.cols);
  for (int y = 0, width = errors.cols, stride = stride_; y < errors.rows; ++y) {
    const cv::Vec4b* patch = sample_.features[corner.y + y * stride] + corner.x;
    const int ahead = std::min(y + kRowsAhead, errors.rows - 1);
    Prefetch(sample_.features[corner.y + ahead * stride] + corner.x, (width - 1) * stride + 1);
    cv::Vec4b* thin = offered.data();
    CopyEvery(stride, patch, width, thin);
    uint16_t* __restrict row = errors[y];
    const uint8_t* known = known_[y];
    PixelErrors(features_[y], thin, width, row);
    for (int x = 0; x < width; ++x) row[x] = known[x] != 0 ? row[x] : 0;
  }
  Soften(errors, known_, stride_ == 1 ? 2 : 1);
  return errors;
}

void Overlay::WeighUsage(const SourceUsage& usage, double weight) {
  usage_ = &usage;
  // A thinned pixel stands for stride squared pixels, and a thinned seam for stride of them.
  usage_weight_ = static_cast<float>(weight * stride_);
  present_blocks_.create((known_.size() + cv::Size(kUsageStride - 1, kUsageStride - 1)) /
                         kUsageStride);
  const int step = stride_ * kUsageStride;
  for (int y = 0; y < present_blocks_.rows; ++y) {
    const Source* row = sources_[ys_[y * step]];
    int* blocks = present_blocks_[y];
    for (int x = 0; x < present_blocks_.cols; ++x) {
      blocks[x] = usage.BlockOf(PositionOf(row[xs_[x * step]]));
    }
  }
}

// Returns the cost of usage if the whole patch is taken. Leaving a pixel out takes its part back.
int64_t Overlay::AddUsage(cv::Point corner, cv::Mat1i& unary_cost) const {
  int64_t total = 0;
  std::vector<int> changes(static_cast<size_t>(present_blocks_.cols) * kUsageStride);
  for (int y = 0; y < known_.rows; ++y) {
    for (int x = 0; x < present_blocks_.cols && y % kUsageStride == 0; ++x) {
      const float change =
          usage_->CostOfMove(present_blocks_(y / kUsageStride, x),
                             usage_->BlockOf(corner + cv::Point(x * kUsageStride, y) * stride_));
      std::fill_n(&changes[x * kUsageStride], kUsageStride,
                  static_cast<int>(usage_weight_ * change));
    }
    int* __restrict costs = unary_cost[y];
    for (int x = 0, width = known_.cols; x < width; ++x) {
      costs[x] -= changes[x];
      total += changes[x];
    }
  }
  return total;
}

std::pair<LoopProblem, int64_t> Overlay::Problem(cv::Point corner) const {
  LoopProblem problem = problem_;
  problem.error = Errors(corner);
  if (usage_ != nullptr || !thin_locked_.empty()) problem.unary_cost = problem.unary_cost.clone();
  int64_t forced = usage_ != nullptr ? AddUsage(corner, problem.unary_cost) : 0;
  if (thin_locked_.empty()) return {problem, forced};
  // Locked pixels stay whatever the cut does, so it passes them freely; but taking a pixel beside
  // one makes a seam there.
  for (const auto& [free, locked] : lock_borders_) {
    problem.unary_cost[0][free] -= problem.error[0][locked];
    forced += problem.error[0][locked];
  }
  problem.error.setTo(0, thin_locked_);
  return {problem, forced};
}

int64_t Overlay::CostWith(cv::Point corner) const {
  const auto [problem, forced] = Problem(corner);
  return LoopCostBound(problem) + forced;
}

LoopCut Overlay::Cut(cv::Point corner) const {
  const auto [problem, forced] = Problem(corner);
  const LoopCut cut = CutLoop(problem);
  const cv::Size size(static_cast<int>(xs_.size()), static_cast<int>(ys_.size()));
  cv::Mat1b taken = Thickened(cut.inside, stride_, size);
  for (int y = 0; y < size.height && !locked_.empty(); ++y) {
    // The window may wrap.
    for (int x = 0, count = 0; x < size.width; x += count) {
      count = std::min(size.width - x, locked_.cols - xs_[x]);
      const uint8_t* locks = &locked_(ys_[y], xs_[x]);
      uint8_t* __restrict row = &taken(y, x);
      for (int i = 0; i < count; ++i) row[i] = locks[i] != 0 ? 0 : row[i];
    }
  }
  return {taken, cut.cost + forced};
}

}  // namespace texsynth
