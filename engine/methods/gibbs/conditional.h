// The distribution of one pixel given all others: equations 5 and 7 of the paper.
#pragma once

#include <algorithm>
#include <cstdint>
#include <opencv2/core/mat.hpp>
#include <optional>
#include <span>
#include <vector>

#include "engine/methods/gibbs/envelope.h"

namespace texsynth {

// exp(-d / sigma) and d itself, for one palette. Immutable, and so thread-safe.
class PaletteKernel {
 public:
  // Sigma counts in squared steps of the paper's 32 grey levels: 8 in each of 3 channels.
  static constexpr int kSquaredStep = 3 * 8 * 8;

  // `terms` is the number of terms in one draw.
  PaletteKernel(const std::vector<cv::Vec4b>& palette, double sigma, double terms);

 private:
  friend class Conditional;

  const int32_t* differences() const { return differences_[0]; }

  std::vector<cv::Vec4b> palette_;
  int colors_;
  int stride_;
  // Sigma, converted to the units of d.
  double sigma_;
  // A Mat for its alignment, which halves the cost of wide loads.
  cv::Mat1i differences_;
  // exp(-d / sigma) for each d up to where it no longer matters, and then one zero.
  std::vector<double> falloff_;
  // The same over a far longer range, as the product of one value from each table.
  double Falloff(int32_t d) const {
    return coarse_[std::min<size_t>(d / kFine, coarse_.size() - 1)] * fine_[d % kFine];
  }
  static constexpr uint32_t kFine = 1024;
  std::vector<double> coarse_;
  std::vector<double> fine_;
  // Falloff of `differences_`.
  cv::Mat1d similarities_;
  // As in LikelihoodTables, but from the start of the table.
  int32_t below_;
  int32_t above_;
  std::vector<double> scales_;
};

// Holds working memory: reuse it from pixel to pixel, on one thread.
class Conditional {
 public:
  // `kernel` must outlive this.
  explicit Conditional(const PaletteKernel& kernel) : kernel_(&kernel) {}

  // Draws colour v with a probability proportional to the product over patches of the sum over that
  // patch's first `per_patch` terms of exp(-(its distance if the pixel were v) / sigma). The pixel
  // is now `current`, and `unit` is a uniform random number below 1.
  int Draw(std::span<const Terms> patches, int per_patch, int current, double unit);

  // The two implementations of Draw, which give the same colour. The first sums only the few
  // heaviest terms, and returns nothing if the others could change the outcome.
  std::optional<int> DrawFromBounds(std::span<const Terms> patches, int per_patch, int current,
                                    double unit);
  int DrawFromAllTerms(std::span<const Terms> patches, int per_patch, int current, double unit);

 private:
  // Sets `energies_` to the sums over patches of the least exponent, and `live_` to the colours
  // that the other terms could still make likely.
  void Shortlist(std::span<const Curve> terms, int per_patch);
  // Sets `weights_` to the logarithm of what the other terms multiply each live colour's likelihood
  // by.
  void WeighOtherTerms(std::span<const Curve> terms, int per_patch);
  // One patch's sum for `color`, relative to its greatest term, whose exponent is `lowest`.
  double PlainSum(std::span<const Curve> terms, int color, int32_t lowest) const;

  const PaletteKernel* kernel_;
  // For each term: its distance without the pixel, and its colour's row in the kernel's tables.
  std::vector<Curve> curves_;
  // These are indexed by patch, then by colour.
  std::vector<int32_t> lowest_;
  std::vector<int32_t> second_;
  // These are indexed by colour.
  std::vector<int64_t> energies_;
  std::vector<int32_t> closeness_;
  std::vector<int> live_;
  std::vector<double> weights_;
  std::vector<double> products_;
  std::vector<double> sums_;
  std::vector<double> lower_;
  std::vector<double> upper_;
  // Indexed by the terms of one patch.
  std::vector<double> scales_;
};

}  // namespace texsynth
