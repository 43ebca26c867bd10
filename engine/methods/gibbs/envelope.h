// The lower envelope of many cost curves over one palette.
#pragma once

#include <cstdint>
#include <span>

namespace texsynth {

// Palettes are padded to a multiple of this, which fills two wide vectors.
inline constexpr int kEnvelopeBlock = 32;

// One of the curves in a table, lifted by a constant.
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
// scales[i] * table[start + v]. Rounds alike on every instruction set.
void SumScaledRows(std::span<const Curve> curves, const double* scales, const double* table,
                   int length, double* sums);

}  // namespace texsynth
