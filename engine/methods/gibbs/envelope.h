// The vector kernels of the Gibbs sampler: sums and lower envelopes of many terms over one palette.
// They round alike on every instruction set.
#pragma once

#include <cstdint>
#include <opencv2/core/matx.hpp>
#include <span>

namespace texsynth {

// Palettes are padded to a multiple of this, which fills two wide vectors.
inline constexpr int kEnvelopeBlock = 32;

// One of the curves in a table, plus the constant `lift`.
struct Curve {
  int32_t lift;
  // Where its values start in the table.
  int32_t start;
};

// For each v < `length`: lowest[v] and second[v] are the two least of
// curve.lift + table[curve.start + v] over `curves`, or INT32_MAX where there are too few. The sums
// must not overflow. `length` is a multiple of kEnvelopeBlock.
void LowerEnvelope(std::span<const Curve> curves, const int32_t* table, int length, int32_t* lowest,
                   int32_t* second);

// For each v < `length`, a multiple of kEnvelopeBlock: sums[v] is the sum over curves i of
// scales[i] * table[start + v].
void SumScaledRows(std::span<const Curve> curves, const double* scales, const double* table,
                   int length, double* sums);

// The arrays of Terms are padded to a multiple of this.
inline constexpr int kTermBlock = 8;

// The sample patches that are listed for one output patch, seen from one pixel of it.
struct Terms {
  int32_t* distances;
  // Term i has the colour colors[i] at that pixel, which is entry indices[places[i]] of the
  // palette.
  const cv::Vec4b* colors;
  const int32_t* places;
  const uint8_t* indices;
};

// columns[j * count + i] = pixels[places[i] + j], for j < kColumnsAtOnce. `count` is padded.
inline constexpr int kColumnsAtOnce = 4;
void ReadColumns(const cv::Vec4b* pixels, const int32_t* places, int count, cv::Vec4b* columns);

// Updates the distances of `count` terms in each patch, for a pixel that changes colour.
void Recolor(std::span<const Terms> patches, int count, const cv::Vec4b& from, const cv::Vec4b& to);

struct LikelihoodTables {
  // exp(-d / sigma), for d from -below to above.
  const double* scales;
  int32_t below;
  int32_t above;
  // The same for the squared difference of each two colours, in rows of `stride`.
  const double* similarities;
  int stride;
};

// Bounds each colour's likelihood, up to a common factor, for a pixel that is now `current`. Sums
// only the terms that are less than `tables.above` from the nearest once that pixel is left out.
// False if the tables do not reach. `near` is scratch space for `count`.
bool BoundLikelihoods(std::span<const Terms> patches, int count, const cv::Vec4b& current,
                      const LikelihoodTables& tables, Curve* near, double* lower, double* upper);

}  // namespace texsynth
