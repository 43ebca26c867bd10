#include "engine/methods/auto/layers/painting.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>

#include "engine/image/distances.h"

namespace texsynth {
namespace {

// Whether each row of `labels` has one label but for specks, and not all rows have the same.
bool HasLevelStripes(const cv::Mat1b& labels) {
  constexpr double kMostStrayShare = 0.002;
  const double most = kMostStrayShare * static_cast<double>(labels.total());
  const int middle = labels.cols / 2;
  double strays = 0;
  bool changes = false;
  for (int y = 0; y < labels.rows && strays <= most; ++y) {
    strays += labels.cols - static_cast<double>(
                                std::count(labels[y], labels[y] + labels.cols, labels(y, middle)));
    changes = changes || labels(y, middle) != labels(0, middle);
  }
  return changes && strays <= most;
}

}  // namespace

int Painting::IndexOf(const cv::Vec4b& color) const {
  return static_cast<int>(std::ranges::find(colors, color) - colors.begin());
}

std::vector<cv::Range> Painting::BandsOf(const cv::Vec4b& color) const {
  const cv::Mat1b line =
      stripes == Orientation::kVertical ? labels.row(labels.rows / 2) : labels.col(labels.cols / 2);
  std::vector<cv::Range> bands;
  for (int i = 0; i < line.size().area(); ++i) {
    if (line(i) != IndexOf(color)) continue;
    if (bands.empty() || bands.back().end < i) bands.emplace_back(i, i);
    ++bands.back().end;
  }
  return bands;
}

int Painting::Broadest(const Canvas& canvas) const {
  constexpr int kLongestSide = 256;
  const int step = (std::max(labels.cols, labels.rows) - 1) / kLongestSide + 1;
  cv::Mat1b small;
  cv::resize(labels, small, (labels.size() + cv::Size(step - 1, step - 1)) / step, 0, 0,
             cv::INTER_NEAREST);
  std::vector<double> reaches(colors.size());
  for (int i = 0; i < std::ssize(reaches); ++i)
    cv::minMaxIdx(DistanceTo(small != i, canvas, kLongestSide), nullptr, &reaches[i]);
  return static_cast<int>(std::ranges::max_element(reaches) - reaches.begin());
}

Painting ReadPainting(const Task& task, std::span<const Part> layers) {
  Painting painting;
  for (const Part& layer : layers) {
    if (std::ranges::count(painting.colors, layer.label) == 0)
      painting.colors.push_back(layer.label);
  }
  if (painting.colors.size() == 1) return painting;
  painting.labels = NearestLabels(task.target, painting.colors);
  if (HasLevelStripes(painting.labels)) {
    painting.stripes = Orientation::kHorizontal;
  } else if (HasLevelStripes(painting.labels.t())) {
    painting.stripes = Orientation::kVertical;
  }
  return painting;
}

}  // namespace texsynth
