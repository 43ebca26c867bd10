#include "engine/methods/auto/tiles/salience.h"

#include <algorithm>
#include <cmath>

#include "engine/image/probes.h"

namespace texsynth {
namespace {

// The weights, relative to the oddest block's step in tone, of the whole rectangle's step and of
// the seam error per pixel.
constexpr double kWholeWeight = 2;
constexpr double kSeamWeight = 30;

}  // namespace

Salience::Salience(const Sample& sample, int block)
    : features_(sample.features), block_(std::max(block, 1)) {
  const std::vector<cv::Point> probes = Probes(sample.size(), sample.usable);
  for (const cv::Point probe : probes) mean_ += static_cast<cv::Vec4d>(features_(probe));
  mean_ /= static_cast<double>(probes.size());
}

double Salience::Of(const SourceMap& sources, cv::Rect rect) const {
  const auto source_at = [&](cv::Point at) {
    return PositionOf(sources(Wrap(at.y, sources.rows), Wrap(at.x, sources.cols)));
  };
  double worst = 0;
  double seams = 0;
  cv::Vec4d total;
  for (int top = rect.y; top < rect.br().y; top += block_) {
    for (int left = rect.x; left < rect.br().x; left += block_) {
      const cv::Rect block = cv::Rect(left, top, block_, block_) & rect;
      cv::Vec4d sum;
      for (cv::Point at = block.tl(); at.y < block.br().y; ++at.y) {
        for (at.x = block.x; at.x < block.br().x; ++at.x) {
          const cv::Point source = source_at(at);
          sum += static_cast<cv::Vec4d>(features_(source)) - mean_;
          for (const cv::Point step : {cv::Point(1, 0), cv::Point(0, 1)}) {
            const cv::Point next = source_at(at + step);
            if (next != source + step && (source + step).inside({{}, features_.size()}))
              seams += std::sqrt(SquaredDifference(features_(source + step), features_(next)));
          }
        }
      }
      worst = std::max(worst, std::sqrt(sum.dot(sum)) / (block_ * block_));
      total += sum;
    }
  }
  return worst + (kWholeWeight * std::sqrt(total.dot(total)) + kSeamWeight * seams) /
                     std::max(rect.area(), 1);
}

}  // namespace texsynth
