#include "engine/methods/cooccurrence/wrapping_sample.h"

#include <opencv2/core.hpp>
#include <utility>

#include "engine/analysis/task.h"
#include "engine/analysis/tiling.h"
#include "engine/image/masks.h"
#include "engine/image/source_map.h"
#include "engine/match/overlap_search.h"
#include "engine/patches/patches.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// The distance along `axis`, (1, 0) or (0, 1), at which `image` looks most like its start again.
// It keeps more than half of the image.
absl::StatusOr<int> BestPeriod(const Features& image, cv::Point axis, const Context& context) {
  const int length = axis.dot(image.size());
  const int depth = length / 16;
  if (depth == 0) return length;
  const int shortest = length * 5 / 8;
  const cv::Rect start({}, image.size() - cv::Size(axis * (length - depth)));
  const Features end = image({axis * shortest, cv::Point(image.size())});
  TEXSYNTH_ASSIGN_OR_RETURN(const OverlapSearch search,
                            OverlapSearch::Create(end, cv::Mat1b(end.size(), 255), 1, context));
  TEXSYNTH_ASSIGN_OR_RETURN(
      const std::vector<Fit> fits,
      search.NearBest({image(start), cv::Mat1b(start.size(), 255)}, context.RandomAt(0), context));
  return shortest + axis.dot(fits.back().corner);
}

}  // namespace

absl::StatusOr<SourceMap> WrappingSample(const Sample& sample, int longest,
                                         const Context& context) {
  const bool whole = cv::countNonZero(sample.usable) == sample.size().area();
  cv::Rect crop = CentralPart(
      whole ? cv::Rect({}, sample.size()) : CentralUsableSquare(sample.usable), {longest, longest});
  if (crop.empty()) return NothingToCopy();
  const Features image = sample.features(crop);
  const Canvas tiling = FindTiling(image);
  const bool open_x = !tiling.wrap_x;
  const bool open_y = !tiling.wrap_y;
  // A band this wide shows a period as well as the whole image does.
  constexpr int kBand = 256;
  const cv::Rect all({}, image.size());
  if (open_x) {
    TEXSYNTH_ASSIGN_OR_RETURN(
        crop.width, BestPeriod(image(CentralPart(all, {all.width, kBand})), {1, 0}, context));
  }
  if (open_y) {
    TEXSYNTH_ASSIGN_OR_RETURN(
        crop.height, BestPeriod(image(CentralPart(all, {kBand, all.height})), {0, 1}, context));
  }
  TEXSYNTH_ASSIGN_OR_RETURN(SourceMap sources, PlainCopy(crop, context));
  return CloseEdges(sample, {crop.size(), open_x, open_y}, std::move(sources), context);
}

}  // namespace texsynth
