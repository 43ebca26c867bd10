#include "engine/check/symmetry.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/check/fault_map.h"
#include "engine/image/box_reduction.h"
#include "engine/image/points.h"
#include "engine/image/quantile.h"

namespace texsynth {
namespace {

// The sample is about this many squares wide, and at most this many long.
constexpr int kSquaresAcross = 32;
constexpr int kMostSquaresAlong = 64;
// Tones count relative to the mean within this radius, since broad blotches match by chance.
constexpr int kRadius = 3;
// A picture and its mirror image must overlap in this share of it.
constexpr double kLeastOverlap = 0.45;
// Smaller differences in tone are not seen.
constexpr int kLeastVisibleVariance = 4;
// Two of the three symmetries must have this correlation in the sample, since two landmarks are
// enough for one. Those two are a fault if the output has lost this much of it.
constexpr double kLeastSymmetry = 0.35;
constexpr double kFaultyLoss = 0.14;
// A sample that has this share of that correlation at a shift of up to so many squares has a fine
// pattern. Its symmetry would depend on where the squares fall, and PatternCheck judges it better.
constexpr double kFinePatternShare = 0.7;
constexpr int kLongestFinePeriod = 6;

double Middle(const cv::Vec3d& three) {
  return Quantile<double>({three[0], three[1], three[2]}, 0.5);
}

// A picture of relative tones, which are 0 where it is not known.
struct Coarse {
  cv::Mat1s tones;
  cv::Mat1b known;
};

// The highest correlation of `a` with `b`, at shifts whose longer part is within `lengths`.
double BestCorrelation(const Coarse& a, const Coarse& b, cv::Range lengths) {
  const cv::Rect whole({}, a.tones.size());
  const double least = kLeastOverlap * cv::countNonZero(a.known);
  double best = 0;
  ForPoints(SquareAround({}, lengths.end - 1), [&](cv::Point shift) {
    const cv::Rect overlap = whole & (whole - shift);
    if (overlap.area() <= least || std::max(std::abs(shift.x), std::abs(shift.y)) < lengths.start)
      return;
    int products = 0;
    int squares = 0;
    int count = 0;
    for (int y = overlap.y; y < overlap.br().y; ++y) {
      const int16_t* const first = &a.tones(y, overlap.x);
      const int16_t* const second = &b.tones(y + shift.y, overlap.x + shift.x);
      const uint8_t* const has_first = &a.known(y, overlap.x);
      const uint8_t* const has_second = &b.known(y + shift.y, overlap.x + shift.x);
      for (int x = 0; x < overlap.width; ++x) {
        const int both = has_first[x] & has_second[x] & 1;
        products += first[x] * second[x];
        squares += both * (first[x] * first[x] + second[x] * second[x]);
        count += both;
      }
    }
    if (count > least)
      best = std::max(best, 2.0 * products / (squares + 2 * kLeastVisibleVariance * count));
  });
  return best;
}

Coarse Relative(const cv::Mat1b& tones, const cv::Mat1b& known) {
  Coarse relative{cv::Mat1s(tones.size(), 0), known};
  cv::subtract(tones, LocalMean(tones, known, kRadius), relative.tones, known, CV_16S);
  return relative;
}

// `axes` is as for cv::flip, plus one.
double SymmetryOf(const Coarse& picture, int axes) {
  Coarse mirrored;
  cv::flip(picture.tones, mirrored.tones, axes - 1);
  cv::flip(picture.known, mirrored.known, axes - 1);
  return BestCorrelation(picture, mirrored, {0, std::max(picture.tones.cols, picture.tones.rows)});
}

}  // namespace

SymmetryCheck::SymmetryCheck(const ReducedSample& sample)
    : tone_(sample.tone), square_(std::max(cvRound(sample.side / kSquaresAcross), 1)) {
  const int longest = kMostSquaresAlong * square_;
  const cv::Rect view = CentralPart(sample.regions[0], {longest, longest});
  if (sample.side < 2 * kSquaresAcross || ShortSide(view.size()) < square_ * kSquaresAcross / 2)
    return;
  const cv::Mat1b known = BoxReduced(sample.usable(view), square_) == 255;
  const Coarse relative = Relative(BoxReduced(tone_(view), square_), known);
  for (int axes = 0; axes < 3; ++axes) {
    // Most samples fail twice, which decides it.
    if (axes == 2 && std::max(symmetries_[0], symmetries_[1]) < kLeastSymmetry) return;
    symmetries_[axes] = SymmetryOf(relative, axes);
  }
  const double symmetry = Middle(symmetries_);
  if (symmetry >= kLeastSymmetry &&
      BestCorrelation(relative, relative, {2, kLongestFinePeriod + 1}) <
          kFinePatternShare * symmetry)
    known_ = known;
}

cv::Mat1b SymmetryCheck::Find(const ReducedOutput& output) const {
  if (known_.empty() || output.is_mix || !output.mapping.headings.empty()) return {};
  const cv::Size size = output.canvas.size / square_;
  const cv::Size window(std::min(size.width, known_.cols), std::min(size.height, known_.rows));
  // A smaller output has no room for the design.
  if (2 * window.area() < known_.size().area()) return {};
  const cv::Mat1b tones = BoxReduced(output.Show(tone_), square_);
  const cv::Mat1b known = known_({{}, window}).clone();
  // Windows like the sample, in the output's corners. The sample's own crop may be a lucky one, so
  // the better half of them stands for the output.
  std::vector<double> losses;
  const cv::Size room = tones.size() - window;
  for (const cv::Point corner :
       {cv::Point(), cv::Point(room), cv::Point(room.width, 0), cv::Point(0, room.height)}) {
    const Coarse relative = Relative(tones({corner, window}), known);
    cv::Vec3d loss = symmetries_;
    for (int axes = 0; axes < 3; ++axes) loss[axes] -= SymmetryOf(relative, axes);
    losses.push_back(Middle(loss));
    // One window that keeps it is enough, and spares the others.
    if (losses.back() < kFaultyLoss / 2) return {};
  }
  return output.made & Severity(Quantile(losses, 1.0 / 3) / kFaultyLoss);
}

}  // namespace texsynth
