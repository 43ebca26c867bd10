// Judges how much a part of a tile catches the eye. A level shows it over and over.
#pragma once

#include "engine/analysis/sample.h"
#include "engine/image/source_map.h"

namespace texsynth {

// Immutable.
class Salience {
 public:
  // Landmarks are sought in blocks of that side.
  Salience(const Sample& sample, int block);

  // How far the tones of the oddest block and of the whole lie from the mean of the sample, plus a
  // cost for the seams. `sources` wrap.
  double Of(const SourceMap& sources, cv::Rect rect) const;

 private:
  Features features_;
  cv::Vec4d mean_;
  int block_;
};

}  // namespace texsynth
