#include "engine/render/integrate.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <opencv2/imgproc.hpp>
#include <optional>

#include "engine/image/prefetch.h"
#include "engine/image/probes.h"
#include "engine/image/rounding.h"
#include "engine/runtime/status.h"
#include "engine/runtime/wide_vectors.h"
#include "engine/surface/poisson.h"

namespace texsynth {
namespace {

struct Interval {
  double low = 0;
  double high = 0;
};

// What the samples' height is like. It comes from the atlas alone, so all variants share it.
struct HeightTraits {
  Interval range;
  // The levels at which much of the height is flat, such as that of mortar.
  std::vector<Interval> floors;
  // Over about this many pixels, a slope changes by its own size.
  int smoothness = 1;
};

bool IsUsable(const CopiedHeight& height, cv::Point at) {
  return at.inside({{}, height.usable.size()}) && height.usable(at) != 0;
}

// `levels` are sorted.
std::vector<Interval> FindFloors(const std::vector<double>& levels, double tolerance) {
  constexpr double kLeastShare = 0.05;
  // A floor holds this many times the pixels of the levels just above it, and of those just below.
  constexpr int kLeastContrast = 4;
  const auto up_to = [&](double level) { return std::ranges::upper_bound(levels, level); };
  std::vector<Interval> floors;
  for (auto first = levels.begin(); first != levels.end();) {
    const auto end = up_to(*first + tolerance);
    const auto count = end - first;
    const auto below = first - std::ranges::lower_bound(levels, *first - 1.5 * tolerance);
    const auto above = up_to(*first + 2.5 * tolerance) - end;
    if (static_cast<double>(count) > kLeastShare * static_cast<double>(levels.size()) &&
        count > kLeastContrast * std::max(below, above)) {
      floors.push_back({*first, end[-1]});
      first = end;
    } else {
      first = up_to(*first);
    }
  }
  return floors;
}

HeightTraits MeasureTraits(const CopiedHeight& height) {
  constexpr int kMostSmoothness = 32;
  const cv::Mat& atlas = height.atlas;
  const int channel = height.channels.start;
  HeightTraits traits;
  cv::Mat plane = atlas;
  if (atlas.channels() > 1) cv::extractChannel(atlas, plane, channel);
  cv::minMaxIdx(plane, &traits.range.low, &traits.range.high, nullptr, nullptr, height.usable);

  std::vector<double> levels;
  double slopes = 0;
  double bends = 0;
  for (const cv::Point at : Probes(atlas.size(), height.usable)) {
    const double level = levels.emplace_back(ValueAt(atlas, at, channel));
    for (const cv::Point step : {cv::Point(1, 0), cv::Point(0, 1)}) {
      if (!IsUsable(height, at - step) || !IsUsable(height, at + step)) continue;
      const double before = level - ValueAt(atlas, at - step, channel);
      const double after = ValueAt(atlas, at + step, channel) - level;
      slopes += after * after;
      bends += (after - before) * (after - before);
    }
  }
  if (bends > 0)
    traits.smoothness = cvRound(std::clamp<double>(std::sqrt(slopes / bends), 1, kMostSmoothness));
  std::ranges::sort(levels);
  traits.floors = FindFloors(levels, std::max((traits.range.high - traits.range.low) / 128,
                                              atlas.depth() == CV_32F ? 0.0 : 1.0));
  return traits;
}

// 255 at the pixels that must not move. Empty if there are none.
cv::Mat1b FixedPixels(const Mapping& mapping, const CopiedHeight& height,
                      const std::vector<Interval>& floors, const cv::Mat& pixels) {
  cv::Mat1b fixed;
  const auto add = [&](const cv::Mat1b& more) {
    if (!more.empty()) fixed = fixed.empty() ? more : cv::Mat1b(fixed | more);
  };
  add(mapping.locked);
  add(height.settled);
  if (!mapping.coverage.empty()) add(mapping.sources == kNoSource);
  for (const Interval& floor : floors) {
    cv::Mat plane = pixels;
    if (pixels.channels() > 1) cv::extractChannel(pixels, plane, height.channels.start);
    cv::Mat1b on_floor;
    cv::inRange(plane, floor.low, floor.high, on_floor);
    // A slope that only passes through the floor's level is no part of it.
    cv::morphologyEx(on_floor, on_floor, cv::MORPH_OPEN, cv::Mat1b(3, 3, 1));
    add(on_floor);
  }
  return fixed;
}

// The part of the canvas that holds all open pixels and their neighbours. It is empty if there are
// none.
cv::Rect OpenPart(const cv::Mat1b& fixed, cv::Size size) {
  if (fixed.empty()) return {{}, size};
  const cv::Rect open = cv::boundingRect(cv::Mat1b(fixed == 0));
  if (open.empty()) return open;
  const auto widened = [](int start, int length, int whole) {
    return start > 0 && start + length < whole ? cv::Range(start - 1, start + length + 1)
                                               : cv::Range(0, whole);
  };
  const cv::Range columns = widened(open.x, open.width, size.width);
  const cv::Range rows = widened(open.y, open.height, size.height);
  return {columns.start, rows.start, columns.size(), rows.size()};
}

// The step across `cut` that each of its two pieces expects.
std::pair<double, double> RisesAt(const Cut& cut, const CopiedHeight& height) {
  const auto rise = [&](cv::Point source, cv::Point step, bool goes_on) -> std::optional<double> {
    // A piece that ends at the cut would go on as it did before.
    const cv::Point from = goes_on ? source : source - step;
    if (!goes_on && !IsUsable(height, from)) return std::nullopt;
    const int channel = height.channels.start;
    return (ValueAt(height.atlas, from + step, channel) - ValueAt(height.atlas, from, channel)) *
           (step.x != 0 && step.y != 0 ? std::numbers::sqrt2 / 2 : 1);
  };
  const std::optional<double> here = rise(PositionOf(cut.here), cut.here_step(), cut.here_goes_on);
  std::optional<double> next = rise(PositionOf(cut.next), -cut.next_step(), cut.next_goes_on);
  if (next) next = -*next;
  return {here.value_or(next.value_or(0)), next.value_or(here.value_or(0))};
}

// Solves for the correction that is added to the copied height, within one part of the canvas.
class Correction {
 public:
  Correction(const Mapping& mapping, const cv::Mat1b& fixed, cv::Rect part, double reach,
             int smoothness)
      : part_(part), smoothness_(smoothness), values_(part.size()) {
    const Canvas& canvas = mapping.canvas;
    problem_ = {{part.size(), canvas.wrap_x && part.width == canvas.size.width,
                 canvas.wrap_y && part.height == canvas.size.height},
                reach,
                PoissonSources(part.size()),
                fixed.empty() ? fixed : fixed(part)};
  }

