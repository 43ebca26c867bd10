#include "engine/methods/gibbs/conditional.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "engine/image/features.h"

namespace texsynth {
namespace {

// Terms and colours this many sigmas above the best, a millionth as likely, are left out.
constexpr double kNegligible = 14;
// The product of two factors this many sigmas down is still a normal double.
constexpr double kFarthest = 300;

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
      falloff_(static_cast<size_t>(kNegligible * sigma_) + 2),
      coarse_(static_cast<size_t>(kFarthest * sigma_) / kFine + 2),
      fine_(kFine),
      likenesses_(colors_, stride_, 0.0) {
  const auto falloff = [&](double d) { return d <= kFarthest * sigma_ ? Exp(-d / sigma_) : 0; };
  for (size_t i = 0; i < coarse_.size(); ++i) coarse_[i] = falloff(static_cast<double>(i * kFine));
  for (size_t i = 0; i < kFine; ++i) fine_[i] = falloff(static_cast<double>(i));
  for (int a = 0; a < colors_; ++a) {
    for (int b = 0; b < colors_; ++b) {
      differences_(a, b) = SquaredDifference(palette[a], palette[b]);
      likenesses_(a, b) = falloff(differences_(a, b));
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

double Conditional::PlainSum(std::span<const Curve> terms, int color, int32_t lowest) const {
  const auto cutoff = static_cast<int32_t>(kernel_->falloff_.size() - 1);
  const int32_t* differences = kernel_->differences() + color;
  double sum = 0;
  for (const Curve& term : terms) {
    sum += kernel_->falloff_[std::min(term.lift + differences[term.start] - lowest, cutoff)];
  }
  return sum;
}

void Conditional::WeighOtherTerms(std::span<const Curve> terms, int per_patch) {
  const auto cutoff = static_cast<int32_t>(kernel_->falloff_.size() - 1);
  const double reach = (kFarthest - kNegligible) * kernel_->sigma_;
  const int first = live_.front() / kEnvelopeBlock * kEnvelopeBlock;
  const int span = (live_.back() / kEnvelopeBlock + 1) * kEnvelopeBlock - first;
  weights_.assign(live_.size(), 0);
  products_.assign(live_.size(), 1);
  scales_.resize(per_patch);
  sums_.resize(span);
  for (size_t patch = 0; patch < terms.size() / per_patch; ++patch) {
    const std::span<const Curve> own = terms.subspan(patch * per_patch, per_patch);
    const int32_t* lowest = &lowest_[patch * kernel_->stride_];
    const int32_t* second = &second_[patch * kernel_->stride_];
    const auto matters = [&](int color) { return second[color] - lowest[color] < cutoff; };
    if (std::ranges::none_of(live_, matters)) continue;
    // A term is a factor for its lift times one for its colour, so all colours are summed at once.
    const int32_t base = *std::min_element(lowest, lowest + kernel_->colors_);
    for (int i = 0; i < per_patch; ++i) scales_[i] = kernel_->Falloff(own[i].lift - base);
    SumScaledRows(own, scales_.data(), kernel_->likenesses_[0] + first, span, sums_.data());
    for (size_t i = 0; i < live_.size(); ++i) {
      const int color = live_[i];
      const int32_t height = lowest[color] - base;
      products_[i] *= height < reach ? sums_[color - first] / kernel_->Falloff(height)
                                     : PlainSum(own, color, lowest[color]);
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
