#include "engine/check/tones.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "engine/check/fault_map.h"
#include "engine/image/box_reduction.h"
#include "engine/image/points.h"

namespace texsynth {
namespace {

// The sample is about this many squares wide, and all sizes below are in squares.
constexpr int kSquaresAcross = 64;
constexpr int kFewestSquaresAcross = 16;
constexpr double kLeastVisibleTone = 3;

// A straight edge has three boxes of one of these sizes on each side. It is a fault if it is this
// many times the sample's strongest along the same axis, and has these levels.
const std::array<cv::Size, 2> kEdgeBoxes = {{{2, 4}, {4, 5}}};
constexpr int kBoxesAlongEdge = 3;
constexpr double kEdgeRatio = 1.38;
constexpr double kLeastEdgeLevels = 18;

// Light is uneven where the mean within this radius is this many levels from the overall mean, and
// this many times as far from it as a typical square is. A pattern of two tones never is.
constexpr int kLightRadius = 8;
constexpr double kUnevenLevels = 35;
constexpr double kUnevenRatio = 1.4;

// A place is bare if the whole output has this many times the detail within that radius of it.
constexpr int kBareRadius = 6;
constexpr double kBareRatio = 3.5;

// The output is unlike the sample if their contrasts differ by this factor.
constexpr double kUnlikeContrast = 1.6;

// 255 on the squares of `side` that lie wholly in `mask`.
cv::Mat1b WholeSquares(const cv::Mat1b& mask, int side) { return BoxReduced(mask, side) == 255; }

// The mean step in tone between pixels of `mask` that are two apart.
double Contrast(const cv::Mat1b& tone, const cv::Mat1b& mask) {
  const cv::Rect inner(2, 2, tone.cols - 2, tone.rows - 2);
  double contrast = 0;
  for (const cv::Point step : {cv::Point(2, 0), cv::Point(0, 2)}) {
    const cv::Mat1b both = mask(inner) & mask(inner - step);
    cv::Mat1b steps;
    cv::absdiff(tone(inner), tone(inner - step), steps);
    contrast += cv::sum(steps & both)[0] / std::max(2 * cv::countNonZero(both), 1);
  }
  return contrast;
}

// At each square, the least step in tone across an upright edge that has its middle there, or a
// level one. It is 0 unless the step has one sign all along.
cv::Mat1b StraightEdges(const cv::Mat1b& squares, const cv::Mat1b& known, cv::Size box, int axis) {
  cv::Point across(box.width, 0);
  cv::Point along(0, box.height);
  cv::Size whole(2 * box.width, kBoxesAlongEdge * box.height);
  if (axis == 1) {
    across = {0, box.width};
    along = {box.height, 0};
    box = {box.height, box.width};
    whole = {whole.height, whole.width};
  }
  cv::Mat1b edges(squares.size(), 0);
  const cv::Rect corners({}, squares.size() - whole + cv::Size(1, 1));
  if (corners.empty()) return edges;
  cv::Mat1i sums;
  cv::boxFilter(squares, sums, CV_32S, box, {0, 0}, false);
  cv::Mat1b is_known;
  cv::erode(known, is_known, cv::Mat1b(whole, 1), {0, 0});
  const float scale = 1 / static_cast<float>(box.area());
  for (int y = 0; y < corners.height; ++y) {
    const int* const row = sums[y];
    const uint8_t* const mask = is_known[y];
    uint8_t* const edge = &edges(y + whole.height / 2, whole.width / 2);
    const int to_other_side = across.y * sums.cols + across.x;
    const int to_next_box = along.y * sums.cols + along.x;
    for (int x = 0, width = corners.width; x < width; ++x) {
      int least = INT32_MAX;
      int most = -INT32_MAX;
      for (int i = 0; i < kBoxesAlongEdge; ++i) {
        const int step = row[x + i * to_next_box + to_other_side] - row[x + i * to_next_box];
        least = std::min(least, step);
        most = std::max(most, step);
      }
      const auto step = static_cast<float>(std::max(std::max(least, -most), 0));
      // NOLINTNEXTLINE(bugprone-incorrect-roundings): the step is never negative.
      edge[x] = static_cast<int>(step * scale + 0.5F) & mask[x];
    }
  }
  return edges;
}

// The severity of each value of `plane`, where `limit` is just a fault.
cv::Mat1b Severities(const cv::Mat1b& plane, double limit) {
  cv::Mat1b table(1, 256);
  for (int value = 0; value < 256; ++value) table(value) = Severity(value / limit);
  cv::Mat1b severities;
  cv::LUT(plane, table, severities);
  return severities;
}

// These two give severities. The sample has the same faults, but a texture must not.

cv::Mat UnevenLight(const cv::Mat1b& tones, const cv::Mat1b& known) {
  const int mean = cvRound(cv::mean(tones, known)[0]);
  cv::Mat1b distances;
  cv::absdiff(tones, mean, distances);
  const double typical = cv::mean(distances, known)[0] + kLeastVisibleTone;
  cv::absdiff(LocalMean(tones, known, kLightRadius), mean, distances);
  return Severities(distances & known, std::max(kUnevenLevels, kUnevenRatio * typical));
}

cv::Mat BarePlaces(const cv::Mat1b& details, const cv::Mat1b& known) {
  const double whole = cv::mean(details, known)[0] + 1;
  cv::Mat1b bare = LocalMean(details, known, kBareRadius);
  std::transform(bare[0], bare[0] + bare.total(), bare[0],
                 [&](int detail) { return Severity(whole / (detail + 1) / kBareRatio); });
  return bare & known;
}

}  // namespace

ToneCheck::ToneCheck(const ReducedSample& sample) : tone_(sample.tone), detail_(sample.detail) {
  const int square = std::max(cvRound(sample.side / kSquaresAcross), 1);
  if (!sample.shows_shapes() || ShortSide(sample.size()) < kFewestSquaresAcross * square) return;
  square_ = square;
  const cv::Mat1b squares = BoxReduced(tone_, square_);
  const cv::Mat1b known = WholeSquares(sample.usable, square_);
  for (int size = 0; size < 2; ++size) {
    for (int axis = 0; axis < 2; ++axis) {
      cv::minMaxLoc(StraightEdges(squares, known, kEdgeBoxes[size], axis), nullptr,
                    &strongest_edges_(size, axis));
    }
  }
  contrast_ = Contrast(tone_, sample.usable);
}

cv::Mat1b ToneCheck::FindNewEdges(const cv::Mat1b& squares, const cv::Mat1b& known,
                                  bool is_turned) const {
  cv::Mat worst = cv::Mat1b(squares.size(), 0);
  for (int size = 0; size < 2; ++size) {
    for (int axis = 0; axis < 2; ++axis) {
      const double strongest =
          std::max(strongest_edges_(size, axis), is_turned ? strongest_edges_(size, 1 - axis) : 0);
      const cv::Mat severities =
          Severities(StraightEdges(squares, known, kEdgeBoxes[size], axis),
                     std::max(kEdgeRatio * (strongest + kLeastVisibleTone), kLeastEdgeLevels));
      cv::max(severities, worst, worst);
    }
  }
  cv::dilate(worst, worst, cv::Mat1b(9, 9, 1));
  return worst;
}

ToneCheck::Found ToneCheck::Find(const ReducedOutput& output) const {
  if (square_ == 0 || output.is_mix ||
      ShortSide(output.canvas.size) < kFewestSquaresAcross * square_) {
    return {};
  }
  const cv::Mat1b tone = output.Show(tone_);
  const cv::Mat1b squares = BoxReduced(tone, square_);
  const cv::Mat1b known = WholeSquares(output.sources != kNoSource, square_);
  Found found;
  cv::Mat worst = FindNewEdges(squares, known, !output.mapping.headings.empty());
  for (const cv::Mat& more : {UnevenLight(squares, known),
                              BarePlaces(BoxReduced(output.Show(detail_), square_), known)}) {
    cv::max(more, worst, worst);
  }
  cv::resize(worst, found.blotches, output.canvas.size, 0, 0, cv::INTER_NEAREST);
  found.blotches &= output.made;

  // A small part need not look like the whole.
  if (2 * cv::countNonZero(output.made) < kSquaresAcross * kSquaresAcross * square_ * square_)
    return found;
  const double factor = (Contrast(tone, output.made) + 1) / (contrast_ + 1);
  found.unlikeness = (std::max(factor, 1 / factor) - 1) / (kUnlikeContrast - 1);
  return found;
}

}  // namespace texsynth
