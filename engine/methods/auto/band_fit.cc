#include "engine/methods/auto/band_fit.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>

namespace texsynth {
namespace {

// A brick that is longer than its neighbours by more than this share looks like a fault.
constexpr double kMostStretch = 0.25;
// The slip in pixels, over the whole canvas, that seams take up unseen; and the most that is
// allowed.
constexpr double kUnseenSlip = 1.5;
constexpr double kMostSlip = 4;

// How much longer to make an axis of `length`, of which `open` pixels may stretch.
std::optional<int> ChangeOfLength(const std::vector<cv::Vec2d>& frequencies, int axis, int length,
                                  int open) {
  const auto slip = [&](int change) {
    double most = 0;
    for (const cv::Vec2d& frequency : frequencies) {
      const double cycles = frequency[axis] * (length + change);
      most = std::max(most, std::abs(cycles - std::round(cycles)) / cv::norm(frequency));
    }
    return most;
  };
  if (slip(0) <= kUnseenSlip) return 0;
  const int reach = static_cast<int>(kMostStretch * open);
  // A pixel of slip is worth some stretch, but not that of another period.
  const auto cost = [&](int change) { return slip(change) + 0.1 * std::abs(change); };
  int best = 0;
  for (int change = -reach; change <= reach; ++change) {
    if (slip(change) <= kMostSlip && (slip(best) > kMostSlip || cost(change) < cost(best)))
      best = change;
  }
  return slip(best) <= kMostSlip ? std::optional(best) : std::nullopt;
}

// Where each pixel of an axis of `length` lies on one that is `change` longer.
std::vector<double> Positions(int length, int change, cv::Range middle) {
  const int shift = change / 2;
  std::vector<double> positions(length);
  for (int i = 0; i < length; ++i) {
    const double at = i + 0.5;
    positions[i] = i < middle.start ? at + shift * at / middle.start
                   : i < middle.end
                       ? at + shift
                       : at + shift + (change - shift) * (at - middle.end) / (length - middle.end);
  }
  return positions;
}

}  // namespace

std::optional<BandFit> BandFit::Find(const Task& task, const Pattern& pattern, bool may_stretch) {
  std::vector<cv::Vec2d> frequencies = pattern.lattice;
  for (const Lines& lines : pattern.lines) {
    if (pattern.lattice.empty() && lines.period > 0)
      frequencies.push_back(lines.normal / lines.period);
  }
  BandFit fit;
  fit.canvas_ = task.canvas;
  fit.size_ = task.canvas.size;
  fit.middle_ = task.repair ? cv::boundingRect(task.locked) : cv::Rect(fit.size_ / 2, cv::Size());
  if (frequencies.empty() || (task.repair && fit.middle_.empty())) return std::nullopt;
  for (int axis = 0; axis < 2; ++axis) {
    if (!(axis == 0 ? task.canvas.wrap_x : task.canvas.wrap_y)) continue;
    int& length = axis == 0 ? fit.canvas_.size.width : fit.canvas_.size.height;
    const int before = axis == 0 ? fit.middle_.x : fit.middle_.y;
    const int after = length - (axis == 0 ? fit.middle_.br().x : fit.middle_.br().y);
    const std::optional<int> change =
        ChangeOfLength(frequencies, axis, length, may_stretch ? 2 * std::min(before, after) : 0);
    if (!change) return std::nullopt;
    length += *change;
  }
  return fit;
}

Mapping BandFit::OnFittedCanvas(const Mapping& known) const {
  if (canvas_.size == size_) return known;
  if (known.sources.empty()) return {.canvas = canvas_};
  Mapping changed{.canvas = canvas_,
                  .sources = SourceMap(canvas_.size, kNoSource),
                  .locked = cv::Mat1b(canvas_.size, 0)};
  // The edges have moved, so the pixels along them are emptied anew.
  const cv::Point rim(canvas_.size.width != size_.width ? 1 : 0,
                      canvas_.size.height != size_.height ? 1 : 0);
  const cv::Rect to =
      cv::Rect(Shift(), size_) & cv::Rect(rim, static_cast<cv::Point>(canvas_.size) - rim);
  known.sources(to - Shift()).copyTo(changed.sources(to));
  known.locked(to - Shift()).copyTo(changed.locked(to));
  return changed;
}

absl::StatusOr<Mapping> BandFit::Finish(const Mapping& solved, const Context& context) const {
  if (canvas_.size == size_) return solved;
  const cv::Size change = canvas_.size - size_;
  return Stretched(solved, Positions(size_.width, change.width, {middle_.x, middle_.br().x}),
                   Positions(size_.height, change.height, {middle_.y, middle_.br().y}), context);
}

}  // namespace texsynth
