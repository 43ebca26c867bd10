#include "engine/match/neighborhood.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/match/neighborhood.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
//
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Lanes are the channels of a run. kBatch candidates share each load of the neighbourhood.
template <int kBatch, bool kCutOut>
HWY_INLINE void BatchDistances(std::span<const Neighborhood::Run> runs, const Exemplar& exemplar,
                               const Source* candidates, int64_t limit, int64_t* distances) {
  const uint8_t* centers[kBatch];
  for (int c = 0; c < kBatch; ++c) {
    centers[c] = exemplar.At(candidates[c])->val;
    distances[c] = 0;
  }
#if HWY_TARGET == HWY_SCALAR
  for (int c = 0; c < kBatch; ++c) {
    for (const Neighborhood::Run& run : runs) {
      if (distances[c] > limit) break;
      const uint8_t* have = centers[c] + 4 * run.offset;
      for (int i = 0; i < 4 * kRunPixels; ++i) {
        const uint8_t* pixel = have + i / 4 * 4;
        if (kCutOut && i % 4 != 3 && (pixel[0] | pixel[1] | pixel[2] | pixel[3]) == 0) continue;
        distances[c] += run.weights[i] * (have[i] - run.values[i]) * (have[i] - run.values[i]);
      }
    }
  }
#else
  const hn::CappedTag<int16_t, 4 * kRunPixels> d16;
  const hn::Rebind<uint8_t, decltype(d16)> d8;
  const hn::Repartition<int32_t, decltype(d16)> d32;
  const hn::Repartition<uint64_t, decltype(d16)> pixels;
  // A run adds at most 32 * kMaxWeight * 255^2, so this many fit an int32.
  constexpr size_t kRunsPerSum = 8;
  for (size_t first = 0; first < runs.size(); first += kRunsPerSum) {
    hn::Vec<decltype(d32)> sums[kBatch][2];
    for (auto& sum : sums) sum[0] = sum[1] = hn::Zero(d32);
    for (const auto& run : runs.subspan(first, std::min(kRunsPerSum, runs.size() - first))) {
      for (size_t i = 0; i < 4 * kRunPixels; i += hn::Lanes(d16)) {
        const auto want = hn::PromoteTo(d16, hn::LoadU(d8, &run.values[i]));
        const auto weight = hn::PromoteTo(d16, hn::LoadU(d8, &run.weights[i]));
        for (int c = 0; c < kBatch; ++c) {
          const auto have = hn::PromoteTo(d16, hn::LoadU(d8, centers[c] + 4 * run.offset + i));
          auto difference = hn::Sub(have, want);
          if constexpr (kCutOut) {
            const auto background = hn::Eq(hn::BitCast(pixels, have), hn::Zero(pixels));
            const auto colors = hn::IfThenElseZero(background, hn::Set(pixels, 0xffffffffffff));
            difference = hn::AndNot(hn::BitCast(d16, colors), difference);
          }
          sums[c][0] = hn::ReorderWidenMulAccumulate(d32, hn::Mul(difference, weight), difference,
                                                     sums[c][0], sums[c][1]);
        }
      }
    }
    for (int c = 0; c < kBatch; ++c) {
      const auto sum = hn::RearrangeToOddPlusEven(sums[c][0], sums[c][1]);
      distances[c] += hn::GetLane(hn::SumOfLanes(d32, sum));
    }
    int64_t least = distances[0];
    for (int c = 1; c < kBatch; ++c) least = std::min(least, distances[c]);
    if (least > limit) return;
  }
#endif
}

template <bool kCutOut>
HWY_INLINE void AllDistances(std::span<const Neighborhood::Run> runs, const Exemplar& exemplar,
                             std::span<const Source> candidates, int64_t limit,
                             int64_t* distances) {
  size_t i = 0;
  for (; i + 4 <= candidates.size(); i += 4) {
    BatchDistances<4, kCutOut>(runs, exemplar, &candidates[i], limit, distances + i);
  }
  for (; i < candidates.size(); ++i) {
    BatchDistances<1, kCutOut>(runs, exemplar, &candidates[i], limit, distances + i);
  }
}

void RunDistances(std::span<const Neighborhood::Run> runs, const Exemplar& exemplar, bool cut_out,
                  std::span<const Source> candidates, int64_t limit, int64_t* distances) {
  if (cut_out) return AllDistances<true>(runs, exemplar, candidates, limit, distances);
  AllDistances<false>(runs, exemplar, candidates, limit, distances);
}

