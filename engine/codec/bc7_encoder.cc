// Encodes as many BC7 blocks at once as a vector has lanes. Each block keeps to its own lane, and
// nothing is fused, so the bytes depend neither on the instruction set nor on a block's neighbours.
//
// A block tries several modes, each with the partitions or the rotation that its covariances
// favour. A subset's pixels get their indices along its principal axis, and least squares gives the
// endpoints. The constants were tuned for PSNR over time on photographs of surfaces.
#include <algorithm>
#include <cfloat>
#include <utility>

#include "absl/types/span.h"
#include "engine/codec/bc7.h"

// Scalable vectors cannot be members of arrays.
#undef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/codec/bc7_encoder.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
//
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::ScalableTag<float>;
using V = hn::Vec<Tag>;
using Mask = hn::Mask<Tag>;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(Tag()));

// Keeps a quotient finite where a subset is flat.
constexpr float kTiny = 1e-6F;

HWY_INLINE V All(float value) { return hn::Set(Tag(), value); }

// Rounds to the nearest whole number: the sum has no bits left for a fraction. Quicker than
// hn::Round.
HWY_INLINE V Rounded(V value) { return value + All(0x1.8p23F) - All(0x1.8p23F); }

// How far a decoder goes from the first endpoint. It rounds halves up.
HWY_INLINE V Advance(V span, V weight) { return Rounded(span * weight + All(1.0F / 256)); }

HWY_INLINE V Within(V value, float most) { return hn::Min(hn::Max(value, All(0)), All(most)); }

HWY_INLINE void Take(Mask where, V value, V& into) { into = hn::IfThenElse(where, value, into); }

// One channel of a block, or anything else that each of its pixels has.
using Plane = V[16];

// The sums over some pixels from which their covariance follows.
template <int kChannels>
struct Moments {
  static constexpr int kTerms = kChannels * (kChannels + 3) / 2;
  // The values, then the products of two channels.
  V terms[kTerms];
};

template <int kChannels>
HWY_INLINE Moments<kChannels> MomentsOf(const V (&pixel)[kChannels]) {
  Moments<kChannels> moments;
  int term = kChannels;
  for (int a = 0; a < kChannels; ++a) {
    moments.terms[a] = pixel[a];
    for (int b = 0; b <= a; ++b) moments.terms[term++] = pixel[a] * pixel[b];
  }
  return moments;
}

template <int kChannels>
HWY_INLINE void Add(const Moments<kChannels>& other, Moments<kChannels>& sum) {
  for (int t = 0; t < Moments<kChannels>::kTerms; ++t) sum.terms[t] = sum.terms[t] + other.terms[t];
}

template <int kChannels>
HWY_INLINE Moments<kChannels> NoMoments() {
  Moments<kChannels> moments;
  for (V& term : moments.terms) term = All(0);
  return moments;
}

// The principal axis of some pixels, and their squared distances from their mean.
template <int kChannels>
struct Spread {
  V axis[kChannels];
  V total;
  V along_axis;
};

// Finds the axis by power iteration, from the channel that varies most. `share` is 1 over the
// number of pixels.
template <int kChannels>
HWY_INLINE Spread<kChannels> SpreadOf(const Moments<kChannels>& moments, V share) {
  V scatter[kChannels][kChannels];
  int term = kChannels;
  for (int a = 0; a < kChannels; ++a) {
    const V mean = moments.terms[a] * share;
    for (int b = 0; b <= a; ++b) {
      scatter[a][b] = scatter[b][a] = moments.terms[term++] - mean * moments.terms[b];
    }
  }
  V start[kChannels];
  V widest = scatter[0][0];
  Spread<kChannels> spread;
  spread.total = widest;
  for (int c = 0; c < kChannels; ++c) start[c] = scatter[0][c];
  for (int a = 1; a < kChannels; ++a) {
    for (int c = 0; c < kChannels; ++c) Take(scatter[a][a] > widest, scatter[a][c], start[c]);
    widest = hn::Max(widest, scatter[a][a]);
    spread.total = spread.total + scatter[a][a];
  }
  V length = All(kTiny);
  V stretch = All(0);
  for (int a = 0; a < kChannels; ++a) {
    spread.axis[a] = scatter[a][0] * start[0];
    for (int c = 1; c < kChannels; ++c) spread.axis[a] = spread.axis[a] + scatter[a][c] * start[c];
    length = length + start[a] * start[a];
    stretch = stretch + start[a] * spread.axis[a];
  }
  spread.along_axis = stretch / length;
  return spread;
}

