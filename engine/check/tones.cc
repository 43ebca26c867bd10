#include "engine/check/tones.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "engine/check/fault_map.h"
#include "engine/image/points.h"
#include "engine/image/pyramid.h"

namespace texsynth {
namespace {

// The sample is this many squares wide. A blotch is five, and its surroundings thirteen.
constexpr double kSquaresAcross = 32;
constexpr int kBlotchRadius = 2;
constexpr int kSurroundingsRadius = 6;
// A blotch is a fault if it is this many times as prominent as any in the sample, plus these
// levels.
constexpr double kBlotchFactor = 1.2;
constexpr double kLeastVisibleTone = 3;
// The output is unlike the sample if their mean colours are this many deviations apart, or if their
// contrasts differ by this factor.
constexpr double kUnlikeDeviations = 0.6;
constexpr double kUnlikeContrast = 1.6;

// 255 on the squares of `side` that lie wholly in `mask`.
cv::Mat1b WholeSquares(const cv::Mat1b& mask, int side) { return BoxReduced(mask, side) == 255; }

}  // namespace

ToneCheck::ToneCheck(const ReducedSample& sample) : features_(sample.features), tone_(sample.tone) {
  const int square = std::max(cvRound(sample.side / kSquaresAcross), 2);
  if (!sample.shows_shapes() || ShortSide(sample.size()) < 8 * square) return;
  square_ = square;
  cv::minMaxLoc(Prominence(tone_, sample.usable), nullptr, &most_prominent_);
  look_ = LookOf(features_, tone_, sample.usable);
}

cv::Mat1b ToneCheck::Prominence(const cv::Mat1b& tone, const cv::Mat1b& mask) const {
  const cv::Mat1b squares = BoxReduced(tone, square_);
  const cv::Mat1b known = WholeSquares(mask, square_);
  cv::Mat1b prominence;
  cv::absdiff(LocalMean(squares, known, kBlotchRadius),
              LocalMean(squares, known, kSurroundingsRadius), prominence);
  return prominence & known;
}

ToneCheck::Look ToneCheck::LookOf(const Features& features, const cv::Mat1b& tone,
                                  const cv::Mat1b& mask) {
  Look look;
  cv::Scalar deviations;
  cv::meanStdDev(features, look.mean, deviations, mask);
  look.deviation = std::sqrt(deviations.dot(deviations));
  for (size_t i = 0; i < look.contrasts.size(); ++i) {
    const int side = i == 0 ? 2 : 8;
    const cv::Mat1b squares = BoxReduced(tone, side);
    const cv::Mat1b known = WholeSquares(mask, side);
    int64_t sum = 0;
    int count = 0;
    ForPoints({1, 1, squares.cols - 1, squares.rows - 1}, [&](cv::Point at) {
      for (const cv::Point other : {at - cv::Point(1, 0), at - cv::Point(0, 1)}) {
        if ((known(at) & known(other)) == 0) continue;
        sum += std::abs(squares(at) - squares(other));
        ++count;
      }
    });
    look.contrasts[i] = static_cast<double>(sum) / std::max(count, 1);
  }
  return look;
}

cv::Mat1b ToneCheck::FindBlotches(const ReducedOutput& output) const {
  if (square_ == 0 || output.is_mix || ShortSide(output.canvas.size) < 8 * square_) return {};
  cv::Mat1b plane = Prominence(output.Show(tone_), output.sources != kNoSource);
  const double limit = kBlotchFactor * most_prominent_ + kLeastVisibleTone;
  for (uint8_t& value : plane) value = Severity(value / limit);
  cv::dilate(plane, plane, cv::Mat1b(2 * kBlotchRadius + 1, 2 * kBlotchRadius + 1, 1));
  cv::resize(plane, plane, output.canvas.size, 0, 0, cv::INTER_NEAREST);
  return plane & output.made;
}

cv::Mat1b ToneCheck::FindUnlikeness(const ReducedOutput& output) const {
  // A small part need not look like the whole.
  const int least_area = cvRound(kSquaresAcross * kSquaresAcross / 2) * square_ * square_;
  if (square_ == 0 || output.is_mix || ShortSide(output.canvas.size) < 8 * square_ ||
      cv::countNonZero(output.made) < least_area) {
    return {};
  }
  const Look look = LookOf(output.Show(features_), output.Show(tone_), output.made);
  const cv::Scalar shift = look.mean - look_.mean;
  double ratio =
      std::sqrt(shift.dot(shift)) / (kUnlikeDeviations * look_.deviation + kLeastVisibleTone);
  for (size_t i = 0; i < look.contrasts.size(); ++i) {
    const double factor = (look.contrasts[i] + 1) / (look_.contrasts[i] + 1);
    ratio = std::max(ratio, (std::max(factor, 1 / factor) - 1) / (kUnlikeContrast - 1));
  }
  return output.made & Severity(ratio);
}

}  // namespace texsynth
