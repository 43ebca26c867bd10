#include "engine/analysis/joint_contrast.h"

#include <cmath>
#include <opencv2/core.hpp>
#include <vector>

#include "engine/image/probes.h"

namespace texsynth {

double JointContrast(const Features& features, const cv::Mat1b& usable, const cv::Mat1b& stones) {
  std::vector<cv::Vec4b> on_stones;
  std::vector<cv::Vec4b> on_joints;
  for (const cv::Point at : Probes(features.size(), usable)) {
    const bool is_stone =
        stones(at.y * stones.rows / features.rows, at.x * stones.cols / features.cols) != 0;
    (is_stone ? on_stones : on_joints).push_back(features(at));
  }
  if (on_stones.empty() || on_joints.empty()) return 0;
  const cv::Vec4d mean = cv::mean(on_stones);
  const cv::Vec4d step = static_cast<cv::Vec4d>(cv::mean(on_joints)) - mean;
  double squares = 1;
  for (const cv::Vec4b& colour : on_stones) {
    const double along = step.dot(static_cast<cv::Vec4d>(colour) - mean);
    squares += along * along;
  }
  return step.dot(step) / std::sqrt(squares / std::ssize(on_stones));
}

}  // namespace texsynth
