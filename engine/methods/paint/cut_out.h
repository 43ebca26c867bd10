// The sample as paint searches it: an object with background all around it.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "engine/match/exemplar.h"
#include "engine/methods/paint/foreground.h"

namespace texsynth {

// Positions are the sample's plus `margin` on both axes, so that an object which touches its
// image's edge has a boundary there. Immutable, and so thread-safe.
struct CutOut {
  // The layers of the exemplar. In both, foreground is opaque and background is all zeros.
  static constexpr int kSharp = 0;
  static constexpr int kBlurred = 1;

  // Refuses a sample with no foreground.
  static absl::StatusOr<CutOut> Create(const Sample& sample, int radius, double blur,
                                       const Context& context);

  bool IsForeground(Source source) const { return (*exemplar.At(source))[3] != 0; }

  // The position in the sample; kNoSource if nothing shows there.
  Source InSample(Source source) const {
    const cv::Point position = PositionOf(source) - cv::Point(margin, margin);
    return position.inside({{}, visible.size()}) && visible(position) != 0 ? SourceAt(position)
                                                                           : kNoSource;
  }

  // Its centres are the foreground and the background within `radius` of it.
  Exemplar exemplar;
  // The sharp layer at half the size, for windows of half the radius.
  Exemplar halved;
  // The boundary distances of each centre, indexed by Exemplar::IndexOf.
  std::unique_ptr<BoundaryDistances[]> boundaries;
  int margin = 0;
  // 255 where the sample is usable and not wholly transparent. It has the sample's size.
  cv::Mat1b visible;
};

}  // namespace texsynth