// Estimates the error of indices along the axis: all that lies off it, and a share of the rest.
template <int kChannels>
HWY_INLINE V LineError(const Moments<kChannels>& moments, int pixels) {
  constexpr float kIndexLoss = 0.01F;
  const Spread<kChannels> spread = SpreadOf(moments, All(1.0F / pixels));
  return spread.total - spread.along_axis * All(1 - kIndexLoss);
}

// The sum of LineError over the subsets. `rest` has the moments of the whole block.
template <int kChannels>
HWY_INLINE V PartitionError(const Bc7Partition& partition, int subsets,
                            const Moments<kChannels> (&pixels)[16], Moments<kChannels> rest) {
  V error = All(0);
  int rest_count = 16;
  for (int s = 1; s < subsets; ++s) {
    Moments<kChannels> subset = NoMoments<kChannels>();
    int count = 0;
    for (int i = 0; i < 16; ++i) {
      if (partition.SubsetOf(i) != s) continue;
      Add(pixels[i], subset);
      ++count;
    }
    for (int t = 0; t < Moments<kChannels>::kTerms; ++t) {
      rest.terms[t] = rest.terms[t] - subset.terms[t];
    }
    error = error + LineError(subset, count);
    rest_count -= count;
  }
  return error + LineError(rest, rest_count);
}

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
constexpr float kAlphaPenalty = 1.0F / 8;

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
      error = error + (is_penalized_ ? square + square * square * penalties_[c] : square);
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
      sum = sum + least * members_[i];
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
          error = error + miss * miss;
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
      Add(MomentsOf(pixel), moments);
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
          squares = squares + index * index;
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
      squares = squares + index * index;
      for (int c = 0; c < kChannels; ++c) products[c] = products[c] + index * channels_[c][i];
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
        along = along + offset[c] * span[c];
      }
      line.indices[i] = Rounded(Within(along * scale, last));
      error = error + ErrorOf(offset, span, line.indices[i]) * members_[i];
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

// Bc7Block's fields, and the squared error that they leave.
struct Candidate {
  V mode;
  V partition;
  V rotation;
  V swaps_index_bits;
  V ends[3][2][4];
  Plane indices[2];
  V error;
};

// In mode 5, a value that 7 bits lack lies a third of the way between its two neighbours.
Bc7Block SolidBlock(const cv::Vec4b& color) {
  Bc7Block block{.mode = 5};
  block.endpoints[0] = {color, color};
  for (int c = 0; c < 3; ++c) {
    const int stored = (color[c] & 0xFE) | color[c] >> 7;
    block.endpoints[0][1][c] += 2 * (color[c] - stored);
  }
  block.indices[0].fill(1);
  return block;
}

class BlockEncoder {
 public:
  BlockEncoder(const BlockPixels* blocks, int count) : blocks_(blocks), count_(count) {
    HWY_ALIGN float values[16][4][kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      const BlockPixels& block = blocks[std::min(lane, count - 1)];
      for (int i = 0; i < 16; ++i) {
        for (int c = 0; c < 4; ++c) values[i][c][lane] = block[i][c];
      }
    }
    for (int i = 0; i < 16; ++i) {
      for (int c = 0; c < 4; ++c) channels_[c][i] = hn::Load(Tag(), values[i][c]);
      everyone_[i] = All(1);
    }
    best_.error = All(FLT_MAX);
  }

  void Encode(uint8_t* bytes) {
    V lowest_alpha = channels_[3][0];
    for (const V alpha : channels_[3]) lowest_alpha = hn::Min(lowest_alpha, alpha);
    const Mask opaque = lowest_alpha == All(255);
    const Mask clear = hn::Not(opaque);
    TryOneLine(clear);
    const V rotation = BestRotation();
    TrySeparateChannel(rotation > All(0), rotation, clear);
    TrySeparateChannel(clear, All(0), clear);
    if (!hn::AllFalse(Tag(), opaque)) {
      V partitions[kPartitionTries];
      RankPartitions<3>(kBc7Modes[1], partitions);
      for (const V partition : partitions) TrySubsets<3>(opaque, 1, partition);
      TrySubsets<3>(opaque, 3, partitions[0]);
      RankPartitions<3>(kBc7Modes[0], partitions);
      TrySubsets<3>(opaque, 0, partitions[0]);
    }
    if (!hn::AllFalse(Tag(), clear)) {
      V partitions[kPartitionTries];
      RankPartitions<4>(kBc7Modes[7], partitions);
      for (const V partition : partitions) TrySubsets<4>(clear, 7, partition);
    }
    Write(bytes);
  }

 private:
  static constexpr int kPartitionTries = 3;
  // Stands for no channel, where LineFitter asks which one is alpha.
  static constexpr float kNoAlpha = -1;

