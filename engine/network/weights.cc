#include "engine/network/weights.h"

#include <bit>

#include "engine/runtime/assert.h"

asm(".pushsection .rodata\n"
    ".balign 64\n"
    ".hidden texsynth_weights, texsynth_weights_end\n"
    ".globl texsynth_weights, texsynth_weights_end\n"
    "texsynth_weights:\n"
    ".incbin \"" TEXSYNTH_WEIGHTS_PATH
    "\"\n"
    "texsynth_weights_end:\n"
    ".popsection");
extern "C" const char texsynth_weights[];
extern "C" const char texsynth_weights_end[];

namespace texsynth {
namespace {

static_assert(std::endian::native == std::endian::little);

template <typename T>
std::span<const T> Take(int count, const char*& next) {
  const std::span values(reinterpret_cast<const T*>(next), count);
  next += values.size_bytes();
  TEXSYNTH_ASSERT(next <= &texsynth_weights_end[0]);
  return values;
}

Weights Parse() {
  // Only four numbers are used. The rest keep the weights on a cache line.
  constexpr int kHeaderNumbers = 16;
  const char* next = texsynth_weights;
  Weights weights{.logarithms = Take<int16_t>(256, next)};
  while (next < &texsynth_weights_end[0]) {
    const std::span header = Take<int32_t>(kHeaderNumbers, next);
    Kernel& kernel =
        weights.kernels.emplace_back(Kernel{header[0], header[1], header[2], header[3]});
    kernel.biases = Take<int32_t>(kernel.outputs, next);
    kernel.weights =
        Take<int16_t>(kernel.outputs * kernel.inputs * kernel.side * kernel.side, next);
  }
  return weights;
}

}  // namespace

const Weights& TrainedWeights() {
  static const Weights* const weights = new Weights(Parse());
  return *weights;
}

}  // namespace texsynth
