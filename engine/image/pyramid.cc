#include "engine/image/pyramid.h"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <opencv2/core/hal/intrin.hpp>

#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Output pixel i is the weighted mean of the input around i * up / down.
struct Filter {
  int up = 1;
  int down = 1;
  // One kernel of odd length for each remainder of that division. Each sums to 2^kBits.
  std::vector<std::vector<int>> kernels;

  static constexpr int kBits = 10;
};

// Lanczos with two lobes, sampled every half pixel.
Filter Halving() { return {.up = 2, .kernels = {{-32, 0, 288, 512, 288, 0, -32}}}; }
Filter Doubling() { return {.down = 2, .kernels = {{0, 0, 1024, 0, 0}, {0, -64, 576, 576, -64}}}; }

// The biweight kernel: close to a Gaussian, and free of libm's rounding.
Filter Gaussian(double sigma) {
  const double support = 2.65 * sigma;
  const int radius = static_cast<int>(support);
  std::vector<double> heights;
  for (int i = -radius; i <= radius; ++i) {
    const double rest = support * support - i * i;
    heights.push_back(rest * rest);
  }
  const double scale = (1 << Filter::kBits) / std::accumulate(heights.begin(), heights.end(), 0.0);
  std::vector<int> kernel(heights.size());
  for (size_t i = 0; i < kernel.size(); ++i) kernel[i] = cvRound(heights[i] * scale);
  kernel[radius] += (1 << Filter::kBits) - std::accumulate(kernel.begin(), kernel.end(), 0);
  return {.kernels = {kernel}};
}

// Filters a row of column sums, which starts a kernel's radius early, into `count` pixels.
void FilterAcross(const Filter& filter, const std::vector<int>& sums, int count, cv::Vec4b* out) {
  // Products of 16 bits are several times quicker, so each sum is split into two parts that fit.
  constexpr int kLowBits = 4;
  std::vector<int16_t> parts(2 * sums.size());
  for (size_t i = 0, size = sums.size(); i < size; ++i) {
    parts[2 * i] = static_cast<int16_t>(sums[i] >> kLowBits);
    parts[2 * i + 1] = static_cast<int16_t>(sums[i] & ((1 << kLowBits) - 1));
  }
  for (int phase = 0; phase < filter.down; ++phase) {
    std::vector<cv::v_int16x8> weights;
    for (const int weight : filter.kernels[phase]) {
      const auto low = static_cast<int16_t>(weight);
      const auto high = static_cast<int16_t>(weight * (1 << kLowBits));
      weights.emplace_back(high, low, high, low, high, low, high, low);
    }
    const int16_t* in = parts.data();
    for (int x = phase; x < count; x += filter.down, in += 8 * filter.up) {
      cv::v_int32x4 sum = cv::v_setall_s32(1 << (2 * Filter::kBits - 1));
      for (size_t t = 0; t < weights.size(); ++t)
        sum = cv::v_dotprod(cv::v_load(in + 8 * t), weights[t], sum);
      // Not v_rshr_pack, which on ARM shifts by 16 bits at most.
      sum = cv::v_shr<2 * Filter::kBits>(sum);
      const cv::v_int16x8 rounded = cv::v_pack(sum, sum);
      const uint32_t pixel = cv::v_reinterpret_as_u32(cv::v_pack_u(rounded, rounded)).get0();
      std::memcpy(out[x].val, &pixel, sizeof pixel);
    }
  }
}

absl::StatusOr<Features> Apply(const Filter& filter, const Features& image, const Canvas& canvas,
                               const Context& context) {
  const int taps = static_cast<int>(filter.kernels[0].size());
  const int radius = taps / 2;
  const auto inside = [](int i, int count, bool wrap) {
    return wrap ? Wrap(i, count) : std::clamp(i, 0, count - 1);
  };
  Features result(canvas.size);
  const auto filter_rows = [&](int begin, int end) {
    const int length = 4 * image.cols;
    std::vector<int> padded(length + 8 * radius);
    int* const row = &padded[4 * radius];
    for (int y = begin; y < end; ++y) {
      std::fill_n(row, length, 0);
      for (int t = 0; t < taps; ++t) {
        const auto weight = static_cast<int16_t>(filter.kernels[y % filter.down][t]);
        if (weight == 0) continue;
        const uint8_t* in =
            image.ptr(inside(y * filter.up / filter.down + t - radius, image.rows, canvas.wrap_y));
        for (int i = 0; i < length; ++i) row[i] += weight * static_cast<int16_t>(in[i]);
      }
      for (int i = 1; i <= radius; ++i) {
        for (const int x : {-i, image.cols - 1 + i}) {
          std::copy_n(row + 4 * inside(x, image.cols, canvas.wrap_x), 4, row + 4 * x);
        }
      }
      FilterAcross(filter, padded, result.cols, result[y]);
    }
  };
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(result.cols, result.rows, filter_rows));
  return result;
}

}  // namespace

Canvas CanvasAtLevel(Canvas canvas, int level) {
  canvas.size = {((canvas.size.width - 1) >> level) + 1, ((canvas.size.height - 1) >> level) + 1};
  return canvas;
}

absl::StatusOr<std::vector<Features>> BuildPyramid(const Features& image, const Canvas& canvas,
                                                   int levels, const Context& context) {
  std::vector<Features> pyramid(levels, image);
  for (int level = 1; level < levels; ++level) {
    TEXSYNTH_ASSIGN_OR_RETURN(pyramid[level], Apply(Halving(), pyramid[level - 1],
                                                    CanvasAtLevel(canvas, level), context));
  }
  return pyramid;
}

std::vector<cv::Mat1b> BuildMaskPyramid(const cv::Mat1b& mask, int levels) {
  std::vector<cv::Mat1b> pyramid(levels, mask);
  for (int level = 1; level < levels; ++level) {
    const cv::Mat1b& fine = pyramid[level - 1];
    cv::Mat1b coarse(CanvasAtLevel({fine.size()}, 1).size);
    for (int y = 0; y < coarse.rows; ++y) {
      const uint8_t* upper = fine[2 * y];
      const uint8_t* lower = fine[std::min(2 * y + 1, fine.rows - 1)];
      for (int x = 0; x < coarse.cols; ++x) {
        const int right = std::min(2 * x + 1, fine.cols - 1);
        coarse(y, x) = upper[2 * x] & upper[right] & lower[2 * x] & lower[right];
      }
    }
    pyramid[level] = coarse;
  }
  return pyramid;
}

absl::StatusOr<Features> Expand(const Features& coarse, const Canvas& canvas, int octaves,
                                const Context& context) {
  Features image = coarse;
  for (int level = octaves - 1; level >= 0; --level) {
    TEXSYNTH_ASSIGN_OR_RETURN(image,
                              Apply(Doubling(), image, CanvasAtLevel(canvas, level), context));
  }
  return image;
}

absl::StatusOr<Features> Blur(const Features& image, double sigma, const Context& context) {
  if (sigma < 0.25) return image;
  return Apply(Gaussian(sigma), image, {image.size()}, context);
}

}  // namespace texsynth