  // Sets the values that the solver starts from.
  absl::Status Start(const CopiedHeight& height, const cv::Mat& pixels, const Context& context) {
    TEXSYNTH_RETURN_IF_ERROR(Clear(values_, context));
    if (height.settled.empty()) return absl::OkStatus();
    std::vector<cv::Point> settled;
    cv::findNonZero(height.settled(part_), settled);
    const int channel = height.channels.start;
    for (const cv::Point at : settled) {
      values_(at) = static_cast<float>(ValueAt(height.settled_pixels, at + part_.tl(), channel) -
                                       ValueAt(pixels, at + part_.tl(), channel));
    }
    return absl::OkStatus();
  }

  // Asks for the right step across each cut.
  void AddCuts(const Cuts& cuts, const CopiedHeight& height, const cv::Mat& pixels,
               const Context& context) {
    const int channel = height.channels.start;
    for (int y = 0; y < part_.height && !context.stopped(); ++y) {
      for (const Cut& cut : cuts.by_row[part_.y + y]) {
        const cv::Point step = cut.step();
        const cv::Point here(cut.x - part_.x, y);
        cv::Point next = here + step;
        if (here.x < 0 || here.x >= part_.width || !problem_.canvas.Locate(next)) continue;
        // Most seams go on downwards.
        Prefetch(pixels.ptr(std::min(part_.y + y + kRowsAhead, pixels.rows - 1), cut.x));
        const auto [here_rise, next_rise] = RisesAt(cut, height);
        const double copied = ValueAt(pixels, next + part_.tl(), channel) -
                              ValueAt(pixels, here + part_.tl(), channel);
        // A fixed side keeps its own slope, and leaves all of the change to the other.
        const double share = IsFixed(here) ? 0 : IsFixed(next) ? 1 : 0.5;
        const double crease = next_rise - here_rise;
        problem_.sources.AddStep(here, next,
                                 static_cast<float>(here_rise + share * crease - copied));
        SpreadCrease(here, -step, share * crease);
        SpreadCrease(next, step, (1 - share) * crease);
      }
    }
  }

  absl::Status Solve(const Context& context) {
    constexpr int kCycles = 2;
    TEXSYNTH_RETURN_IF_ERROR(SolvePoisson(problem_, kCycles, context, values_));
    // Only a smooth height shows what is left.
    if (smoothness_ <= 2) return absl::OkStatus();
    if (problem_.fixed.empty()) return SolvePoisson(problem_, 1, context, values_);
    SpreadCreasesAtFixed(context);
    return SolvePoisson(problem_, kCycles, context, values_);
  }

