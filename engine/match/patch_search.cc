#include "engine/match/patch_search.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "engine/runtime/status.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/match/patch_search.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
//
#include <hwy/highway.h>

#ifndef TEXSYNTH_PATCH_SEARCH_RUN
#define TEXSYNTH_PATCH_SEARCH_RUN
namespace texsynth {

// Up to kPixels neighbouring pixels of a stencil, in two of their channels.
struct Run {
  static constexpr int kPixels = 8;

  // Where the image has these channels, for the corner (0, 0).
  const int16_t* origin;
  std::array<int16_t, 2 * kPixels> values;
  // All bits set for the values that count.
  std::array<int16_t, 2 * kPixels> mask;
};

}  // namespace texsynth
#endif

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Lanes are neighbouring corners, so one broadcast stencil pixel serves kVectors whole vectors and
// nothing is summed across lanes. `planes` point at the first corner; `stride` is in pixels.
template <int kPlanes, int kVectors, int kMaxLanes = 16>
HWY_INLINE void AddErrors(const Stencil& stencil, const int16_t* const* planes, size_t stride,
                          int count, int64_t* errors) {
#if HWY_TARGET == HWY_SCALAR
  for (int i = 0; i < count; ++i) {
    for (const Stencil::Span& span : stencil.spans()) {
      for (int k = 0; k < 4 * span.length; ++k) {
        if (k % 4 >= 2 * kPlanes) continue;
        const int have = planes[k / 2 % 2][2 * (span.y * stride + span.x + k / 4 + i) + k % 2];
        const int difference = have - stencil.values()[4 * span.first + k];
        errors[i] += difference * difference;
      }
    }
  }
#else
  const hn::CappedTag<int32_t, kMaxLanes> d32;
  const hn::Repartition<int16_t, decltype(d32)> d16;
  const size_t lanes = hn::Lanes(d32);
  // A pixel adds at most 4 * 255^2, so this many fit an int32.
  constexpr int kPixelsPerSum = 8192;
  const std::vector<Stencil::Span>& spans = stencil.spans();
  for (size_t next = 0; next < spans.size();) {
    // Each plane has its own accumulators, so that one addition need not wait for the other.
    hn::Vec<decltype(d32)> sums[kPlanes * kVectors][2];
    for (auto& sum : sums) sum[0] = sum[1] = hn::Zero(d32);
    for (int pixels = 0; next < spans.size() && pixels + spans[next].length <= kPixelsPerSum;) {
      const Stencil::Span& span = spans[next++];
      pixels += span.length;
      const size_t start = 2 * (span.y * stride + span.x);
      for (int x = 0; x < span.length; ++x) {
        for (int plane = 0; plane < kPlanes; ++plane) {
          int32_t pair;
          hwy::CopyBytes<4>(stencil.values() + 4 * (span.first + x) + 2 * plane, &pair);
          const auto want = hn::BitCast(d16, hn::Set(d32, pair));
          const int16_t* have = planes[plane] + start + 2 * x;
          for (int v = 0; v < kVectors; ++v) {
            const auto difference = hn::Sub(hn::LoadU(d16, have + 2 * lanes * v), want);
            auto& sum = sums[plane * kVectors + v];
            sum[0] = hn::ReorderWidenMulAccumulate(d32, difference, difference, sum[0], sum[1]);
          }
        }
      }
    }
    HWY_ALIGN int32_t totals[kVectors * kMaxLanes];
    for (int v = 0; v < kVectors; ++v) {
      auto total = hn::Zero(d32);
      for (int i = v; i < kPlanes * kVectors; i += kVectors)
        total = hn::Add(total, hn::RearrangeToOddPlusEven(sums[i][0], sums[i][1]));
      hn::Store(total, d32, totals + lanes * v);
    }
    // `count` is never more, but GCC 14 cannot tell, and warns.
    const int stored = std::min(count, static_cast<int>(kVectors * lanes));
    for (int i = 0; i < stored; ++i) errors[i] += totals[i];
  }
#endif
}

template <int kPlanes>
void AddRowErrors(const Stencil& stencil, const int16_t* low, const int16_t* high, size_t stride,
                  int count, int64_t* errors) {
  const int lanes = static_cast<int>(hn::Lanes(hn::CappedTag<int32_t, 16>()));
  for (int done = 0; done < count; done += 4 * lanes) {
    const int16_t* const planes[2] = {low + 2 * done, high + 2 * done};
    const int rest = std::min(count - done, 4 * lanes);
    const auto add = rest > 3 * lanes   ? AddErrors<kPlanes, 4>
                     : rest > 2 * lanes ? AddErrors<kPlanes, 3>
                     : rest > lanes     ? AddErrors<kPlanes, 2>
                     : rest > 8         ? AddErrors<kPlanes, 1>
                                        : AddErrors<kPlanes, 1, 8>;
    add(stencil, planes, stride, rest, errors + done);
  }
}

// `high` is null if only `low` counts.
void RowErrors(const Stencil& stencil, const int16_t* low, const int16_t* high, size_t stride,
               int count, int64_t* errors) {
  std::fill_n(errors, count, 0);
  if (high == nullptr) return AddRowErrors<1>(stencil, low, low, stride, count, errors);
  AddRowErrors<2>(stencil, low, high, stride, count, errors);
}

