// What speaks for or against a patch, apart from how well it fits.
#pragma once

#include <vector>

#include "engine/image/sample.h"
#include "engine/image/source_map.h"
#include "engine/methods/auto/period_fit.h"
#include "engine/methods/auto/structure.h"

namespace texsynth {

// The sample in coarse cells: how busy each is, and how much it stands out. Immutable.
class Survey {
 public:
  Survey(const Sample& sample, int patch, Grain grain);

  // The squared difference that two unrelated pixels have on average.
  double typical_error() const { return typical_error_; }

 private:
  friend class Preference;

  int patch_;
  int cell_;
  double typical_error_ = 0;
  int usable_cells_ = 0;
  // Integral image of each cell's squared distance from the sample's mean, 1 on average.
  cv::Mat1d contrast_;
  // 0 for ordinary cells; more for those of a landmark.
  cv::Mat1f landmark_;
};

// Factors on the error of each patch that could go into one slot. It reads what has been used from
// the canvas around the slot, so it needs no shared counters, and repeats that would be seen
// together count the most.
class Preference {
 public:
  Preference(const Survey& survey, const std::vector<Wave>& waves, const SourceMap& sources,
             const Canvas& canvas, cv::Rect window);

  // For the patch at `corner` of the sample; lower is better.
  double Factor(cv::Point corner) const;

 private:
  const Survey& survey_;
  const std::vector<Wave>& waves_;
  cv::Rect window_;
  // Integral images of each cell's use relative to the mean, and of its use as a landmark.
  cv::Mat1d wear_;
  cv::Mat1d stamps_;
};

}  // namespace texsynth
