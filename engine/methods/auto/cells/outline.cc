#include "engine/methods/auto/cells/outline.h"

#include <opencv2/core.hpp>

namespace texsynth {
namespace {

constexpr int kRays = Shape::kRays;

bool IsConvex(const cv::Vec2d& line, const cv::Vec2d& next) {
  return line[0] * next[1] > line[1] * next[0];
}

class Straightener {
 public:
  Straightener(const std::array<float, kRays>& tolerances, Shape& shape)
      : tolerances_(tolerances), shape_(shape) {
    for (int k = 0; k < kRays; ++k) ends_[k] = shape.axes * Shape::Ray(k) * (1.0 / shape.gauges[k]);
  }

  void Run() {
    const auto length = [](const cv::Vec2d& end) { return end.dot(end); };
    const auto first =
        static_cast<int>(std::ranges::max_element(ends_, {}, length) - ends_.begin());
    int second = first + kRays / 3;
    for (int k = second; k <= first + 2 * kRays / 3; ++k) {
      if (length(End(k) - End(first)) > length(End(second) - End(first))) second = k;
    }
    corners_ = {first};
    Split(first, second);
    Split(second, first + kRays);
    std::vector<cv::Vec2d> lines;
    for (size_t i = 1; i < corners_.size(); ++i)
      lines.push_back(FitLine(corners_[i - 1], corners_[i]));
    for (size_t i = 0; i < lines.size(); ++i) {
      for (int k = corners_[i]; k < corners_[i + 1]; ++k) {
        const cv::Vec2d ray = shape_.axes * Shape::Ray(k % kRays);
        const double traced = shape_.gauges[k % kRays];
        const double slack = traced * tolerances_[k % kRays] / cv::norm(End(k));
        // A corner lies where two lines cross, which may be a few rays from where it was found.
        const cv::Vec2d& before = lines[(i + lines.size() - 1) % lines.size()];
        const cv::Vec2d& after = lines[(i + 1) % lines.size()];
        double gauge = lines[i].dot(ray);
        if (IsConvex(before, lines[i])) gauge = std::max(gauge, before.dot(ray));
        if (IsConvex(lines[i], after)) gauge = std::max(gauge, after.dot(ray));
        shape_.gauges[k % kRays] =
            static_cast<float>(std::clamp(gauge, traced - slack, traced + slack));
      }
    }
  }

 private:
  const cv::Vec2d& End(int k) const { return ends_[k % kRays]; }

  // Adds the corners after `begin`, up to and with `end`.
  void Split(int begin, int end) {
    const cv::Vec2d chord = cv::normalize(End(end) - End(begin));
    int worst = begin;
    double farthest = 0;
    bool within = true;
    for (int k = begin + 1; k < end; ++k) {
      const cv::Vec2d offset = End(k) - End(begin);
      const double distance = std::abs(offset[0] * chord[1] - offset[1] * chord[0]);
      within = within && distance <= tolerances_[k % kRays];
      if (distance <= farthest) continue;
      farthest = distance;
      worst = k;
    }
    if (within && end - begin < kRays / 2) return corners_.push_back(end);
    if (worst == begin) worst = (begin + end) / 2;
    Split(begin, worst);
    Split(worst, end);
  }

  // The line whose points p have line . p = 1. Ends in wide joints count for less.
  cv::Vec2d FitLine(int begin, int end) const {
    cv::Matx22d squares;
    cv::Vec2d sum;
    for (int k = begin; k <= end; ++k) {
      const double tolerance = tolerances_[k % kRays];
      const double weight = (k == begin || k == end ? 0.2 : 1) / (tolerance * tolerance);
      squares += weight * (End(k) * End(k).t());
      sum += weight * End(k);
    }
    return squares.inv() * sum;
  }

  const std::array<float, kRays>& tolerances_;
  Shape& shape_;
  std::array<cv::Vec2d, kRays> ends_;
  // Indices of rays, rising and not wrapped.
  std::vector<int> corners_;
};

}  // namespace

void Straighten(const std::array<float, kRays>& tolerances, Shape& shape) {
  Straightener(tolerances, shape).Run();
}

}  // namespace texsynth
