#include "engine/check/fault_map.h"

#include <opencv2/imgproc.hpp>

#include "engine/image/points.h"

namespace texsynth {
namespace {

double FaultyShare(const cv::Mat1b& plane) {
  if (plane.empty()) return 0;
  return cv::countNonZero(plane >= kFaultSeverity) / static_cast<double>(plane.total());
}

}  // namespace

const char* FaultName(FaultKind kind) {
  constexpr const char* kNames[] = {"seam", "cell", "pattern", "repeat", "blotch", "unlike"};
  return kNames[static_cast<int>(kind)];
}

double FaultMap::Share() const { return FaultyShare(worst); }

double FaultMap::Share(FaultKind kind) const { return FaultyShare(plane(kind)); }

double FaultMap::Rank() const {
  constexpr double kUnlikeWeight = 0.1;
  cv::Mat local = cv::Mat1b(worst.size(), 0);
  for (const FaultKind kind : kFaultKinds) {
    const cv::Mat& own = plane(kind);
    if (kind != FaultKind::kUnlike && !own.empty()) cv::max(own, local, local);
  }
  return FaultyShare(local) + kUnlikeWeight * Share(FaultKind::kUnlike);
}

double FaultMap::Cost(cv::Rect rect) const {
  const cv::Rect squares(rect.tl() / square, rect.size() / square + cv::Size(1, 1));
  double sum = 0;
  for (const cv::Mat1b& severities : planes) {
    if (severities.empty()) continue;
    ForPoints(squares, [&](cv::Point at) {
      const double ratio =
          1.0 * severities(Wrap(at.y, worst.rows), Wrap(at.x, worst.cols)) / kFaultSeverity;
      sum += ratio * ratio * ratio * ratio;
    });
  }
  return sum / squares.area();
}

cv::Mat1b FaultMap::Picture(cv::Size size) const {
  cv::Mat1b picture;
  cv::resize(worst, picture, size, 0, 0, cv::INTER_NEAREST);
  return picture;
}

}  // namespace texsynth
