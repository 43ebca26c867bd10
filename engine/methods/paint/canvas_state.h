// The painting while synthesized pixels overwrite it, and the choice of each of them.
#pragma once

#include <optional>
#include <vector>

#include "engine/match/neighbor_search.h"
#include "engine/match/usage.h"
#include "engine/methods/paint/cut_out.h"
#include "engine/methods/paint/paint.h"

namespace texsynth {

// The steps to a pixel's 4-neighbours.
inline constexpr int kSides[4][2] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};

// For one thread. Everything that it is given must outlive it.
class CanvasState {
 public:
  CanvasState(const CutOut& object, const SimilarSets& similar, const Canvas& canvas,
              const PaintOptions& options);
  CanvasState(const CanvasState&) = delete;
  CanvasState& operator=(const CanvasState&) = delete;

  // Lays down the painting: the `painted` pixels of `colors`. Call it first.
  absl::Status Prime(const Features& colors, const cv::Mat1b& painted, const Context& context);

  // Gives `point` the candidate of least F = a Fd + (1 - a) Fc. True if that is foreground.
  bool Synthesize(cv::Point point, Random random);

  // Clears a boundary pixel, so that it no longer influences the choice of its neighbours.
  void Reopen(cv::Point point);

  bool IsBoundary(cv::Point point) const {
    return sources_(point) != kNoSource && foreground_(point) == 0;
  }

  // The picture so far, as positions in the sample.
  const SourceMap& copies() const { return copies_; }

  // The picture with the sample's own soft edge: boundary pixels show what is faintly opaque at
  // their sources, and so do the pixels just beyond them.
  absl::StatusOr<Mapping> Finish(const Task& task, const Context& context) const;

 private:
  int64_t Price(Source candidate, int64_t distance) const;
  Source Fringe(cv::Point point) const;

  const CutOut* object_;
  const SimilarSets* similar_;
  Canvas canvas_;
  const PaintOptions* options_;
  // The weights of a pixel that is foreground, and of one that is background.
  cv::Vec4b on_foreground_;
  cv::Vec4b on_background_;
  // Positions in the object; kNoSource where nothing was synthesized.
  SourceMap sources_;
  SourceMap copies_;
  cv::Mat1b foreground_;
  BoundaryMap boundary_;
  Features pixels_;
  // Synthesized pixels are compared with the sharp object, and the rest with the blurred one.
  Features synthesized_weights_;
  Features painted_weights_;
  std::vector<Term> terms_;
  std::optional<Usage> usage_;
  NeighborSearch search_;
  // The nearest boundary directions of the pixel being synthesized.
  NearBoundary near_boundary_;
  // A candidate that is further than this cannot win.
  int64_t limit_ = INT64_MAX;
};

}  // namespace texsynth
