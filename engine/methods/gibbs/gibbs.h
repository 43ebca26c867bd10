// The K-nearest-neighbour Gibbs sampler (Koutaki and Uchimura): draws the output from a Markov
// random field whose patches are likely where they resemble the sample's.
#pragma once

#include <optional>

#include "engine/methods/method.h"
#include "engine/methods/pixelwise/levels.h"

namespace texsynth {

// The paper's settings are 100 neighbours, 25 sweeps with 3 of burn-in, 3 levels, a neighbourhood
// of 7, start kNoise and output kMean.
struct GibbsOptions {
  enum class Output { kSource, kMean };
  enum class Start { kNoise, kGreedy };

  int neighbors = 4;
  double sigma = 0.5;
  int sweeps = 2;
  std::optional<int> burn_in;
  std::optional<int> levels;
  std::optional<int> neighborhood;
  int palette_size = 32;
  Output output = Output::kSource;
  Start start = Start::kGreedy;
  std::optional<double> coherence;
};

// Fills in the options that were unset.
absl::StatusOr<Mapping> Gibbs(const Task& task, GibbsOptions& options, const Context& context);

// Steps 2 to 5 of the paper, with no option unset. Leaves the quantized sample and the mean of the
// states in `pyramids`, and returns each pixel's nearest patch. `coarser` is that of the level
// above, if there is one; `canvas` is this level's.
absl::StatusOr<SourceMap> GibbsLevel(int level, const Canvas& canvas, const SourceMap& coarser,
                                     const GibbsOptions& options, Pyramids& pyramids,
                                     const Context& context);

extern const MethodInfo kGibbsMethod;

}  // namespace texsynth
