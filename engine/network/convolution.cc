#include "engine/network/convolution.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "engine/runtime/assert.h"
#include "engine/runtime/fixed_size_vectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/network/convolution.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
//
#include <hwy/highway.h>

#include "engine/network/dot_products-inl.h"

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {

constexpr int kLanes = hn::MaxLanes(Wide());
// Twelve sums stay in registers: this many vectors of outputs, for each of that many pixels. So two
// of three multiplications need no load.
constexpr int kVectors = kLanes < Kernel::kBlock ? 2 : 1;
constexpr int kPixelsAtOnce = 12 / kVectors;

// The two inputs at `inputs`, in every lane.
HWY_INLINE Sums SetPair(const int16_t* inputs) {
  int32_t pair = 0;
  std::memcpy(&pair, inputs, sizeof(pair));
  return hn::Set(Wide(), pair);
}

// The outputs from `first` on, of pixels from `at` on. Sum i is vector i % kVectors of pixel
// i / kVectors. They are a pack, since a loop over them makes GCC 12 keep them in memory.
template <bool kUsesVnni, int... kSums>
HWY_INLINE void ConvolveTile(const Tensor& input, const Kernel& kernel, LayerOptions options,
                             cv::Point at, int first, Tensor& output,
                             std::integer_sequence<int, kSums...>) {
  const Wide wide;
  const int before = (kernel.side - 1) / 2;
  const int row_length = kernel.side * kernel.inputs;
  const ptrdiff_t pixel_step = ptrdiff_t{options.stride} * kernel.inputs;
  const int in_block = first % Kernel::kBlock;
  const int16_t* weights =
      &kernel.weights[(first - in_block) * kernel.side * row_length + 2 * in_block];
  DotProducts<kUsesVnni> products[] = {(void(kSums), DotProducts<kUsesVnni>())...};
  for (int row = 0; row < kernel.side; ++row) {
    const int16_t* inputs =
        input.At(at.x * options.stride - before, at.y * options.stride - before + row);
    for (const int16_t* end = inputs + row_length; inputs < end;
         inputs += 2, weights += 2 * Kernel::kBlock) {
      (products[kSums].Add(SetPair(inputs + kSums / kVectors * pixel_step),
                           LoadPairs(weights + kSums % kVectors * 2 * kLanes)),
       ...);
    }
  }

  const hn::Rebind<int16_t, Wide> stored;
  const Sums lowest = hn::Set(wide, options.rectifies ? 0 : -Tensor::kLimit);
  const Sums highest = hn::Set(wide, Tensor::kLimit);
  const int32_t* biases = &kernel.biases[first];
  const int16_t* residuals = options.is_residual ? input.At(at.x, at.y) + first : nullptr;
  int16_t* results = output.At(at.x, at.y) + first;
  const int shift = kernel.shift;
  const int channels = kernel.outputs;
  const auto finish = [&](int i, Sums sums) HWY_ATTR {
    const int channel = i % kVectors * kLanes;
    const int offset = i / kVectors * channels + channel;
    Sums value = hn::ShiftRightSame(hn::Add(sums, hn::LoadU(wide, biases + channel)), shift);
    if (residuals != nullptr)
      value = hn::Add(value, hn::PromoteTo(wide, hn::LoadU(stored, residuals + offset)));
    hn::StoreU(hn::DemoteTo(stored, hn::Min(hn::Max(value, lowest), highest)), stored,
               results + offset);
  };
  (finish(kSums, products[kSums].sums()), ...);
}

template <int kPixels, bool kUsesVnni>
HWY_NOINLINE void ConvolveTiles(const Tensor& input, const Kernel& kernel, LayerOptions options,
                                int y, Tensor& output) {
  const int width = output.size().width;
  for (int first = 0; first < kernel.outputs; first += kVectors * kLanes) {
    // The last tile overlaps the one before it.
    for (int x = 0; x < width; x += kPixels) {
      ConvolveTile<kUsesVnni>(input, kernel, options, {std::min(x, width - kPixels), y}, first,
                              output, std::make_integer_sequence<int, kPixels * kVectors>());
    }
  }
}

void ConvolveRow(const Tensor& input, const Kernel& kernel, LayerOptions options, int y,
                 Tensor& output) {
  if (output.size().width < kPixelsAtOnce) {
    ConvolveTiles<1, false>(input, kernel, options, y, output);
  } else if (HasVnni()) {
    ConvolveTiles<kPixelsAtOnce, true>(input, kernel, options, y, output);
  } else {
    ConvolveTiles<kPixelsAtOnce, false>(input, kernel, options, y, output);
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
