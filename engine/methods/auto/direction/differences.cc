#include "engine/methods/auto/direction/differences.h"

#include <utility>

namespace texsynth {

void FitDifferences(std::span<const Difference> differences, std::span<const int> open,
                    int most_steps, std::vector<cv::Vec2d>& positions) {
  constexpr double kPixelTolerance = 1e-3;
  std::vector<cv::Vec2d> residual(positions.size());
  for (const auto& [from, to, wanted] : differences) {
    const cv::Vec2d miss = wanted - (positions[to] - positions[from]);
    residual[to] += miss;
    residual[from] -= miss;
  }
  const auto dot = [&](const std::vector<cv::Vec2d>& a, const std::vector<cv::Vec2d>& b) {
    double sum = 0;
    for (const int i : open) sum += a[i].dot(b[i]);
    return sum;
  };
  std::vector<cv::Vec2d> direction(positions.size());
  for (const int i : open) direction[i] = residual[i];
  std::vector<cv::Vec2d> response(positions.size());
  const double enough = kPixelTolerance * kPixelTolerance * static_cast<double>(open.size());
  double energy = dot(residual, residual);
  for (int left = most_steps; left > 0 && energy > enough; --left) {
    for (const Difference& one : differences) {
      const cv::Vec2d change = direction[one.to] - direction[one.from];
      response[one.to] += change;
      response[one.from] -= change;
    }
    const double length = energy / dot(direction, response);
    for (const int i : open) {
      positions[i] += direction[i] * length;
      residual[i] -= std::exchange(response[i], cv::Vec2d()) * length;
    }
    const double before = std::exchange(energy, dot(residual, residual));
    for (const int i : open) direction[i] = residual[i] + direction[i] * (energy / before);
  }
}

}  // namespace texsynth