// Neighborhood::Read for one term, where none of its runs leaves the canvas. Returns their end.
Neighborhood::Run* ReadInside(const Term& term, const Exemplar& exemplar, cv::Point center,
                              Neighborhood::Run* run) {
  const hn::CappedTag<uint8_t, 4 * kRunPixels> d;
  const size_t lanes = hn::Lanes(d);
  const auto image_step = static_cast<ptrdiff_t>(term.image.step[0]);
  const auto limits_step = static_cast<ptrdiff_t>(term.weights.step[0]);
  const uint8_t* image = term.image(center).val;
  const uint8_t* limits = term.weights.data != nullptr ? term.weights(center).val : nullptr;
  const ptrdiff_t origin = exemplar.Offset(term.window.layer(), 0, 0);
  const ptrdiff_t row = exemplar.Offset(0, 0, 1);
  for (const Window::Run& shape : term.window.runs()) {
    const cv::Point at = shape.start;
    auto any = hn::Zero(d);
    for (size_t i = 0; i < 4 * kRunPixels; i += lanes) {
      auto weights = hn::LoadU(d, &shape.weights[i]);
      if (limits != nullptr)
        weights = hn::Min(weights, hn::LoadU(d, limits + at.y * limits_step + 4 * at.x + i));
      any = hn::Or(any, weights);
      hn::StoreU(weights, d, &run->weights[i]);
      hn::StoreU(hn::LoadU(d, image + at.y * image_step + 4 * at.x + i), d, &run->values[i]);
    }
    run->offset = origin + at.y * row + at.x;
    run += hn::AllTrue(d, hn::Eq(any, hn::Zero(d))) ? 0 : 1;
  }
  return run;
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {
namespace {

// Copies the pixels of `image` from `start` on. Those off the canvas are zero, as are their
// weights.
inline void ReadRun(const Features& image, const Canvas& canvas, cv::Point start, RunBytes& bytes,
                    RunBytes& weights) {
  if (start.x >= 0 && start.x + kRunPixels <= image.cols && start.y >= 0 && start.y < image.rows) {
    std::memcpy(bytes.data(), image.ptr(start.y) + 4 * start.x, bytes.size());
    return;
  }
  for (int i = 0; i < kRunPixels; ++i) {
    if (cv::Point point = start + cv::Point(i, 0); canvas.Locate(point)) {
      std::memcpy(&bytes[4 * i], image(point).val, 4);
    } else {
      std::memset(&bytes[4 * i], 0, 4);
      std::memset(&weights[4 * i], 0, 4);
    }
  }
}

// Whether every run of the term's window lies in its image.
bool IsInside(const Term& term, cv::Point center) {
  if (term.window.runs().empty()) return false;
  // A window is part of a square that its first or its last row bounds.
  const int reach =
      std::max(-term.window.runs().front().start.y, term.window.runs().back().start.y);
  return center.x >= reach && center.x + reach + kRunPixels <= term.image.cols &&
         center.y >= reach && center.y + reach < term.image.rows;
}

}  // namespace

HWY_EXPORT(ReadInside);
HWY_EXPORT(RunDistances);

Window::Window(int layer, int radius, Part part, int weight, int step) : layer_(layer) {
  for (int y = -radius; y <= radius; ++y) {
    for (int x = -radius; x <= radius; ++x) {
      const bool earlier = y < 0 || (y == 0 && x < 0);
      if ((part == Part::kAround && x == 0 && y == 0) || (part == Part::kEarlier && !earlier) ||
          (part == Part::kRest && earlier)) {
        continue;
      }
      const cv::Point at(x * step, y * step);
      if (runs_.empty() || runs_.back().start.y != at.y ||
          at.x - runs_.back().start.x >= kRunPixels) {
        runs_.push_back({at, {}});
      }
      std::fill_n(&runs_.back().weights[4 * (at.x - runs_.back().start.x)], 4, weight);
    }
  }
}

void Neighborhood::Read(std::span<const Term> terms, const Canvas& canvas, cv::Point center) {
  size_t count = 0;
  for (const Term& term : terms) {
    const size_t needed = count + term.window.runs().size();
    if (runs_.size() < needed) runs_.resize(needed);
    if (IsInside(term, center)) {
      count = HWY_DYNAMIC_DISPATCH(ReadInside)(term, *exemplar_, center, runs_.data() + count) -
              runs_.data();
      continue;
    }
    const bool weighted = term.weights.data != nullptr;
    for (const Window::Run& shape : term.window.runs()) {
      Run& run = runs_[count];
      RunBytes weights = shape.weights;
      if (weighted) {
        RunBytes limits;
        ReadRun(term.weights, canvas, center + shape.start, limits, weights);
        uint8_t any = 0;
        for (size_t i = 0; i < limits.size(); ++i) {
          weights[i] = weights[i] < limits[i] ? weights[i] : limits[i];
          any |= weights[i];
        }
        if (any == 0) continue;
      }
      run.weights = weights;
      ReadRun(term.image, canvas, center + shape.start, run.values, run.weights);
      run.offset = exemplar_->Offset(term.window.layer(), shape.start.x, shape.start.y);
      ++count;
    }
  }
  count_ = count;
}

void Neighborhood::Read(const Window& window, Source center) {
  count_ = window.runs().size();
  if (runs_.size() < count_) runs_.resize(count_);
  Run* run = runs_.data();
  for (const Window::Run& shape : window.runs()) {
    run->offset = exemplar_->Offset(window.layer(), shape.start.x, shape.start.y);
    run->weights = shape.weights;
    std::memcpy(run->values.data(), static_cast<const void*>(exemplar_->At(center) + run->offset),
                run->values.size());
    ++run;
  }
}

void Neighborhood::Distances(std::span<const Source> candidates, int64_t* distances,
                             int64_t limit) const {
  HWY_DYNAMIC_DISPATCH(RunDistances)
  (std::span(runs_.data(), count_), *exemplar_, cut_out_, candidates, limit, distances);
}

}  // namespace texsynth
#endif  // HWY_ONCE
