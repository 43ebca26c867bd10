// A canvas that is filled by pasting pieces of a sample.
#pragma once

#include <utility>

#include "absl/status/statusor.h"
#include "engine/image/features.h"
#include "engine/image/source_map.h"
#include "engine/runtime/context.h"

namespace texsynth {

// Rectangles may run past the canvas on the axes that tile. Calls may run at once unless one pastes
// into a rectangle that overlaps another's.
class Patchwork {
 public:
  // A copy of a rectangle of the canvas.
  struct Window {
    // Zero where nothing is pasted yet.
    Features features;
    // 255 where something is.
    cv::Mat1b known;
  };

  // Starts empty, and shares the pixels of `sample`.
  static absl::StatusOr<Patchwork> Create(Features sample, const Canvas& canvas,
                                          const Context& context);

  Window Read(cv::Rect rect) const;

  // Copies the pixels that `mask` marks from the patch at `source` to the one at `corner`.
  void Paste(cv::Point corner, cv::Point source, const cv::Mat1b& mask);

  const SourceMap& sources() const { return sources_; }

 private:
  Patchwork(Features sample, cv::Size size) : sample_(std::move(sample)), sources_(size) {}

  Features sample_;
  SourceMap sources_;
};

// The squared difference of each known pixel of `window` from that of `patch`; 0 elsewhere.
cv::Mat1i OverlapError(const Patchwork::Window& window, const Features& patch);

}  // namespace texsynth
