#include "engine/methods/guided/specks.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>
#include <vector>

namespace texsynth {
namespace {

cv::Mat1b Visible(const Features& image) {
  cv::Mat1b alphas;
  cv::extractChannel(image, alphas, 3);
  return alphas > 0;
}

}  // namespace

void RemoveSpecks(const Task& task, SourceMap& sources) {
  // With a guide, the target's alpha is part of a label.
  if (!task.guide.empty()) return;
  cv::Mat1b wanted = Visible(task.target);
  if (cv::countNonZero(wanted) == wanted.size().area()) return;
  const cv::Mat1b visible = Visible(task.sample.features);
  const cv::Mat1b clear = ~visible & task.sample.usable;
  const auto found = std::find(clear.begin(), clear.end(), 255);
  if (found == clear.end()) return;
  if (!task.locked.empty()) wanted |= task.locked;

  cv::Mat1b shown(sources.size());
  std::transform(sources.begin(), sources.end(), shown.begin(),
                 [&](Source source) { return visible(PositionOf(source)); });
  cv::Mat1i pieces;
  std::vector<bool> stays(cv::connectedComponents(shown, pieces, 8, CV_32S, cv::CCL_SAUF));
  stays[0] = true;
  for (size_t i = 0; i < pieces.total(); ++i) {
    if (wanted[0][i] != 0) stays[pieces[0][i]] = true;
  }
  for (size_t i = 0; i < pieces.total(); ++i) {
    if (!stays[pieces[0][i]]) sources[0][i] = SourceAt(found.pos());
  }
}

}  // namespace texsynth