  static Precision PrecisionOf(const Bc7Mode& mode) {
    return {mode.color_bits + (mode.p_bits == PBits::kNone ? 0 : 1), mode.p_bits, mode.index_bits};
  }

  // Starts the best candidate anew in those `lanes` where `error` is the least so far, and returns
  // them.
  Mask Improve(Mask lanes, V error, int mode, V partition, V rotation, bool swaps_index_bits) {
    const Mask better = hn::And(lanes, error < best_.error);
    Take(better, error, best_.error);
    Take(better, All(mode), best_.mode);
    Take(better, partition, best_.partition);
    Take(better, rotation, best_.rotation);
    Take(better, All(swaps_index_bits ? 1 : 0), best_.swaps_index_bits);
    return better;
  }

  // A line of one channel is alpha's.
  template <int kChannels>
  void Keep(Mask lanes, const Line<kChannels>& line, int subset, const Plane& members) {
    constexpr int kFirst = kChannels == 1 ? 3 : 0;
    for (int e = 0; e < 2; ++e) {
      for (int c = 0; c < kChannels; ++c) {
        Take(lanes, line.ends[e][c], best_.ends[subset][e][kFirst + c]);
      }
    }
    for (int i = 0; i < 16; ++i) {
      Take(hn::And(lanes, members[i] > All(0)), line.indices[i], best_.indices[kFirst / 3][i]);
    }
  }

  // Mode 6, for smooth blocks.
  void TryOneLine(Mask clear) {
    LineFitter<4> fitter(channels_, everyone_, PrecisionOf(kBc7Modes[6]),
                         hn::IfThenElse(clear, All(3), All(kNoAlpha)));
    Line<4> line = fitter.Fit();
    fitter.Polish(line);
    Keep(Improve(hn::FirstN(Tag(), kLanes), line.error, 6, All(0), All(0), false), line, 0,
         everyone_);
  }

  // The rotation that leaves three channels nearest to a line. It is 0 unless that is much nearer
  // than red, green and blue are.
  V BestRotation() const {
    constexpr float kLeastGain = 0.3F;
    V best = All(0);
    V least = All(FLT_MAX);
    for (int rotation = 0; rotation < 4; ++rotation) {
      Moments<3> moments = NoMoments<3>();
      for (int i = 0; i < 16; ++i) {
        V pixel[3];
        for (int c = 0; c < 3; ++c) pixel[c] = channels_[c + 1 == rotation ? 3 : c][i];
        Add(MomentsOf(pixel), moments);
      }
      const V error = LineError(moments, 16) * All(rotation == 0 ? kLeastGain : 1);
      Take(error < least, All(rotation), best);
      least = hn::Min(least, error);
    }
    return best;
  }

  // Modes 4 and 5, for alpha and for packed maps, whose channels are unrelated.
  void TrySeparateChannel(Mask lanes, V rotation, Mask clear) {
    if (hn::AllFalse(Tag(), lanes)) return;
    const V in_color = hn::IfThenElse(clear, rotation - All(1), All(kNoAlpha));
    Plane rotated[4];
    for (int i = 0; i < 16; ++i) {
      rotated[3][i] = channels_[3][i];
      for (int c = 0; c < 3; ++c) {
        rotated[c][i] = hn::IfThenElse(rotation == All(c + 1), channels_[3][i], channels_[c][i]);
        Take(rotation == All(c + 1), channels_[c][i], rotated[3][i]);
      }
    }
    for (const auto& [number, swaps] : {std::pair(5, false), {4, false}, {4, true}}) {
      const Bc7Mode& mode = kBc7Modes[number];
      Precision of_color = PrecisionOf(mode);
      Precision of_alpha = {mode.alpha_bits, PBits::kNone, mode.second_index_bits};
      if (swaps) std::swap(of_color.index_bits, of_alpha.index_bits);
      const Line<3> color = LineFitter<3>(rotated, everyone_, of_color, in_color).Fit();
      const Line<1> alpha = LineFitter<1>(rotated + 3, everyone_, of_alpha, rotation).Fit();
      const Mask better =
          Improve(lanes, color.error + alpha.error, number, All(0), rotation, swaps);
      Keep(better, color, 0, everyone_);
      Keep(better, alpha, 0, everyone_);
    }
  }