  absl::Status AddTo(cv::Range channels, Interval range, const Context& context,
                     cv::Mat& pixels) const {
    const auto low = static_cast<float>(range.low);
    const auto high = static_cast<float>(range.high);
    return context.ParallelRows(part_.width, part_.height, [&](int begin, int end) {
      WithDepthOf(pixels, [&, step = pixels.channels(), width = part_.width]<typename T>(T) {
        for (int y = begin; y < end; ++y) {
          const float* change = values_[y];
          for (int c = channels.start; c < channels.end; ++c) {
            T* value = pixels.ptr<T>(part_.y + y, part_.x) + c;
            const auto add = [=](int apart) {
              for (int x = 0; x < width; ++x) {
                // A kept or interpolated pixel may lie outside the range already.
                const float copied = value[x * apart];
                value[x * apart] = Saturated<T>(std::min(
                    std::max(copied + change[x], std::min(low, copied)), std::max(high, copied)));
              }
            };
            WithWideVectors([&] { step == 1 ? add(1) : add(step); });
          }
        }
      });
    });
  }

 private:
  bool IsFixed(cv::Point at) const {
    return problem_.fixed.data != nullptr && problem_.fixed(at) != 0;
  }

  // Turns a change of slope at `start` into a bend over the next pixels in `direction`.
  void SpreadCrease(cv::Point start, cv::Point direction, double crease) {
    const auto part = static_cast<float>(crease / smoothness_);
    int spread = 0;
    for (; spread + 1 < smoothness_; ++spread) {
      cv::Point at = start + (spread + 1) * direction;
      if (!problem_.canvas.Locate(at) || IsFixed(at)) break;
      problem_.sources.Add(at, -part);
    }
    if (spread > 0) problem_.sources.Add(start, static_cast<float>(spread) * part);
  }

  // The correction meets fixed pixels at an angle. This asks for the bend that undoes it.
  void SpreadCreasesAtFixed(const Context& context) {
    const std::array<cv::Point, 4> sides = {cv::Point(1, 0), {-1, 0}, {0, 1}, {0, -1}};
    // The fixed pixels that may have an open neighbour, also across an edge.
    cv::Mat1b rim;
    cv::erode(problem_.fixed, rim, cv::Mat(), {-1, -1}, 1,
              cv::BORDER_CONSTANT | cv::BORDER_ISOLATED, 0);
    cv::compare(rim, 0, rim, cv::CMP_EQ);
    rim &= problem_.fixed;
    for (int y = 0; y < part_.height && !context.stopped(); ++y) {
      std::vector<float> sources(part_.width);
      problem_.sources.AddRowTo(y, sources.data());
      const uint8_t* is_at_rim = rim[y];
      for (int x = 0; x < part_.width; ++x) {
        if (is_at_rim[x] == 0) continue;
        float crease = sources[x];
        std::array<bool, 4> is_open = {};
        for (size_t i = 0; i < sides.size(); ++i) {
          cv::Point next = cv::Point(x, y) + sides[i];
          if (!problem_.canvas.Locate(next)) continue;
          crease += values_(next) - values_(y, x);
          is_open[i] = !IsFixed(next);
        }
        for (size_t i = 0; i < sides.size(); ++i) {
          if (is_open[i])
            SpreadCrease({x, y}, sides[i],
                         crease / static_cast<float>(std::ranges::count(is_open, true)));
        }
      }
    }
  }

  cv::Rect part_;
  int smoothness_;
  PoissonProblem problem_;
  cv::Mat1f values_;
};

// How far a step between two pieces is spread, in pixels.
double ReachOf(const Mapping& mapping) {
  // A hole takes on the level around it.
  if (mapping.blends_holes && !mapping.locked.empty())
    return mapping.canvas.size.width + mapping.canvas.size.height;
  // A longer reach adds less slope, but lets hills and hollows drift from the sample's.
  constexpr double kShareOfSample = 1.0 / 6;
  return std::max(
      4.0,
      kShareOfSample * std::sqrt(static_cast<double>(Area(mapping.atlas.views[0].region.size()))));
}

}  // namespace

absl::Status IntegrateHeight(const Mapping& mapping, const Cuts& cuts, const CopiedHeight& height,
                             const Context& context, cv::Mat& pixels) {
  if (std::ranges::all_of(cuts.by_row, &std::vector<Cut>::empty)) return absl::OkStatus();
  const HeightTraits traits = MeasureTraits(height);
  if (traits.range.low == traits.range.high) return absl::OkStatus();
  const cv::Mat1b fixed = FixedPixels(mapping, height, traits.floors, pixels);
  // Settled pixels are fixed, but they change all the same.
  const cv::Rect part = OpenPart(height.settled.empty() ? fixed : cv::Mat1b(), pixels.size());
  if (part.empty()) return absl::OkStatus();
  Correction correction(mapping, fixed, part, ReachOf(mapping), traits.smoothness);
  TEXSYNTH_RETURN_IF_ERROR(correction.Start(height, pixels, context));
  correction.AddCuts(cuts, height, pixels, context);
  TEXSYNTH_RETURN_IF_ERROR(correction.Solve(context));
  return correction.AddTo(height.channels, traits.range, context, pixels);
}

}  // namespace texsynth
