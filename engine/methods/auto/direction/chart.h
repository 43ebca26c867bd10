// A sample that bends, or that must begin and end at joints, is solved on a flat canvas of its own.
// A chart then lays that solution onto the output. The solver knows nothing of it.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "engine/methods/auto/direction/coordinates.h"
#include "engine/methods/auto/solve.h"

namespace texsynth {

class Chart {
 public:
  virtual ~Chart() = default;

  // The canvas to solve on.
  virtual Canvas flat() const = 0;

  // Finds the joints of the `first` solution, which later variants share. Call it once, before the
  // others. Adds a warning for what does not fit.
  virtual void Fit(const SampleModel& model, const Solution& first,
                   std::vector<std::string>& warnings) = 0;

  // The parts of the flat canvas that show within `depth` of the output's tiling edges.
  virtual std::vector<SharedPart> PartsAtEdges(int depth) const = 0;

  // The pixel of the flat canvas that shows at one of the output's.
  virtual cv::Point FlatPixel(cv::Point pixel) const = 0;

  // The output's mapping, with the locks of `flat`.
  virtual absl::StatusOr<Mapping> Lay(const Mapping& flat, const Context& context) const = 0;
};

std::unique_ptr<Chart> MakeBentChart(Coordinates coordinates);

// Rows that are to fill bands of the output, each from one joint to another.
struct Trim {
  Canvas canvas;
  // The bands and the rows run down the canvas.
  bool upright = false;
  // Measured across them, in order.
  std::vector<cv::Range> bands;
  // Of a row, in pixels; 0 if they are uneven.
  double row_height = 0;
};

// The flat canvas is at least `least_side` across the rows.
std::unique_ptr<Chart> MakeTrimChart(Trim trim, double least_side);

}  // namespace texsynth