  // Finds the partitions of `mode` whose subsets lie nearest to a line each, the best first.
  template <int kChannels>
  void RankPartitions(const Bc7Mode& mode, V (&best)[kPartitionTries]) const {
    Moments<kChannels> pixels[16];
    Moments<kChannels> whole = NoMoments<kChannels>();
    for (int i = 0; i < 16; ++i) {
      V pixel[kChannels];
      for (int c = 0; c < kChannels; ++c) pixel[c] = channels_[c][i];
      pixels[i] = MomentsOf(pixel);
      Add(pixels[i], whole);
    }
    V least[kPartitionTries];
    std::fill_n(least, kPartitionTries, All(FLT_MAX));
    std::fill_n(best, kPartitionTries, All(0));
    for (int number = 0; number < 1 << mode.partition_bits; ++number) {
      V error = PartitionError(PartitionOf(mode.subsets, number), mode.subsets, pixels, whole);
      V candidate = All(number);
      // One pass of an insertion sort.
      for (int rank = 0; rank < kPartitionTries; ++rank) {
        const Mask better = error < least[rank];
        const V displaced[] = {best[rank], least[rank]};
        Take(better, candidate, best[rank]);
        Take(better, error, least[rank]);
        Take(better, displaced[0], candidate);
        Take(better, displaced[1], error);
      }
    }
  }

  // Modes 0, 1 and 3 for opaque blocks, and 7 for others, where they have an edge or several hues.
  template <int kChannels>
  void TrySubsets(Mask lanes, int number, V partition) {
    const Bc7Mode& mode = kBc7Modes[number];
    HWY_ALIGN float partitions[kLanes];
    HWY_ALIGN float subsets[16][kLanes];
    hn::Store(partition, Tag(), partitions);
    for (int lane = 0; lane < kLanes; ++lane) {
      const Bc7Partition& own = PartitionOf(mode.subsets, static_cast<int>(partitions[lane]));
      for (int i = 0; i < 16; ++i) subsets[i][lane] = own.SubsetOf(i);
    }
    Plane members[3];
    Line<kChannels> lines[3];
    V error = All(0);
    for (int s = 0; s < mode.subsets; ++s) {
      for (int i = 0; i < 16; ++i) {
        members[s][i] = hn::IfThenElseZero(hn::Load(Tag(), subsets[i]) == All(s), All(1));
      }
      lines[s] = LineFitter<kChannels>(channels_, members[s], PrecisionOf(mode), All(3)).Fit();
      error = error + lines[s].error;
    }
    const Mask better = Improve(lanes, error, number, partition, All(0), false);
    for (int s = 0; s < mode.subsets; ++s) Keep(better, lines[s], s, members[s]);
  }

  void Write(uint8_t* bytes) const {
    Bc7Block blocks[kLanes];
    const auto scatter = [&](V values, const auto& field) {
      HWY_ALIGN int32_t lanes[kLanes];
      const hn::RebindToSigned<Tag> integers;
      hn::Store(hn::ConvertTo(integers, values), integers, lanes);
      for (int lane = 0; lane < kLanes; ++lane) field(blocks[lane]) = lanes[lane];
    };
    scatter(
        best_.mode, [](Bc7Block & block) -> auto& { return block.mode; });
    scatter(
        best_.partition, [](Bc7Block & block) -> auto& { return block.partition; });
    scatter(
        best_.rotation, [](Bc7Block & block) -> auto& { return block.rotation; });
    scatter(
        best_.swaps_index_bits, [](Bc7Block & block) -> auto& { return block.swaps_index_bits; });
    for (int e = 0; e < 6; ++e) {
      for (int c = 0; c < 4; ++c) {
        scatter(
            best_.ends[e / 2][e % 2][c], [&](Bc7Block & block) -> auto& {
              return block.endpoints[e / 2][e % 2].val[c];
            });
      }
    }
    for (int set = 0; set < 2; ++set) {
      for (int i = 0; i < 16; ++i) {
        scatter(
            best_.indices[set][i], [&](Bc7Block & block) -> auto& {
              return block.indices[set][i];
            });
      }
    }
    for (int lane = 0; lane < count_; ++lane) {
      const BlockPixels& pixels = blocks_[lane];
      const bool is_solid = std::count(pixels.begin(), pixels.end(), pixels[0]) == 16;
      WriteBc7(is_solid ? SolidBlock(pixels[0]) : blocks[lane], bytes + lane * kBc7Bytes);
    }
  }

  const BlockPixels* blocks_;
  int count_;
  Plane channels_[4];
  Plane everyone_;
  Candidate best_{};
};

}  // namespace

void EncodeBlocks(const BlockPixels* blocks, int count, uint8_t* bytes) {
  for (int first = 0; first < count; first += kLanes) {
    BlockEncoder(blocks + first, std::min(kLanes, count - first)).Encode(bytes + first * kBc7Bytes);
  }
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {

HWY_EXPORT(EncodeBlocks);

void EncodeBc7(const BlockPixels* blocks, int count, uint8_t* bytes) {
  HWY_DYNAMIC_DISPATCH(EncodeBlocks)(blocks, count, bytes);
}

}  // namespace texsynth
#endif  // HWY_ONCE
