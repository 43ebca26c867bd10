#include "engine/check/broken_cells.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "engine/analysis/stones.h"
#include "engine/check/fault_map.h"
#include "engine/image/quantile.h"

namespace texsynth {
namespace {

constexpr size_t kFewestWholeCells = 3;
// Smaller cells, by their share of a typical area, are crumbs and set no standard.
constexpr double kCrumbArea = 0.05;
// A cell is a fault if its area is outside the range of the sample's by these factors,
constexpr double kSliverFactor = 0.7;
constexpr double kFusedFactor = 1.3;
// or if its dent is this many times the usual one, plus these pixels, and this share of its side.
constexpr double kUsualDentShare = 0.8;
constexpr double kDentFactor = 1.3;
constexpr double kDentSlack = 1.3;
constexpr double kLeastDentInSides = 0.06;
// A cell that is nearly all one stone, by this lead in a vote of its pixels, may have this much
// more, and any area: a warped stone is stretched, and its rim is ragged in the reduced copy.
constexpr double kOneStoneLead = 0.7;
constexpr double kRimSlack = 0.9;
// One row votes for this many.
constexpr int kVotingRows = 2;

// The largest distance of any of `points` from their convex hull.
double DentOf(const std::vector<cv::Point>& points) {
  std::vector<cv::Point> hull;
  if (points.size() > 3) cv::convexHull(points, hull);
  if (hull.size() < 3) return 0;
  std::vector<double> depths(points.size(), INFINITY);
  for (size_t i = 0; i < hull.size(); ++i) {
    const cv::Point side = hull[(i + 1) % hull.size()] - hull[i];
    const double scale = 1 / std::sqrt(side.ddot(side));
    for (size_t p = 0; p < points.size(); ++p)
      depths[p] = std::min(depths[p], std::abs(side.cross(points[p] - hull[i])) * scale);
  }
  return std::ranges::max(depths);
}

// `plane`, continued by `margin` past the edges that wrap.
cv::Mat Continued(const cv::Mat& plane, cv::Size margin) {
  cv::Mat continued;
  cv::copyMakeBorder(plane, continued, margin.height, margin.height, margin.width, margin.width,
                     cv::BORDER_WRAP);
  return continued;
}

// A seam in a joint may leave a thread of the stone next door, which is no part of the shape.
cv::Mat1b WithoutSpurs(const cv::Mat1b& stones) {
  cv::Mat1b opened;
  cv::morphologyEx(stones, opened, cv::MORPH_OPEN, cv::Mat1b(3, 3, 1));
  return opened;
}

}  // namespace

std::vector<CellCheck::Outline> CellCheck::Measure(const cv::Mat1i& labels, int count,
                                                   const cv::Mat1b& hidden, Runner& runner) {
  std::vector<Outline> outlines(count);
  std::vector<std::vector<cv::Point>> rims(count);
  for (int y = 0; y < labels.rows; ++y) {
    const int* const row = labels[y];
    const bool is_outer_row = y == 0 || y + 1 == labels.rows;
    for (int x = 0; x < labels.cols; ++x) {
      if (row[x] == 0) continue;
      Outline& outline = outlines[row[x]];
      ++outline.area;
      const bool is_outer = is_outer_row || x == 0 || x + 1 == labels.cols;
      if (!is_outer && row[x - 1] != 0 && row[x + 1] != 0 && labels(y - 1, x) != 0 &&
          labels(y + 1, x) != 0) {
        continue;
      }
      // The shape of a hole is no dent.
      const bool is_hidden = !hidden.empty() && hidden(y, x) != 0;
      if (is_outer || is_hidden) outline.is_whole = false;
      if (!is_hidden) rims[row[x]].emplace_back(x, y);
    }
  }
  constexpr int kParts = 16;
  runner.For(kParts, [&](int part) {
    for (int label = 1 + part; label < count; label += kParts)
      outlines[label].dent = DentOf(rims[label]);
  });
  return outlines;
}

CellCheck::CellCheck(const ReducedSample& sample, const cv::Mat1b& stones, Runner& runner) {
  if (stones.empty()) return;
  // Joints are widened, so that two pieces which meet in a thin one do not join their stones.
  cv::erode(stones | ~sample.usable, stones_, cv::getStructuringElement(cv::MORPH_CROSS, {3, 3}));
  cv::Mat1i labels;
  const int count = LabelParts(WithoutSpurs(stones_) & sample.usable, labels);
  if (count > UINT16_MAX) return;
  cv::Mat1b hidden;
  cv::dilate(~sample.usable, hidden, cv::Mat1b(5, 5, 1), {-1, -1}, 1, cv::BORDER_CONSTANT, 255);
  outlines_ = Measure(labels, count, hidden, runner);
  outlines_[0].is_whole = false;

  std::vector<double> areas;
  for (const Outline& outline : outlines_) {
    if (outline.is_whole) areas.push_back(outline.area);
  }
  // Too few whole cells tell nothing of areas, but even a part of a cell shows how dented it is.
  knows_areas_ = areas.size() >= kFewestWholeCells;
  for (size_t i = 1; i < outlines_.size() && !knows_areas_; ++i) areas.push_back(outlines_[i].area);
  if (areas.size() < kFewestWholeCells) return;
  typical_area_ = Quantile(areas, 0.75);
  std::erase_if(areas, [&](double area) { return area < kCrumbArea * typical_area_; });
  if (knows_areas_) least_area_ = std::ranges::min(areas);
  std::vector<double> dents;
  for (const Outline& outline : outlines_) {
    most_area_ = std::max<double>(most_area_, outline.area);
    if (outline.area >= kCrumbArea * typical_area_) dents.push_back(outline.dent);
  }
  usual_dent_ = Quantile(dents, kUsualDentShare);
  labels.convertTo(labels_, CV_16U);
  cv::dilate(~sample.usable, near_holes_, cv::Mat1b(9, 9, 1));
}

// 1 for a cell that is just a fault. What was odd about its `origin` is not held against it.
double CellCheck::Misfit(const Outline& made, const Outline& origin, bool is_one_stone) const {
  const double dent =
      std::max(kDentFactor * std::max(usual_dent_, origin.dent) + kDentSlack +
                   (is_one_stone ? kRimSlack : 0),
               kLeastDentInSides * std::sqrt(std::min<double>(made.area, most_area_)));
  double misfit = made.dent / dent;
  if (!knows_areas_ || is_one_stone) return misfit;
  misfit = std::max(misfit, made.area / (kFusedFactor * most_area_));
  if (made.is_whole && made.area >= kCrumbArea * typical_area_) {
    const double least = origin.is_whole ? std::min<double>(least_area_, origin.area) : least_area_;
    misfit = std::max(misfit, kSliverFactor * least / made.area);
  }
  return misfit;
}

cv::Mat1b CellCheck::Find(const ReducedOutput& output, Runner& runner) const {
  if (labels_.empty()) return {};
  const cv::Size size = output.canvas.size;
  const int reach = cvCeil(1.5 * std::sqrt(typical_area_));
  const cv::Size margin(output.canvas.wrap_x ? std::min(reach, size.width) : 0,
                        output.canvas.wrap_y ? std::min(reach, size.height) : 0);
  const cv::Rect inner(cv::Point(margin), size);
  const cv::Mat1w origins = output.Show(labels_);
  cv::Mat1i labels;
  const int count = LabelParts(WithoutSpurs(Continued(output.Show(stones_), margin)), labels);
  cv::Mat1b hidden = Continued(output.Show(near_holes_), margin);
  // Where one layer of a mix covers another, it hides parts of cells on purpose.
  if (output.is_mix) {
    cv::Mat1b borders;
    cv::morphologyEx(Continued(output.owners, margin), borders, cv::MORPH_GRADIENT,
                     cv::Mat1b(5, 5, 1));
    hidden |= borders;
  }
  const std::vector<Outline> outlines = Measure(labels, count, hidden, runner);

  // The majority vote of Boyer and Moore finds the stone that most of a cell comes from.
  struct Vote {
    int origin = 0;
    int lead = 0;
    bool is_made = false;
  };
  std::vector<Vote> votes(count);
  const cv::Mat1i own = labels(inner);
  for (int y = 0; y < size.height; y += kVotingRows) {
    for (int x = 0; x < size.width; ++x) {
      Vote& vote = votes[own(y, x)];
      if (vote.lead == 0) vote.origin = origins(y, x);
      vote.lead += vote.origin == origins(y, x) ? kVotingRows : -kVotingRows;
      vote.is_made |= output.made(y, x) != 0;
    }
  }
  std::vector<uint8_t> severities(count);
  for (int label = 1; label < count; ++label) {
    if (!votes[label].is_made || (output.is_mix && !outlines[label].is_whole)) continue;
    const double misfit = Misfit(outlines[label], outlines_[votes[label].origin],
                                 votes[label].lead > kOneStoneLead * outlines[label].area);
    // Most sound cells come near to the limit, so that says nothing.
    severities[label] = misfit < 1 ? 0 : Severity(misfit);
  }
  cv::Mat1b plane(size);
  for (int y = 0; y < size.height; ++y)
    std::transform(own[y], own[y] + size.width, plane[y],
                   [&](int label) { return severities[label]; });
  // A cell's share includes its joints.
  cv::dilate(plane, plane, cv::Mat1b(5, 5, 1));
  return plane;
}

}  // namespace texsynth
