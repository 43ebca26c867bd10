#include "engine/render/render.h"

#include <cstring>

#include "engine/image/depth.h"
#include "engine/image/image.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

void RenderRow(const cv::Mat& atlas, const Source* sources, int width, uint8_t* out) {
  const size_t pixel_bytes = atlas.elemSize();
  for (int x = 0, end = 0; x < width; x = end) {
    end = x + 1;
    if (sources[x] == kNoSource) {
      std::memset(out + x * pixel_bytes, 0, pixel_bytes);
      continue;
    }
    while (end < width && sources[end] == sources[end - 1] + 1) ++end;
    const cv::Point from = PositionOf(sources[x]);
    std::memcpy(out + x * pixel_bytes, atlas.ptr(from.y, from.x), (end - x) * pixel_bytes);
  }
}

void ScaleChannels(cv::Mat& pixels, int first, int end, const cv::Mat1b& coverage) {
  WithDepthOf(pixels, [&]<typename T>(T) {
    for (int y = 0; y < pixels.rows; ++y) {
      for (int x = 0; x < pixels.cols; ++x) {
        T* pixel = pixels.ptr<T>(y, x);
        for (int c = first; c < end; ++c) {
          pixel[c] = cv::saturate_cast<T>(pixel[c] * (coverage(y, x) / 255.0));
        }
      }
    }
  });
}

}  // namespace

absl::StatusOr<cv::Mat> Render(const cv::Mat& atlas, const SourceMap& sources,
                               const Context& context) {
  cv::Mat pixels(sources.size(), atlas.type());
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(pixels.cols, pixels.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) RenderRow(atlas, sources[y], pixels.cols, pixels.ptr(y));
  }));
  return pixels;
}

cv::Mat WithCoverage(const cv::Mat& pixels, const cv::Mat1b& coverage) {
  const int colors = ColorChannels(pixels);
  cv::Mat result =
      pixels.channels() > colors ? pixels.clone() : Convert(pixels, pixels.depth(), colors + 1);
  ScaleChannels(result, colors, colors + 1, coverage);
  return result;
}

void ScaleByCoverage(cv::Mat& pixels, const cv::Mat1b& coverage) {
  ScaleChannels(pixels, 0, ColorChannels(pixels), coverage);
}

}  // namespace texsynth
