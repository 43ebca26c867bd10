// One raster-order visit of a draft that gives each pixel its best match.
#pragma once

#include <functional>
#include <vector>

#include "absl/status/status.h"
#include "engine/match/neighbor_search.h"
#include "engine/match/similar_sets.h"
#include "engine/match/usage.h"
#include "engine/methods/pixelwise/levels.h"

namespace texsynth {

struct GreedyPass {
  enum class Search {
    kFull,
    kCoherent,  // Continuations and their similar sets.
    kNearest,   // A descent from those and some random places.
  };

  // The terms of the neighbourhood distance. One of them reads the draft's pixels.
  std::vector<Term> terms;
  // The radius of that term's window, and of the neighbours whose patches may be continued.
  int radius = 0;
  Search search = Search::kFull;
  // The pixels that the pass has not reached are noise, so their patches are not continued.
  bool from_scratch = false;
  // See NeighborSearch::PenalizeLaterOffers.
  double coherence = 0;
  // Random candidates for each pixel.
  int tries = 0;
  // If given, copies are penalized and recorded here.
  Usage* usage = nullptr;
  // If given, makes more offers for a pixel, after all others.
  std::function<void(cv::Point point, Random& random, NeighborSearch& search)> propose;
  // If given, 255 where a pixel stays as it is.
  cv::Mat1b locked;
  // Only moves the seams: a pixel continues one of its eight neighbours, or stays.
  bool seams_only = false;
};

// A pass from scratch or with a Usage is in strict raster order; any other runs in parallel bands.
absl::Status RunGreedyPass(const GreedyPass& pass, const Exemplar& exemplar,
                           const SimilarSets& similar, Draft& draft, const Context& context);

// For estimates: the seconds to compare one neighbourhood with `candidates` others, if it has
// `windows` squares of side `neighborhood`.
double SearchSeconds(double candidates, int neighborhood, double windows);

}  // namespace texsynth
