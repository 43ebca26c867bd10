#include "engine/network/convolution.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <vector>

#include "engine/image/points.h"
#include "engine/network/weights.h"
#include "tests/support/runners.h"
#include "tests/support/simd_targets.h"

namespace texsynth {
namespace {

int WeightAt(const Kernel& kernel, int output, int input, cv::Point tap) {
  const int row = output / Kernel::kBlock * kernel.side + tap.y;
  const int pair = (row * kernel.side + tap.x) * (kernel.inputs / 2) + input / 2;
  return kernel.weights[(pair * Kernel::kBlock + output % Kernel::kBlock) * 2 + input % 2];
}

// The definition of a layer, with no border and no vectors.
int PlainValue(const Tensor& input, const Kernel& kernel, LayerOptions options, cv::Point at,
               int output) {
  int64_t sum = kernel.biases[output];
  const int before = (kernel.side - 1) / 2;
  ForPoints({0, 0, kernel.side, kernel.side}, [&](cv::Point tap) {
    cv::Point from = at * options.stride + tap - cv::Point(before, before);
    if (!input.canvas().Locate(from)) return;
    for (int c = 0; c < kernel.inputs; ++c)
      sum += int64_t{input.At(from.x, from.y)[c]} * WeightAt(kernel, output, c, tap);
  });
  sum = (sum >> kernel.shift) + (options.is_residual ? input.At(at.x, at.y)[output] : 0);
  return static_cast<int>(
      std::clamp<int64_t>(sum, options.rectifies ? 0 : -Tensor::kLimit, Tensor::kLimit));
}

Tensor Noise(const Canvas& canvas, int channels, int limit, Random& random) {
  Tensor tensor(canvas, channels);
  ForPoints({{}, canvas.size}, [&](cv::Point at) {
    std::generate_n(tensor.At(at.x, at.y), channels, [&] { return random.Between(-limit, limit); });
  });
  tensor.FillBorder();
  return tensor;
}

TEST(ConvolutionTest, EveryInstructionSetGivesThePlainResult) {
  Random random(1);
  for (const Kernel& kernel : TrainedWeights().kernels) {
    const Canvas canvas{
        {random.Between(1, 19), random.Between(1, 3)}, random.Below(2) == 0, random.Below(2) == 0};
    const Tensor input =
        Noise(canvas, kernel.inputs, random.Below(2) == 0 ? 300 : Tensor::kLimit, random);
    const bool keeps_shape = kernel.inputs == kernel.outputs;
    const LayerOptions options{keeps_shape ? 1 : 2, keeps_shape && random.Below(3) > 0,
                               random.Below(2) == 0};
    const cv::Rect pixels(0, 0, (canvas.size.width - 1) / options.stride + 1,
                          (canvas.size.height - 1) / options.stride + 1);
    std::vector<int> expected;
    ForPoints(pixels, [&](cv::Point at) {
      for (int c = 0; c < kernel.outputs; ++c)
        expected.push_back(PlainValue(input, kernel, options, at, c));
    });
    ForEachSimdTarget([&] {
      const Tensor output = Convolve(input, kernel, options, TestContext().runner());
      ASSERT_EQ(output.size(), pixels.size());
      std::vector<int> made;
      ForPoints(pixels, [&](cv::Point at) {
        std::copy_n(output.At(at.x, at.y), kernel.outputs, std::back_inserter(made));
      });
      EXPECT_EQ(made, expected);
    });
  }
}

TEST(ConvolutionTest, NoInputOverflowsTheTrainedWeights) {
  ASSERT_FALSE(TrainedWeights().kernels.empty());
  for (const Kernel& kernel : TrainedWeights().kernels) {
    for (int output = 0; output < kernel.outputs; ++output) {
      int64_t worst = std::abs(kernel.biases[output]);
      ForPoints({0, 0, kernel.side, kernel.side}, [&](cv::Point tap) {
        for (int c = 0; c < kernel.inputs; ++c)
          worst += int64_t{Tensor::kLimit} * std::abs(WeightAt(kernel, output, c, tap));
      });
      EXPECT_LE(worst, INT32_MAX);
    }
  }
}

}  // namespace
}  // namespace texsynth
