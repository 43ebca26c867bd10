// Fits the endpoints and the indices of one subset of a BC7 block.
//
// Part of bc7_encoder.cc, which includes it once for each instruction set.
#if defined(TEXSYNTH_BC7_LINE_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef TEXSYNTH_BC7_LINE_INL
#undef TEXSYNTH_BC7_LINE_INL
#else
#define TEXSYNTH_BC7_LINE_INL
#endif

#include <algorithm>
#include <cfloat>
#include <utility>

#include "absl/types/span.h"
#include "engine/codec/bc7.h"
#include "engine/codec/bc7_axis-inl.h"

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE::bc7 {

struct Precision {
  // The bits of one channel of an endpoint, including the p-bit.
  int bits;
  PBits p_bits;
  int index_bits;
};

// What a subset is encoded as.
template <int kChannels>
struct Line {
  // The endpoints, widened to 8 bits.
  V ends[2][kChannels];
  Plane indices;
  V error;
};

// An error in alpha moves an outline, which shows more than the same error in colour. So beyond its
// square it costs its fourth power times this.
inline constexpr float kAlphaPenalty = 1.0F / 8;

template <int kChannels>
class LineFitter {
 public:
  // `members` is 1 at the subset's pixels and 0 at the others. `alpha` is the index of the channel
  // that holds the block's alpha; any other number says that none does.
  LineFitter(const Plane* channels, const Plane& members, Precision precision, V alpha)
      : channels_(channels), members_(members), precision_(precision) {
    for (int c = 0; c < kChannels; ++c) {
      penalties_[c] = hn::IfThenElseZero(alpha == All(c), All(kAlphaPenalty));
      is_penalized_ |= !hn::AllFalse(Tag(), alpha == All(c));
    }
  }

  Line<kChannels> Fit() {
    Line<kChannels> line;
    IndexAlongAxis(line.indices);
    Solve(line.indices);
    Quantize(line);
    Assign(line);
    return line;
  }

  // After Fit, for endpoints of 8 bits. In a smooth block the error is mostly that of rounding,
  // which least squares cannot see, so this tries the neighbouring endpoints and indices.
  void Polish(Line<kChannels>& best) {
    constexpr float kSmoothError = 400;
    const Mask lanes = best.error < All(kSmoothError);
    if (hn::AllFalse(Tag(), lanes)) return;
    V fitted[2][3];
    for (int e = 0; e < 2; ++e) std::copy_n(wanted_[e], 3, fitted[e]);
    for (const auto& [first, second] : {std::pair(1, 0), {0, 1}, {1, 1}, {-1, 0}, {0, -1}}) {
      for (int c = 0; c < 3; ++c) {
        const V outwards = hn::IfThenElse(fitted[1][c] < fitted[0][c], All(-kStep), All(kStep));
        wanted_[0][c] = fitted[0][c] - outwards * All(first);
        wanted_[1][c] = fitted[1][c] + outwards * All(second);
      }
      Try(lanes, best);
    }
    for (int c = 0; c < 3; ++c) NudgeChannel(best, c);
    Try(lanes, best);
    NudgeIndices(lanes, best);
  }

 private:
  // The distance between endpoints of 8 bits that have the same p-bit.
  static constexpr float kStep = 2;

  float last_index() const { return static_cast<float>((1 << precision_.index_bits) - 1); }

  HWY_INLINE V WeightOf(V index) const {
    return Rounded(index * All(64 / last_index())) * All(1.0F / 64);
  }

  // The error of a pixel that lies at `offset` from the first endpoint, as a decoder rounds it.
  HWY_INLINE V ErrorOf(const V (&offset)[kChannels], const V (&span)[kChannels], V index) const {
    const V weight = WeightOf(index);
    V error = All(0);
    for (int c = 0; c < kChannels; ++c) {
      const V miss = Advance(span[c], weight) - offset[c];
      const V square = miss * miss;
      error = is_penalized_ ? error + (square + square * square * penalties_[c])
                            : ExactMulAdd(miss, miss, error);
    }
    return error;
  }

  // Moves each index to a neighbour that the decoder's rounding brings nearer to its pixel.
  void NudgeIndices(Mask lanes, Line<kChannels>& line) const {
    V span[kChannels];
    for (int c = 0; c < kChannels; ++c) span[c] = line.ends[1][c] - line.ends[0][c];
    V sum = All(0);
    for (int i = 0; i < 16; ++i) {
      V offset[kChannels];
      for (int c = 0; c < kChannels; ++c) offset[c] = channels_[c][i] - line.ends[0][c];
      const V middle = line.indices[i];
      V least = All(FLT_MAX);
      for (const float step : {0.0F, -1.0F, 1.0F}) {
        const V index = Within(middle + All(step), last_index());
        const V error = ErrorOf(offset, span, index);
        Take(hn::And(lanes, error < least), index, line.indices[i]);
        least = hn::Min(least, error);
      }
      sum = ExactMulAdd(least, members_[i], sum);
    }
    Take(lanes, sum, line.error);
  }

  // Sets a channel of the wanted endpoints to the neighbours that best suit the line's indices.
  void NudgeChannel(const Line<kChannels>& line, int c) {
    Plane weights;
    for (int i = 0; i < 16; ++i) weights[i] = WeightOf(line.indices[i]);
    V least = All(FLT_MAX);
    for (const float first : {0.0F, -kStep, kStep}) {
      for (const float second : {0.0F, -kStep, kStep}) {
        const V from = Within(line.ends[0][c] + All(first), 255);
        const V to = Within(line.ends[1][c] + All(second), 255);
        V error = All(0);
        for (int i = 0; i < 16; ++i) {
          const V miss = from + Advance(to - from, weights[i]) - channels_[c][i];
          error = ExactMulAdd(miss, miss, error);
        }
        Take(error < least, from, wanted_[0][c]);
        Take(error < least, to, wanted_[1][c]);
        least = hn::Min(least, error);
      }
    }
  }

  // Replaces `best` in those `lanes` where the wanted endpoints leave less error.
  void Try(Mask lanes, Line<kChannels>& best) const {
    Line<kChannels> line;
    Quantize(line);
    Assign(line);
    const Mask better = hn::And(lanes, line.error < best.error);
    Take(better, line.error, best.error);
    for (int i = 0; i < 16; ++i) Take(better, line.indices[i], best.indices[i]);
    for (int e = 0; e < 2; ++e) {
      for (int c = 0; c < kChannels; ++c) Take(better, line.ends[e][c], best.ends[e][c]);
    }
  }

  // Sets `along` to where each pixel lies on the principal axis, from the mean; 0 for non-members.
  void Project(Plane& along) {
    Moments<kChannels> moments = NoMoments<kChannels>();
    count_ = All(0);
    for (int i = 0; i < 16; ++i) {
      V pixel[kChannels];
      for (int c = 0; c < kChannels; ++c) pixel[c] = channels_[c][i] * members_[i];
      AddPixel(pixel, moments);
      count_ = count_ + members_[i];
    }
    const V share = All(1) / count_;
    const Spread<kChannels> spread = SpreadOf(moments, share);
    for (int c = 0; c < kChannels; ++c) mean_[c] = moments.terms[c] * share;
    for (int i = 0; i < 16; ++i) {
      V sum = All(0);
      for (int c = 0; c < kChannels; ++c) sum = sum + (channels_[c][i] - mean_[c]) * spread.axis[c];
      along[i] = sum * members_[i];
    }
  }

  // The outermost pixels need not lie on the endpoints. Tries several insets at either end, in
  // steps of an index, and keeps the indices that explain most of the variance along the axis.
  void IndexAlongAxis(Plane& indices) {
    static constexpr float kFewLevels[] = {-0.15F, 0.45F, 1.05F};
    static constexpr float kManyLevels[] = {0, 0.6F};
    using Insets = absl::Span<const float>;
    const Insets insets = precision_.index_bits == 4 ? Insets(kManyLevels) : Insets(kFewLevels);
    Plane along;
    Project(along);
    V lowest = All(0);
    V highest = All(0);
    for (const V position : along) {
      lowest = hn::Min(lowest, position);
      highest = hn::Max(highest, position);
    }
    const V scale = All(1) / hn::Max(highest - lowest, All(kTiny));
    Plane shares;
    for (int i = 0; i < 16; ++i) shares[i] = (along[i] - lowest) * scale;
    const float last = last_index();
    V most = All(-1);
    V best_start = All(0);
    V best_steps = All(last);
    for (const float start : insets) {
      for (const float end : insets) {
        const V steps = All(last - start - end);
        V sum = All(0);
        V squares = All(0);
        V products = All(0);
        for (int i = 0; i < 16; ++i) {
          const V index = Rounded(shares[i] * steps + All(start)) * members_[i];
          sum = sum + index;
          squares = ExactMulAdd(index, index, squares);
          products = products + index * along[i];
        }
        products = products * scale;
        const V explained = products * products / hn::Max(squares * count_ - sum * sum, All(1));
        Take(explained > most, All(start), best_start);
        Take(explained > most, steps, best_steps);
        most = hn::Max(most, explained);
      }
    }
    for (int i = 0; i < 16; ++i) indices[i] = Rounded(shares[i] * best_steps + best_start);
  }

  // Sets the wanted endpoints to those that are best for `indices`.
  void Solve(const Plane& indices) {
    V sum = All(0);
    V squares = All(0);
    V products[kChannels];
    for (V& product : products) product = All(0);
    for (int i = 0; i < 16; ++i) {
      const V index = indices[i] * members_[i];
      sum = sum + index;
      squares = ExactMulAdd(index, index, squares);
      for (int c = 0; c < kChannels; ++c)
        products[c] = ExactMulAdd(index, channels_[c][i], products[c]);
    }
    curvature_[2] = squares * All(1 / (last_index() * last_index()));
    curvature_[1] = sum * All(1 / last_index()) - curvature_[2];
    curvature_[0] = count_ - curvature_[1] - curvature_[1] - curvature_[2];
    const V middle = sum / count_;
    const V variance = squares - sum * middle;
    const V inverse =
        hn::IfThenElseZero(variance > All(0.25F), All(1) / hn::Max(variance, All(kTiny)));
    for (int c = 0; c < kChannels; ++c) {
      const V slope = (products[c] - sum * mean_[c]) * inverse;
      wanted_[0][c] = mean_[c] - slope * middle;
      wanted_[1][c] = wanted_[0][c] + slope * All(last_index());
    }
  }

  // The nearest value that can be stored with the p-bit `p`, which is ignored if there is none.
  HWY_INLINE V Nearest(V value, float p) const {
    const auto most = static_cast<float>((1 << precision_.bits) - 1);
    const V scaled = value * All(most / 255);
    const V code =
        precision_.p_bits == PBits::kNone
            ? Rounded(Within(scaled, most))
            : Rounded(Within((scaled - All(p)) * All(0.5F), (most - 1) / 2)) * All(2) + All(p);
    // Repeats the top bits below, and drops those that fall off.
    return hn::Floor(code * All((256 + 256 / (most + 1)) / (most + 1)));
  }

  // Rounds the wanted endpoints with the p-bits that add the least error. The second endpoint makes
  // up for the rounding of the first.
  void Quantize(Line<kChannels>& line) const {
    const PBits p_bits = precision_.p_bits;
    const V pull = curvature_[1] / (curvature_[2] + All(kTiny));
    V least = All(FLT_MAX);
    for (int both = 0; both < (p_bits == PBits::kNone ? 1 : 4);
         both += p_bits == PBits::kPerSubset ? 3 : 1) {
      const int p[2] = {both & 1, both >> 1};
      V ends[2][kChannels];
      V error = All(0);
      for (int c = 0; c < kChannels; ++c) {
        ends[0][c] = Nearest(wanted_[0][c], p[0]);
        const V first = ends[0][c] - wanted_[0][c];
        ends[1][c] = Nearest(wanted_[1][c] - pull * first, p[1]);
        const V second = ends[1][c] - wanted_[1][c];
        error = error + first * (curvature_[0] * first + curvature_[1] * second) +
                second * (curvature_[1] * first + curvature_[2] * second);
      }
      for (int e = 0; e < 2; ++e) {
        if constexpr (kChannels == 4) {
          // Alpha has the p-bit too, and must reach both ends of its range.
          const V alpha = wanted_[e][3];
          Take(p[e] == 1 ? alpha < All(0.5F) : alpha > All(254.5F), All(FLT_MAX), error);
        }
      }
      for (int e = 0; e < 2; ++e) {
        for (int c = 0; c < kChannels; ++c) {
          line.ends[e][c] =
              both == 0 ? ends[e][c] : hn::IfThenElse(error < least, ends[e][c], line.ends[e][c]);
        }
      }
      least = hn::Min(least, error);
    }
  }

  // Gives each pixel the nearest index, and sums the errors as a decoder rounds them.
  void Assign(Line<kChannels>& line) const {
    const float last = last_index();
    V span[kChannels];
    V length = All(kTiny);
    for (int c = 0; c < kChannels; ++c) {
      span[c] = line.ends[1][c] - line.ends[0][c];
      length = length + span[c] * span[c];
    }
    const V scale = All(last) / length;
    V error = All(0);
    for (int i = 0; i < 16; ++i) {
      V offset[kChannels];
      V along = All(0);
      for (int c = 0; c < kChannels; ++c) {
        offset[c] = channels_[c][i] - line.ends[0][c];
        along = ExactMulAdd(offset[c], span[c], along);
      }
      line.indices[i] = Rounded(Within(along * scale, last));
      error = ExactMulAdd(ErrorOf(offset, span, line.indices[i]), members_[i], error);
    }
    line.error = error;
  }

  const Plane* channels_;
  const Plane& members_;
  Precision precision_;
  bool is_penalized_ = false;
  V penalties_[kChannels];
  V count_;
  // Moving the solved endpoints by a and b adds the error [0] a^2 + 2 [1] a b + [2] b^2.
  V curvature_[3];
  V mean_[kChannels];
  // The endpoints before they are quantized.
  V wanted_[2][kChannels];
};

}  // namespace texsynth::HWY_NAMESPACE::bc7
HWY_AFTER_NAMESPACE();

#endif
