#include "engine/network/convolution.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "engine/runtime/assert.h"

// Vectors of these targets have no size, so no array can hold them. Arm uses NEON instead.
#undef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/network/convolution.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
//
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Wide = hn::CappedTag<int32_t, Kernel::kBlock>;
using Sums = hn::Vec<Wide>;

// Each lane of `sum` and `spare` together gains the products of two inputs and their two weights.
HWY_INLINE void AddPair(const int16_t* inputs, const int16_t* weights, Sums& sum,
                        [[maybe_unused]] Sums& spare) {
  const Wide wide;
#if HWY_TARGET == HWY_SCALAR
  sum = hn::Add(sum, hn::Set(wide, inputs[0] * weights[0] + inputs[1] * weights[1]));
#else
  const hn::Repartition<int16_t, Wide> narrow;
  int32_t pair = 0;
  std::memcpy(&pair, inputs, sizeof(pair));
  sum = hn::ReorderWidenMulAccumulate(wide, hn::BitCast(narrow, hn::Set(wide, pair)),
                                      hn::LoadU(narrow, weights), sum, spare);
#endif
}

void ConvolveRow(const Tensor& input, const Kernel& kernel, LayerOptions options, int y,
                 Tensor& output) {
  // This many pixels share each load of weights.
  constexpr int kPixels = 8;
  const Wide wide;
  const hn::Rebind<int16_t, Wide> stored;
  const int last = output.size().width - 1;
  const int before = (kernel.side - 1) / 2;
  const int row_length = kernel.side * kernel.inputs;
  const ptrdiff_t row_step = input.At(0, 1) - input.At(0, 0);
  const Sums lowest = hn::Set(wide, options.rectifies ? 0 : -Tensor::kLimit);
  const Sums highest = hn::Set(wide, Tensor::kLimit);
  for (int first = 0; first < kernel.outputs; first += static_cast<int>(hn::Lanes(wide))) {
    const int in_block = first % Kernel::kBlock;
    const int16_t* block = &kernel.weights[(first - in_block) * kernel.side * row_length];
    for (int x = 0; x <= last; x += kPixels) {
      std::array<const int16_t*, kPixels> corners;
      std::array<Sums, kPixels> sums;
      std::array<Sums, kPixels> spares;
      for (int p = 0; p < kPixels; ++p) {
        corners[p] =
            input.At(std::min(x + p, last) * options.stride - before, y * options.stride - before);
        sums[p] = spares[p] = hn::Zero(wide);
      }
      const int16_t* weights = block + 2 * in_block;
      for (int row = 0; row < kernel.side; ++row) {
        for (ptrdiff_t i = row * row_step, end = i + row_length; i < end; i += 2) {
#pragma GCC unroll 8
          for (int p = 0; p < kPixels; ++p) AddPair(corners[p] + i, weights, sums[p], spares[p]);
          weights += 2 * Kernel::kBlock;
        }
      }
#pragma GCC unroll 8
      for (int p = 0; p < kPixels; ++p) {
        const int column = std::min(x + p, last);
        Sums value = hn::RearrangeToOddPlusEven(sums[p], spares[p]);
        value = hn::Add(value, hn::LoadU(wide, &kernel.biases[first]));
        value = hn::ShiftRightSame(value, kernel.shift);
        if (options.is_residual)
          value =
              hn::Add(value, hn::PromoteTo(wide, hn::LoadU(stored, input.At(column, y) + first)));
        hn::StoreU(hn::DemoteTo(stored, hn::Min(hn::Max(value, lowest), highest)), stored,
                   output.At(column, y) + first);
      }
    }
  }
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {

HWY_EXPORT(ConvolveRow);

Tensor Convolve(const Tensor& input, const Kernel& kernel, LayerOptions options, Runner& runner) {
  TEXSYNTH_ASSERT(kernel.inputs == input.channels() && kernel.outputs % Kernel::kBlock == 0);
  TEXSYNTH_ASSERT(!options.is_residual || (options.stride == 1 && kernel.inputs == kernel.outputs));
  Canvas canvas = input.canvas();
  canvas.size = (canvas.size + cv::Size(options.stride - 1, options.stride - 1)) / options.stride;
  Tensor output(canvas, kernel.outputs);
  runner.For(canvas.size.height, [&](int y) {
    HWY_DYNAMIC_DISPATCH(ConvolveRow)(input, kernel, options, y, output);
  });
  output.FillBorder();
  return output;
}

}  // namespace texsynth
#endif  // HWY_ONCE
