#include "engine/image/source_map.h"

#include <cstring>
#include <numeric>

#include "engine/runtime/status.h"

namespace texsynth {
namespace {

constexpr int kBlock = 8;

// Whether the kBlock sources after the first are consecutive. The test compiles to vector code.
bool BlockIsConsecutive(const Source* sources) {
  Source breaks = 0;
#pragma GCC unroll 1
  for (int i = 0; i < kBlock; ++i) breaks |= sources[i + 1] - sources[i] - 1;
  return breaks == 0;
}

void GatherRow(const cv::Mat& atlas, const Source* sources, int width, uint8_t* out) {
  const size_t pixel_bytes = atlas.elemSize();
  for (int x = 0, end = 0; x < width; x = end) {
    end = x + 1;
    if (sources[x] == kNoSource) {
      std::memset(out + x * pixel_bytes, 0, pixel_bytes);
      continue;
    }
    while (end + kBlock <= width && BlockIsConsecutive(sources + end - 1)) end += kBlock;
    while (end < width && sources[end] == sources[end - 1] + 1) ++end;
    const cv::Point from = PositionOf(sources[x]);
    std::memcpy(out + x * pixel_bytes, atlas.ptr(from.y, from.x), (end - x) * pixel_bytes);
  }
}

}  // namespace

absl::StatusOr<SourceMap> PlainCopy(cv::Rect rect, const Context& context) {
  SourceMap sources(rect.size());
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(rect.width, rect.height, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      std::iota(sources[y], sources[y] + rect.width, SourceAt({rect.x, rect.y + y}));
    }
  }));
  return sources;
}

absl::StatusOr<cv::Mat> Gather(const cv::Mat& atlas, const SourceMap& sources,
                               const Context& context) {
  cv::Mat pixels(sources.size(), atlas.type());
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(pixels.cols, pixels.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) GatherRow(atlas, sources[y], pixels.cols, pixels.ptr(y));
  }));
  return pixels;
}

}  // namespace texsynth
