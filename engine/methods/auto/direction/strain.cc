#include "engine/methods/auto/direction/strain.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <opencv2/imgproc.hpp>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "engine/image/angles.h"
#include "engine/image/points.h"

namespace texsynth {
namespace {

// A place is reported if the sample is turned or stretched by more, and enough places are.
constexpr double kMostErrorDegrees = 15;
constexpr double kMostStretch = 1.6;
constexpr double kNoticeableShare = 0.01;

std::string Describe(const Field& field, const cv::Mat1b& strained, double share) {
  constexpr size_t kMostPlaces = 3;
  cv::Mat1i labels;
  std::vector<std::vector<cv::Point>> areas(
      cv::connectedComponents(strained, labels, 8, CV_32S, cv::CCL_SAUF) - 1);
  ForPoints({{}, strained.size()}, [&](cv::Point at) {
    if (labels(at) > 0) areas[labels(at) - 1].push_back(at);
  });
  std::ranges::stable_sort(areas, std::greater(), &std::vector<cv::Point>::size);
  areas.resize(std::min(areas.size(), kMostPlaces));
  std::vector<std::string> places;
  for (const std::vector<cv::Point>& area : areas) {
    const cv::Point centre = std::reduce(area.begin(), area.end()) / static_cast<int>(area.size());
    const cv::Point at =
        std::ranges::min(area, {}, [&](cv::Point p) { return (p - centre).dot(p - centre); });
    places.push_back(absl::StrCat("(", cvRound((at.x + 0.5) * field.spacing()[0]), ", ",
                                  cvRound((at.y + 0.5) * field.spacing()[1]), ")"));
  }
  return absl::StrCat("the direction cannot be followed around ", absl::StrJoin(places, " and "),
                      ", so ", cvCeil(100 * share),
                      "% of the sample's area is stretched, cut or off course; make the curves of "
                      "--direction gentler there",
                      field.canvas.wrap_x || field.canvas.wrap_y ? ", or use --no-tile" : "");
}

}  // namespace

Strain MeasureStrain(const Field& field, const Integrator& integrator, const cv::Vec2d& across) {
  Strain strain;
  cv::Mat1b strained = integrator.Seams();
  const bool has_seam = cv::countNonZero(strained) > 0;
  ForPoints({{}, strained.size()}, [&](cv::Point at) {
    if (field.asked(at) == 0) return;
    const cv::Matx22d jacobian = integrator.JacobianAt(at);
    const double error = std::remainder(
        DegreesOf(jacobian.t() * across) - DegreesOf(integrator.RotationAt(at).t() * across), 360);
    strain.excess_degrees += error;
    if (std::abs(error) > kMostErrorDegrees || LargestStretch(jacobian) > kMostStretch)
      strained(at) = 255;
  });
  const int asked = cv::countNonZero(field.asked);
  strain.excess_degrees /= asked;
  const double share = 1.0 * cv::countNonZero(strained) / asked;
  if (share > kNoticeableShare || has_seam) strain.warning = Describe(field, strained, share);
  return strain;
}

}  // namespace texsynth
