// Solves the screened Poisson equation on a whole canvas, with its wrap.
//
// This is cell-centred multigrid, as in Trottenberg, Oosterlee and Schüller, "Multigrid" (2001).
#pragma once

#include <opencv2/core/mat.hpp>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "engine/image/geometry.h"
#include "engine/runtime/context.h"

namespace texsynth {

// A number for each pixel, zero at first. Where only seams have any, it takes little memory.
class PoissonSources {
 public:
  PoissonSources() = default;
  explicit PoissonSources(cv::Size size) : width_(size.width), rows_(size.height) {}

  void Add(cv::Point pixel, float value);

  // Asks that the value at `next` exceed that at its neighbour `pixel` by `step`.
  void AddStep(cv::Point pixel, cv::Point next, float step) {
    Add(pixel, -step);
    Add(next, step);
  }

  // Adds the numbers of row `y` to `row`.
  void AddRowTo(int y, float* row) const;

 private:
  // A row lists its columns and values until holding all of them would be smaller.
  struct Row {
    std::vector<std::pair<int, float>> listed;
    std::vector<float> all;
  };

  int width_ = 0;
  std::vector<Row> rows_;
};

// At each pixel p that is not fixed, with q running over its neighbours on the canvas:
//
//   sum of (value(p) - value(q)) + value(p) / reach² = sources(p)
struct PoissonProblem {
  Canvas canvas;
  // A value fades over about this many pixels. Positive and finite.
  double reach = 0;
  PoissonSources sources;
  // If given, 255 where the value stays as it is.
  cv::Mat1b fixed;
};

// Sets `values` to zero, on all threads: fresh memory is slow to touch.
absl::Status Clear(cv::Mat1f& values, const Context& context);

// The most memory of a problem, its values and the solver, for each pixel.
inline constexpr double kPoissonBytesPerPixel = 13;

// Improves `values`, which start as a guess such as zero. Each cycle leaves about a tenth of the
// error.
absl::Status SolvePoisson(const PoissonProblem& problem, int cycles, const Context& context,
                          cv::Mat1f& values);

}  // namespace texsynth
