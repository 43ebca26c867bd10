// Least squares on a graph: the positions whose differences are nearest to given ones.
#pragma once

#include <opencv2/core/matx.hpp>
#include <span>
#include <vector>

namespace texsynth {

// Asks for positions[to] - positions[from] to be `wanted`.
struct Difference {
  int from;
  int to;
  cv::Vec2d wanted;
};

// Moves the positions whose indices are `open`, by at most `most_steps` of conjugate gradients. A
// piece of the graph that is all open keeps its mean.
void FitDifferences(std::span<const Difference> differences, std::span<const int> open,
                    int most_steps, std::vector<cv::Vec2d>& positions);

}  // namespace texsynth