// Lanes are neighbouring pixels here. `offset` leads from each run's origin to the corner.
int64_t ErrorOfRuns(std::span<const Run> runs, size_t offset) {
  int64_t error = 0;
#if HWY_TARGET == HWY_SCALAR
  for (const Run& run : runs) {
    for (int i = 0; i < 2 * Run::kPixels; ++i) {
      const int difference = (run.origin[offset + i] - run.values[i]) & run.mask[i];
      error += difference * difference;
    }
  }
#else
  const hn::CappedTag<int32_t, Run::kPixels> d32;
  const hn::Repartition<int16_t, decltype(d32)> d16;
  // A run adds at most 16 * 255^2, so this many fit an int32.
  constexpr size_t kRunsPerSum = 2048;
  for (size_t first = 0; first < runs.size(); first += kRunsPerSum) {
    auto sum = hn::Zero(d32);
    auto other = hn::Zero(d32);
    for (const Run& run : runs.subspan(first, std::min(kRunsPerSum, runs.size() - first))) {
      for (size_t i = 0; i < 2 * Run::kPixels; i += hn::Lanes(d16)) {
        const auto difference = hn::And(
            hn::Sub(hn::LoadU(d16, run.origin + offset + i), hn::LoadU(d16, &run.values[i])),
            hn::LoadU(d16, &run.mask[i]));
        sum = hn::ReorderWidenMulAccumulate(d32, difference, difference, sum, other);
      }
    }
    error += hn::GetLane(hn::SumOfLanes(d32, hn::RearrangeToOddPlusEven(sum, other)));
  }
#endif
  return error;
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {

HWY_EXPORT(RowErrors);
HWY_EXPORT(ErrorOfRuns);

Stencil::Stencil(const Features& patch, const cv::Mat1b& known) : size_(patch.size()) {
  constexpr int kLongestSpan = 1024;  // Well within what the kernel sums without overflow.
  for (int y = 0; y < patch.rows; ++y) {
    const uint8_t* flags = known[y];
    for (int x = 0; x < patch.cols; ++x) {
      // Stencils are often sparse.
      if (uint64_t eight = 1;
          x + 8 <= patch.cols && (std::memcpy(&eight, flags + x, 8), eight == 0)) {
        x += 7;
        continue;
      }
      int length = 0;
      while (x + length < patch.cols && flags[x + length] != 0 && length < kLongestSpan) ++length;
      if (length == 0) continue;
      spans_.push_back({x, y, length, pixel_count_});
      const uint8_t* bytes = patch.ptr(y) + 4 * x;
      values_.insert(values_.end(), bytes, bytes + 4 * length);
      pixel_count_ += length;
      x += length - 1;
    }
  }
}

absl::StatusOr<PatchSearch> PatchSearch::Create(const Features& image, const Context& context,
                                                int channels) {
  constexpr int kOverreach = 16;  // The last vector of a row reads this far past its corners.
  const int width = image.cols;
  PatchSearch search;
  search.size_ = image.size();
  const int planes = channels / 2;
  for (int i = 0; i < planes; ++i) search.planes_[i].create(image.rows, width + kOverreach);
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(width, image.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      for (int plane = 0; plane < planes; ++plane) {
        const uint8_t* in = image.ptr(y) + 2 * plane;
        auto* out = search.planes_[plane].ptr<int16_t>(y);
        for (int x = 0; x < width; ++x) {
          out[2 * x] = in[4 * x];
          out[2 * x + 1] = in[4 * x + 1];
        }
        std::fill_n(out + 2 * width, 2 * kOverreach, 0);
      }
    }
  }));
  return search;
}

void PatchSearch::RowErrors(const Stencil& stencil, cv::Point first, int count,
                            int64_t* errors) const {
  HWY_DYNAMIC_DISPATCH(RowErrors)
  (stencil, planes_[0].ptr<int16_t>(first.y, first.x),
   planes_[1].empty() ? nullptr : planes_[1].ptr<int16_t>(first.y, first.x), planes_[0].cols, count,
   errors);
}

std::vector<int64_t> PatchSearch::ErrorsAt(const Stencil& stencil,
                                           std::span<const cv::Point> corners) const {
  std::vector<Run> runs;
  runs.reserve(2 * stencil.spans().size());
  for (int plane = 0; plane < 2 && !planes_[plane].empty(); ++plane) {
    for (const Stencil::Span& span : stencil.spans()) {
      for (int x = 0; x < span.length; x += Run::kPixels) {
        Run& run = runs.emplace_back(Run{planes_[plane].ptr<int16_t>(span.y, span.x + x)});
        const int16_t* values = stencil.values() + 4 * (span.first + x) + 2 * plane;
        for (int i = 0; i < std::min(Run::kPixels, span.length - x); ++i) {
          std::memcpy(&run.values[2 * i], values + 4 * i, 2 * sizeof(int16_t));
          run.mask[2 * i] = run.mask[2 * i + 1] = -1;
        }
      }
    }
  }
  std::vector<int64_t> errors(corners.size());
  std::ranges::transform(corners, errors.begin(), [&](cv::Point corner) {
    const size_t offset = 2 * (static_cast<size_t>(corner.y) * planes_[0].cols + corner.x);
    return HWY_DYNAMIC_DISPATCH(ErrorOfRuns)(runs, offset);
  });
  return errors;
}

}  // namespace texsynth
#endif  // HWY_ONCE
