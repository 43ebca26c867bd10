// Where in the sample each output pixel comes from.
#pragma once

#include <algorithm>
#include <cstdint>
#include <opencv2/core/mat.hpp>

#include "absl/status/statusor.h"
#include "engine/image/geometry.h"
#include "engine/runtime/context.h"

namespace texsynth {

// A position in the sample, packed into four bytes; or kNoSource.
using Source = int32_t;
inline constexpr Source kNoSource = -1;

// Both coordinates stay below this, so the source right of `s` is s + 1, and the one below it is
// s + kSourceRow.
inline constexpr int kMaxSourceSide = 32767;
inline constexpr Source kSourceRow = 1 << 16;

inline Source SourceAt(cv::Point position) { return position.y * kSourceRow + position.x; }
inline cv::Point PositionOf(Source source) { return {source & (kSourceRow - 1), source >> 16}; }

// One Source per output pixel.
using SourceMap = cv::Mat_<Source>;

// The source map that copies `rect` of the sample as it is.
absl::StatusOr<SourceMap> PlainCopy(cv::Rect rect, const Context& context);

// Exact copies of the `atlas` pixels that `sources` name; zeros for kNoSource.
absl::StatusOr<cv::Mat> Gather(const cv::Mat& atlas, const SourceMap& sources,
                               const Context& context);

// How many of the `count` sources from `first` on are each `step` more than the one before.
inline int RunLength(const Source* first, int count, int step) {
  constexpr int kBlock = 16;
  int length = 1;
  // Runs are long, and this test of a block compiles to vector code.
  for (; length + kBlock <= count; length += kBlock) {
    Source breaks = 0;
#pragma GCC unroll 1
    for (int i = length; i < length + kBlock; ++i) breaks |= first[i] - first[i - 1] - step;
    if (breaks != 0) break;
  }
  while (length < count && first[length] - first[length - 1] == step) ++length;
  return length;
}

// Calls visit(x, step) for each pixel of row `y` whose neighbour `step` away, to the right or
// below, is across a cut. The last column and row are compared with the first.
template <typename Visit>
void ForCutsInRow(const SourceMap& sources, int y, const Visit& visit) {
  constexpr int kBlock = 16;
  const Source* row = sources[y];
  const Source* lower = sources[Wrap(y + 1, sources.rows)];
  const int width = sources.cols;
  for (int start = 0; start < width; start += kBlock) {
    // Most blocks hold no cut, and this test of them compiles to vector code.
    if (start + kBlock < width) {
      Source breaks = 0;
      for (int x = start; x < start + kBlock; ++x) {
        breaks |= (row[x + 1] - row[x] - 1) | (lower[x] - row[x] - kSourceRow);
      }
      if (breaks == 0) continue;
    }
    for (int x = start; x < std::min(width, start + kBlock); ++x) {
      if (row[x + 1 < width ? x + 1 : 0] != row[x] + 1) visit(x, cv::Point(1, 0));
      if (lower[x] != row[x] + kSourceRow) visit(x, cv::Point(0, 1));
    }
  }
}

}  // namespace texsynth
