#include "engine/analysis/stones_in_atlas.h"

#include <opencv2/imgproc.hpp>

#include "engine/render/atlas_map.h"
#include "engine/runtime/status.h"

namespace texsynth {

absl::StatusOr<cv::Mat1b> StonesInAtlas(const Atlas& atlas, const std::vector<Cells>& found,
                                        int factor, cv::Size size, const Context& context) {
  cv::Mat1b result(size, 0);
  for (View view : atlas.views) {
    // The stones were found in the straightened sample.
    Original sample = atlas.samples[view.sample];
    sample.size = sample.extent();
    sample.straightening.reset();
    const cv::Mat1b& stones = found[view.sample].stones;
    if (stones.empty()) continue;
    const cv::Vec2d scale = ScaleBetween(sample.size, stones.size());
    cv::Mat1b continued;
    cv::copyMakeBorder(stones, continued, 0, cvRound(sample.wrap_margin.height * scale[1]), 0,
                       cvRound(sample.wrap_margin.width * scale[0]), cv::BORDER_WRAP);
    // A joint must not fall between two pixels of the result.
    if (const int taps = cvRound(scale[0] * factor); taps > 1)
      cv::erode(continued, continued, cv::Mat1b(taps, taps, 1), {taps / 2, taps / 2});
    const cv::Rect rect =
        cv::Rect(view.region.tl() / factor, view.region.size() / factor) & cv::Rect({}, size);
    if (rect.empty()) continue;
    const cv::Matx33d to_view(1, 0, rect.x * factor - view.region.x, 0, 1,
                              rect.y * factor - view.region.y, 0, 0, 1);
    view.to_sample = view.to_sample * to_view * ResolutionChange(cv::Vec2d::all(factor));
    view.region = rect;
    TEXSYNTH_ASSIGN_OR_RETURN(const cv::Mat seen, ViewOfLabels(sample, view, continued, context));
    seen.copyTo(result(rect));
  }
  return result;
}

}  // namespace texsynth
