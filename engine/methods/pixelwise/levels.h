// The coarse-to-fine framework that guided, wei-levoy and gibbs share.
#pragma once

#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/match/exemplar.h"
#include "engine/match/neighborhood.h"
#include "engine/methods/method.h"

namespace texsynth {

// The sizes that a method runs with.
struct Scales {
  // Side of the neighbourhood in pixels; odd.
  int neighborhood = 1;
  int levels = 1;

  int radius() const { return neighborhood / 2; }
};

// What the options ask for, and what the method takes where they are unset.
struct ScaleOptions {
  std::optional<int> neighborhood;
  std::optional<int> levels;
  int usual_neighborhood = 5;
  // The pyramid ends before the shorter side of the sample, or of the output, falls below these.
  int coarsest_sample = 24;
  int coarsest_output = 0;
};

// Shrinks defaults to fit a small sample or output, and refuses options that do not fit.
absl::StatusOr<Scales> FitScales(const ScaleOptions& requested, const JobDimensions& job);
absl::StatusOr<Scales> FitScales(const ScaleOptions& requested, const Task& task);

absl::Status CheckOddNeighborhood(int neighborhood);

// For estimates: the pixels of all samples, and of the output, at a level.
double SamplePixels(const JobDimensions& job, int level = 0);
double OutputPixels(const JobDimensions& job, int level = 0);

// The share of the progress that belongs to `level`, with random streams of its own.
Context LevelContext(const Context& context, int level, int levels);

// One level of the output while it is being synthesized.
struct Draft {
  Canvas canvas;
  SourceMap sources;
  // What the sources hold in the exemplar's layer 0, unless a method has changed them since.
  Features pixels;
};

// A draft that doubles the patches of `coarser`, the sources of the level above. If that is empty,
// or where it leads out of the exemplar, pixels are drawn from the sample at random.
absl::StatusOr<Draft> StartDraft(const Exemplar& exemplar, const Canvas& canvas,
                                 const SourceMap& coarser, const Context& context);

// The sample's and the output's pyramids, for methods whose neighbourhoods take in coarser levels.
struct Pyramids {
  std::vector<Features> sample;
  std::vector<cv::Mat1b> usable;
  // Filled in level by level, starting with the coarsest.
  std::vector<Features> output;

  static absl::StatusOr<Pyramids> Build(const Sample& sample, int levels, const Context& context);
};

// One level's exemplar, and the terms that compare the levels above it.
struct LevelTerms {
  Exemplar exemplar;
  std::vector<Term> terms;
};

// How much weight a coarser level has in a neighbourhood.
enum class CoarseWindow {
  // 3x3 of its pixels, each counted once.
  kSmall,
  // As many pixels as the level's own window, each counted for all those that it covers.
  kWide,
};

// Layer 0 is the sample at `level`. Up to `depth` coarser levels follow, at most 3, each compared
// on its own pixels that are interpolated around (x / 2, y / 2), (x / 4, y / 4) and so on.
absl::StatusOr<LevelTerms> WithCoarserLevels(const Pyramids& pyramids, int level, int depth,
                                             int radius, const Canvas& canvas,
                                             const Context& context,
                                             CoarseWindow coarse = CoarseWindow::kSmall);

}  // namespace texsynth
