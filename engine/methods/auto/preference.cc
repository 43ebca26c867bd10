#include "engine/methods/auto/preference.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "engine/methods/auto/tune.h"
#include "engine/runtime/random.h"

namespace texsynth {
namespace {

constexpr int kCellsPerPatch = 16;
constexpr int kMostCellsAcross = 96;

// A cell's mean in each channel, then its deviation from that.
using Look = cv::Vec<float, 5>;

Look LookOf(const Features& cell) {
  const int stride = std::max(1, cell.cols / 8);
  cv::Vec4i sum;
  int squares = 0;
  int count = 0;
  for (int y = 0; y < cell.rows; y += stride) {
    for (int x = 0; x < cell.cols; x += stride, ++count) {
      const cv::Vec4i pixel = cell(y, x);
      sum += pixel;
      squares += pixel.dot(pixel);
    }
  }
  const cv::Vec4d mean = cv::Vec4d(sum) / count;
  const double deviation = std::sqrt(std::max(0.0, 1.0 * squares / count - mean.dot(mean)));
  return cv::Vec<double, 5>(mean[0], mean[1], mean[2], mean[3], deviation);
}

// How far each look is from its nearest few others, relative to the median of that.
std::vector<float> Rarities(const std::vector<Look>& looks) {
  constexpr int kWitnesses = 192;
  constexpr int kRank = 3;
  Random random(0);
  std::vector<Look> witnesses(kWitnesses);
  for (Look& witness : witnesses) witness = looks[random.Below(static_cast<int>(looks.size()))];
  std::vector<float> rarities;
  for (const Look& look : looks) {
    std::array<float, kRank + 1> nearest;
    nearest.fill(INFINITY);
    for (const Look& witness : witnesses) {
      float distance = (look - witness).dot(look - witness);
      if (distance >= nearest.back()) continue;
      for (float& known : nearest) {
        if (distance < known) std::swap(distance, known);
      }
    }
    rarities.push_back(std::sqrt(nearest.back()));
  }
  std::vector<float> sorted = rarities;
  std::ranges::sort(sorted);
  for (float& rarity : rarities) rarity /= sorted[sorted.size() / 2] + 1;
  return rarities;
}

cv::Mat1d Integral(const cv::Mat1f& cells) {
  cv::Mat1d sums(cells.rows + 1, cells.cols + 1, 0.0);
  for (int y = 0; y < cells.rows; ++y) {
    double row = 0;
    for (int x = 0; x < cells.cols; ++x) sums(y + 1, x + 1) = sums(y, x + 1) + (row += cells(y, x));
  }
  return sums;
}

double Sum(const cv::Mat1d& sums, cv::Point from, cv::Point to) {
  return sums(to) - sums(from.y, to.x) - sums(to.y, from.x) + sums(from);
}

}  // namespace

Survey::Survey(const Sample& sample, int patch, Grain grain)
    : patch_(patch),
      cell_(std::max({2, patch / kCellsPerPatch,
                      std::max(sample.size().width, sample.size().height) / kMostCellsAcross})) {
  const cv::Size grid = (sample.size() + cv::Size(cell_ - 1, cell_ - 1)) / cell_;
  std::vector<cv::Point> places;
  std::vector<Look> looks;
  Look mean;
  for (int y = 0; y < grid.height; ++y) {
    for (int x = 0; x < grid.width; ++x) {
      const cv::Rect cell =
          cv::Rect(x * cell_, y * cell_, cell_, cell_) & cv::Rect({}, sample.size());
      if (sample.usable(cell.tl()) == 0 || sample.usable(cell.br() - cv::Point(1, 1)) == 0)
        continue;
      places.emplace_back(x, y);
      mean += looks.emplace_back(LookOf(sample.features(cell)));
    }
  }
  usable_cells_ = std::max(1, static_cast<int>(looks.size()));
  mean /= usable_cells_;
  mean[4] = 0;
  double variance = 1;
  for (const Look& look : looks) variance += (look - mean).dot(look - mean) / usable_cells_;
  typical_error_ = 2 * variance;
  cv::Mat1f contrast(grid, 1.F);
  landmark_ = cv::Mat1f(grid, 0.F);
  const std::vector<float> rarities = looks.empty() ? std::vector<float>() : Rarities(looks);
  for (size_t i = 0; i < looks.size(); ++i) {
    contrast(places[i]) = static_cast<float>((looks[i] - mean).dot(looks[i] - mean) / variance);
    landmark_(places[i]) = std::clamp<float>(rarities[i] - TUNE(RARE, 3), 0, 3);
  }
  // What runs all along the grain is a line, and must go on however rare it is.
  const int lines = grain == Grain::kNone         ? 0
                    : grain == Grain::kHorizontal ? grid.height
                                                  : grid.width;
  for (int i = 0; i < lines; ++i) {
    cv::Mat1f line = grain == Grain::kHorizontal ? landmark_.row(i) : landmark_.col(i);
    if (8 * cv::countNonZero(line) > static_cast<int>(line.total())) line = 0;
  }
  contrast_ = Integral(contrast);
}

Preference::Preference(const Survey& survey, const std::vector<Wave>& waves,
                       const SourceMap& sources, const Canvas& canvas, cv::Rect window)
    : survey_(survey), waves_(waves), window_(window) {
  const int cell = survey.cell_;
  const int reach = 3 * survey.patch_;
  const int reach_x = canvas.wrap_x ? std::min(reach, canvas.size.width / 2) : reach;
  const int reach_y = canvas.wrap_y ? std::min(reach, canvas.size.height / 2) : reach;
  const cv::Point centre = (window.tl() + window.br()) / 2;
  const float near = 4.F * survey.patch_ * survey.patch_;
  cv::Mat1f uses(survey.landmark_.size(), 0.F);
  float total = 0;
  for (int y = -reach_y; y < reach_y; y += cell) {
    for (int x = -reach_x; x < reach_x; x += cell) {
      cv::Point at = centre + cv::Point(x, y);
      // What lies in the slot is about to be replaced.
      if (window.contains(at) || !canvas.Locate(at) || sources(at) == kNoSource) continue;
      const cv::Point source = PositionOf(sources(at));
      const float weight =
          1 + TUNE(NEAR, 2) * std::max(0.F, 1 - (1.F * x * x + 1.F * y * y) / near);
      uses(source.y / cell, source.x / cell) += weight;
      total += weight;
    }
  }
  stamps_ = Integral(uses.mul(survey.landmark_));
  wear_ = Integral(uses) / std::max(1.0, 1.0 * total / survey.usable_cells_);
}

double Preference::Factor(cv::Point corner) const {
  const int cell = survey_.cell_;
  // The rim of a patch is mostly cut away.
  const cv::Point rim = window_.size() / 10;
  const cv::Point first = corner + rim;
  const cv::Point last = corner + cv::Point(window_.size()) - rim - cv::Point(1, 1);
  const cv::Point from(first.x / cell, first.y / cell);
  const cv::Point to(last.x / cell + 1, last.y / cell + 1);
  const double area = (to.x - from.x) * (to.y - from.y);
  const double wear = 1 + TUNE(WEAR, 0.2) * Sum(wear_, from, to) / area;
  double factor = wear * wear * (1 + std::min(TUNE(STAMP, 0.005) * Sum(stamps_, from, to), 1.5));
  // Bland patches fit anywhere, and would crowd out the rest.
  factor /= 1 + TUNE(BLAND, 0) * std::min(2.0, Sum(survey_.contrast_, from, to) / area);
  const cv::Vec2d half(window_.width / 2.0, window_.height / 2.0);
  for (const Wave& wave : waves_) {
    const double phase = wave.in_sample.dot(cv::Vec2d(corner.x, corner.y) + half) -
                         wave.on_canvas.dot(cv::Vec2d(window_.x, window_.y) + half);
    const double slip = phase - cvRound(phase);
    factor *= 1 + TUNE(LOCK, 40) * slip * slip;
  }
  return factor;
}

}  // namespace texsynth
