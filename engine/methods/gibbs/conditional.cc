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
// The terms that the bounds leave out weigh about this many sigmas less than the nearest, together.
// With less, more draws need all terms; with more, every draw sums more of them.
constexpr double kLeftOut = 5;
// The bounds take terms up to this many sigmas nearer than the nearest. What the kernel cuts to
// zero at kFarthest is then still less than one term that was left out.
constexpr double kMaxGain = 240;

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

PaletteKernel::PaletteKernel(const std::vector<cv::Vec4b>& palette, double sigma, double terms)
    : palette_(palette),
      colors_(static_cast<int>(palette.size())),
      stride_((colors_ + kEnvelopeBlock - 1) / kEnvelopeBlock * kEnvelopeBlock),
      sigma_(sigma * kSquaredStep),
      differences_(colors_, stride_, 0),
      falloff_(static_cast<size_t>(kNegligible * sigma_) + 2),
      coarse_(static_cast<size_t>(kFarthest * sigma_) / kFine + 2),
      fine_(kFine),
      similarities_(colors_, stride_, 0.0),
      below_(static_cast<int32_t>(std::min(kMaxGain * sigma_, 4.0 * 255 * 255))),
      above_(static_cast<int32_t>((Log(terms) + kLeftOut) * sigma_) + 1),
      scales_(below_ + above_ + 1) {
  for (int d = 0; d <= below_; ++d) scales_[below_ - d] = 1 / Exp(-d / sigma_);
  for (int d = 1; d <= above_; ++d) scales_[below_ + d] = Exp(-d / sigma_);
  const auto falloff = [&](double d) { return d <= kFarthest * sigma_ ? Exp(-d / sigma_) : 0; };
  for (size_t i = 0; i < coarse_.size(); ++i) coarse_[i] = falloff(static_cast<double>(i * kFine));
  for (size_t i = 0; i < kFine; ++i) fine_[i] = falloff(static_cast<double>(i));
  for (int a = 0; a < colors_; ++a) {
    for (int b = 0; b < colors_; ++b) {
      differences_(a, b) = SquaredDifference(palette[a], palette[b]);
      similarities_(a, b) = falloff(differences_(a, b));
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
    SumScaledRows(own, scales_.data(), kernel_->similarities_[0] + first, span, sums_.data());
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

int Conditional::Draw(std::span<const Terms> patches, int per_patch, int current, double unit) {
  const std::optional<int> color = DrawFromBounds(patches, per_patch, current, unit);
  return color ? *color : DrawFromAllTerms(patches, per_patch, current, unit);
}

std::optional<int> Conditional::DrawFromBounds(std::span<const Terms> patches, int per_patch,
                                               int current, double unit) {
  const PaletteKernel& kernel = *kernel_;
  curves_.resize(patches.size() * per_patch);
  lower_.resize(kernel.stride_);
  upper_.resize(kernel.stride_);
  const LikelihoodTables tables = {&kernel.scales_[kernel.below_], kernel.below_, kernel.above_,
                                   kernel.similarities_[0], kernel.stride_};
  if (!BoundLikelihoods(patches, per_patch, kernel.palette_[current], tables, curves_.data(),
                        lower_.data(), upper_.data())) {
    return std::nullopt;
  }
  const auto sum = [](const std::vector<double>& values, int begin, int end) {
    return std::accumulate(values.begin() + begin, values.begin() + end, 0.0);
  };
  const int colors = kernel.colors_;
  int color = 0;
  for (double rest = unit * sum(lower_, 0, colors); color + 1 < colors && rest >= lower_[color];) {
    rest -= lower_[color++];
  }
  // The draw is certain if, under the worst bounds, the cumulative probability is below `unit`
  // before this colour and above it after.
  const bool starts_before =
      (1 - unit) * sum(upper_, 0, color) <= unit * sum(lower_, color, colors);
  const bool ends_after =
      (1 - unit) * sum(lower_, 0, color + 1) > unit * sum(upper_, color + 1, colors);
  return starts_before && ends_after ? std::optional(color) : std::nullopt;
}

int Conditional::DrawFromAllTerms(std::span<const Terms> patches, int per_patch, int current,
                                  double unit) {
  curves_.resize(patches.size() * per_patch);
  Curve* curve = curves_.data();
  const int32_t* differences = kernel_->differences_[current];
  const int stride = kernel_->stride_;
  for (const Terms& patch : patches) {
    for (int i = 0; i < per_patch; ++i) {
      const int color = patch.indices[patch.places[i]];
      *curve++ = {patch.distances[i] - differences[color], color * stride};
    }
  }
  Shortlist(curves_, per_patch);
  if (live_.size() == 1) return live_[0];
  WeighOtherTerms(curves_, per_patch);
  for (size_t i = 0; i < live_.size(); ++i) {
    weights_[i] -= static_cast<double>(energies_[live_[i]]) / kernel_->sigma_;
  }
  const double greatest = *std::ranges::max_element(weights_);
  for (double& weight : weights_) weight = Exp(weight - greatest);
  double rest = unit * std::accumulate(weights_.begin(), weights_.end(), 0.0);
  size_t chosen = 0;
  while (chosen + 1 < live_.size() && rest >= weights_[chosen]) rest -= weights_[chosen++];
  return live_[chosen];
}

}  // namespace texsynth
