#include "engine/methods/gibbs/conditional.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "engine/methods/gibbs/palette.h"

namespace texsynth {
namespace {

// Terms and colours this many sigmas above the best, 1e-5 times as likely, are left out.
constexpr double kNegligible = 11.5;

// libm's results differ between versions and processors; these use only exact and basic operations.
// For x <= 0.
double Exp(double x) {
  if (x < -700) return 0;
  const int twos = static_cast<int>(x / std::numbers::ln2 - 0.5);
  const double rest = x - twos * std::numbers::ln2;
  double sum = 1;
  for (int n = 10; n > 0; --n) sum = 1 + sum * rest * (1.0 / n);
  return std::ldexp(sum, twos);
}

// For x > 0.
double Log(double x) {
  int twos = 0;
  const double mantissa = std::frexp(x, &twos);
  const double z = (mantissa - 1) / (mantissa + 1);
  double sum = 0;
  for (int n = 19; n > 0; n -= 2) sum = 1.0 / n + sum * z * z;
  return 2 * z * sum + twos * std::numbers::ln2;
}

}  // namespace

Kernel::Kernel(const std::vector<cv::Vec4b>& palette, double sigma)
    : colors_(static_cast<int>(palette.size())),
      stride_((colors_ + kEnvelopeBlock - 1) / kEnvelopeBlock * kEnvelopeBlock),
      sigma_(sigma * kSquaredStep),
      differences_(colors_, stride_, 0),
      falloff_(static_cast<size_t>(kNegligible * sigma_) + 2) {
  for (int a = 0; a < colors_; ++a) {
    for (int b = 0; b < colors_; ++b) {
      differences_(a, b) = SquaredDifference(palette[a], palette[b]);
    }
  }
  for (size_t d = 0; d + 1 < falloff_.size(); ++d) falloff_[d] = Exp(-1.0 * d / sigma_);
}

void Conditional::Shortlist(std::span<const Curve> terms, int per_patch) {
  const int stride = kernel_->stride_;
  const int colors = kernel_->colors_;
  const auto cutoff = static_cast<int32_t>(kernel_->falloff_.size() - 1);
  const size_t patches = terms.size() / per_patch;
  lowest_.resize(patches * stride);
  second_.resize(patches * stride);
  energies_.assign(colors, 0);
  closeness_.assign(colors, 0);
  for (size_t patch = 0; patch < patches; ++patch) {
    int32_t* lowest = &lowest_[patch * stride];
    int32_t* second = &second_[patch * stride];
    LowerEnvelope(terms.subspan(patch * per_patch, per_patch), kernel_->differences(), stride,
                  lowest, second);
    for (int v = 0; v < colors; ++v) energies_[v] += lowest[v];
    for (int v = 0; v < colors; ++v) closeness_[v] += std::max(0, cutoff - (second[v] - lowest[v]));
  }
  // A patch's other terms add at most log(1 + (K - 1) exp(-gap / sigma)), where the gap is that to
  // its second term. That is convex in the gap, so the chord from (0, log K) to (cutoff, 0) bounds
  // it.
  const double log_k = std::bit_width(static_cast<unsigned>(per_patch)) * std::numbers::ln2;
  const double slope = kernel_->sigma_ * log_k / cutoff;
  const int64_t least = *std::ranges::min_element(energies_);
  live_.clear();
  for (int v = 0; v < colors; ++v) {
    if (static_cast<double>(energies_[v] - least - cutoff) < slope * closeness_[v]) {
      live_.push_back(v);
    }
  }
}

void Conditional::Group(std::span<const Curve> terms) {
  const double* falloff = kernel_->falloff_.data();
  const auto cutoff = static_cast<int32_t>(kernel_->falloff_.size() - 1);
  groups_.resize(kernel_->RowOf(kernel_->colors_));
  TermGroup* groups = groups_.data();
  for (const int32_t start : starts_) groups[start] = {};
  // Without branches, which would be guessed wrong about as often as right.
  seen_.resize(kernel_->colors_ + 1);
  int32_t* next = seen_.data();
  for (const Curve term : terms) {
    const int32_t least = groups[term.start].lift;
    *next = term.start;
    next += least == INT32_MAX ? 1 : 0;
    groups[term.start].lift = std::min(least, term.lift);
  }
  starts_ = {seen_.data(), next};
  for (const Curve& term : terms) {
    TermGroup& group = groups[term.start];
    group.sum += falloff[std::min(term.lift - group.lift, cutoff)];
  }
}

void Conditional::WeighOtherTerms(std::span<const Curve> terms, int per_patch) {
  const double* falloff = kernel_->falloff_.data();
  const auto cutoff = static_cast<int32_t>(kernel_->falloff_.size() - 1);
  weights_.assign(live_.size(), 0);
  products_.assign(live_.size(), 1);
  for (size_t patch = 0; patch < terms.size() / per_patch; ++patch) {
    const int32_t* lowest = &lowest_[patch * kernel_->stride_];
    const int32_t* second = &second_[patch * kernel_->stride_];
    bool grouped = false;
    for (size_t i = 0; i < live_.size(); ++i) {
      const int color = live_[i];
      if (second[color] - lowest[color] >= cutoff) continue;
      // A patch's many terms have few colours between them.
      if (!std::exchange(grouped, true)) Group(terms.subspan(patch * per_patch, per_patch));
      const int32_t* differences = kernel_->differences() + color;
      double sum = 0;
      for (const int32_t start : starts_) {
        const TermGroup& group = groups_[start];
        sum +=
            group.sum * falloff[std::min(group.lift + differences[start] - lowest[color], cutoff)];
      }
      products_[i] *= sum;
      if (products_[i] > 1e200) weights_[i] += Log(std::exchange(products_[i], 1));
    }
  }
  for (size_t i = 0; i < live_.size(); ++i) weights_[i] += Log(products_[i]);
}

int Conditional::Draw(std::span<const Curve> terms, int per_patch, Random random) {
  Shortlist(terms, per_patch);
  if (live_.size() == 1) return live_[0];
  WeighOtherTerms(terms, per_patch);
  for (size_t i = 0; i < live_.size(); ++i) {
    weights_[i] -= static_cast<double>(energies_[live_[i]]) / kernel_->sigma_;
  }
  const double greatest = *std::ranges::max_element(weights_);
  for (double& weight : weights_) weight = Exp(weight - greatest);
  double rest = random.Unit() * std::accumulate(weights_.begin(), weights_.end(), 0.0);
  size_t chosen = 0;
  while (chosen + 1 < live_.size() && rest >= weights_[chosen]) rest -= weights_[chosen++];
  return live_[chosen];
}

}  // namespace texsynth
