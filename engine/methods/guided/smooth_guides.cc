#include "engine/methods/guided/smooth_guides.h"

#include <algorithm>

#include "engine/image/probes.h"

namespace texsynth {
namespace {

// Whether most of `guide` lies on an even slope. Labels are flat, and their noise is not even.
bool IsSmooth(const Features& guide, const cv::Mat1b& usable) {
  constexpr int kSteps = 48;
  const cv::Point step(std::max(1, guide.cols / kSteps), std::max(1, guide.rows / kSteps));
  const cv::Rect whole({}, guide.size());
  const std::vector<cv::Point> probes = Probes(guide.size(), usable);
  const auto slopes = [&](cv::Point at, cv::Point way) {
    if (!whole.contains(at - way) || !whole.contains(at + way)) return false;
    const cv::Vec4i here = guide(at);
    const cv::Vec4i before = here - static_cast<cv::Vec4i>(guide(at - way));
    const cv::Vec4i after = static_cast<cv::Vec4i>(guide(at + way)) - here;
    return before.dot(after) > (after - before).dot(after - before);
  };
  const auto count = std::ranges::count_if(probes, [&](cv::Point at) {
    return slopes(at, {step.x, 0}) || slopes(at, {0, step.y});
  });
  return 3 * count > std::ssize(probes);
}

}  // namespace

bool HasSmoothGuide(const Task& task) {
  const auto is_smooth = [&](const GuidePair& pair) {
    return !pair.guide.empty() && IsSmooth(pair.guide, task.sample.usable);
  };
  return is_smooth({task.guide}) || std::ranges::any_of(task.more_guides, is_smooth);
}

void OfferAroundBest(const Exemplar& exemplar, Random& random, NeighborSearch& search) {
  for (int reach = std::max(exemplar.size().width, exemplar.size().height) / 4; reach > 0;
       reach /= 2) {
    const Source best = search.Best().source;
    for (int i = 0; i < 2; ++i) {
      const int across = random.Between(-reach, reach);
      search.Offer(best + SourceStep(across, random.Between(-reach, reach)));
    }
  }
}

}  // namespace texsynth
