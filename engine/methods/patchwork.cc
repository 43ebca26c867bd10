#include "engine/methods/patchwork.h"

#include <utility>

#include "engine/image/difference.h"
#include "engine/runtime/status.h"

namespace texsynth {

Patchwork::Patchwork(Features sample, const Canvas& canvas)
    : sample_(std::move(sample)), sources_(canvas.size, kNoSource) {}

absl::StatusOr<Patchwork> Patchwork::Create(Features sample, const Canvas& canvas,
                                            const Context& context) {
  Patchwork work(std::move(sample), Canvas());
  work.sources_.create(canvas.size);
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(
      canvas.size.width, canvas.size.height,
      [&](int begin, int end) { work.sources_.rowRange(begin, end) = kNoSource; }));
  return work;
}

Patchwork::Window Patchwork::Read(cv::Rect rect) const {
  Window window{SourceMap(rect.size()), Features(rect.size()), cv::Mat1b(rect.size())};
  const int width = sources_.cols;
  for (int y = 0; y < rect.height; ++y) {
    const Source* in = sources_[Wrap(rect.y + y, sources_.rows)];
    Source* sources = window.sources[y];
    cv::Vec4b* features = window.features[y];
    uint8_t* known = window.known[y];
    for (int x = 0; x < rect.width; ++x) {
      const Source source = in[Wrap(rect.x + x, width)];
      sources[x] = source;
      features[x] = source == kNoSource ? cv::Vec4b() : sample_(PositionOf(source));
      known[x] = source == kNoSource ? 0 : 255;
    }
  }
  return window;
}

void Patchwork::Paste(cv::Point corner, cv::Point source, const cv::Mat1b& mask) {
  const int width = sources_.cols;
  for (int y = 0; y < mask.rows; ++y) {
    Source* out = sources_[Wrap(corner.y + y, sources_.rows)];
    const Source first = SourceAt(source + cv::Point(0, y));
    const uint8_t* flags = mask[y];
    for (int x = 0, count = mask.cols; x < count; ++x) {
      if (flags[x] != 0) out[Wrap(corner.x + x, width)] = first + x;
    }
  }
}

cv::Mat1i OverlapError(const Patchwork::Window& window, const Features& patch) {
  cv::Mat1i error(patch.size());
  for (int y = 0; y < patch.rows; ++y) {
    const cv::Vec4b* have = window.features[y];
    const cv::Vec4b* offered = patch[y];
    const uint8_t* known = window.known[y];
    int* out = error[y];
    for (int x = 0, count = patch.cols; x < count; ++x) {
      out[x] = known[x] != 0 ? SquaredDifference(have[x], offered[x]) : 0;
    }
  }
  return error;
}

}  // namespace texsynth
