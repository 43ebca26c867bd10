#include "engine/pipeline/kept_pixels.h"

#include <opencv2/imgproc.hpp>

#include "engine/analysis/tiling.h"
#include "engine/patches/completion.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// A faint seam is blended over this many times its width on each side.
constexpr int kBlendedSeamWidths = 2;

// The width of the seam on each axis that must tile, if it is narrow enough to blend; otherwise 0.
// It includes a thin margin outside `intact`, such as a hairline frame.
cv::Size FaintSeams(const Features& features, const cv::Mat1b& kept, cv::Rect intact,
                    const Canvas& canvas) {
  constexpr int kMarginsPerSide = 64;
  if (intact.empty()) return {};
  const cv::Size margin = canvas.size - intact.size();
  const cv::Size inner = MeasureFaintSeams(features(intact), kept(intact));
  std::array<Wrapping, 2> wrapping = {};
  if (margin != cv::Size()) wrapping = JudgeWrapping(features(intact), kept(intact));
  const auto width = [&](int axis, int seam, int lost, int length) {
    const bool meets = seam > 0 || (lost > 0 && wrapping[axis] == Wrapping::kSeamless);
    return meets && lost * kMarginsPerSide <= length ? std::max(seam, lost + 1) : 0;
  };
  return {canvas.wrap_x ? width(0, inner.width, margin.width, canvas.size.width) : 0,
          canvas.wrap_y ? width(1, inner.height, margin.height, canvas.size.height) : 0};
}

}  // namespace

absl::Status KeepPixels(const Request& request, const Inputs& inputs, const Context& context,
                        Task& task, std::vector<std::string>& warnings) {
  const Canvas& canvas = task.canvas;
  const View& view = task.atlas.views.front();
  const Original& sample = task.atlas.samples.front();
  // What a mask hides is still kept, unless FillMasked has made it a hole.
  TEXSYNTH_ASSIGN_OR_RETURN(
      const cv::Mat1b kept,
      UsablePixels(inputs.hole.empty() ? cv::Mat1b(sample.size, 255) : cv::Mat1b(~inputs.hole),
                   sample, view, context));
  const cv::Rect from = CentralPart({{}, view.region.size() - sample.wrap_margin}, canvas.size);
  const cv::Rect to = CentralPart({{}, canvas.size}, from.size());
  Partial partial{SourceMap(canvas.size, kNoSource), cv::Mat1b(canvas.size, 0)};
  TEXSYNTH_ASSIGN_OR_RETURN(const SourceMap copy, PlainCopy(from, context));
  copy.copyTo(partial.start(to), kept(from));
  kept(from).copyTo(partial.locked(to));

  const auto [across, down] = JudgeWrapping(task.sample.features(from), kept(from));
  const bool meets_x = canvas.wrap_x && to.width == canvas.size.width;
  const bool meets_y = canvas.wrap_y && to.height == canvas.size.height;
  Canvas open{canvas.size};
  if (request.make_tileable) {
    const bool whole = to.size() == canvas.size;
    const cv::Rect intact = cv::boundingRect(kept(from));
    cv::Size faint;
    if (whole && Blends(request, task.sample))
      faint = FaintSeams(task.sample.features(from), kept(from), intact, canvas);
    open.wrap_x = canvas.wrap_x && faint.width == 0 && !(whole && across == Wrapping::kSeamless);
    open.wrap_y = canvas.wrap_y && faint.height == 0 && !(whole && down == Wrapping::kSeamless);
    BlendEdges(partial, intact, faint * kBlendedSeamWidths);
    OpenEdges(partial, open);
    if (!open.wrap_x && !open.wrap_y && faint == cv::Size())
      warnings.emplace_back("the sample already tiles, so its edges are left as they are");
  } else if ((meets_x && across == Wrapping::kBroken) || (meets_y && down == Wrapping::kBroken)) {
    warnings.emplace_back(
        "the pixels that are kept do not tile, so neither does the output; " +
        std::string(request.extend
                        ? "use a --size that is larger both ways, or --make-tileable first"
                        : "add --make-tileable"));
  }
  task.start = partial.start;
  task.locked = partial.locked;
  task.repair = Repair{.shift = from.tl() - to.tl(),
                       .fills = !inputs.hole.empty(),
                       .closes_edges = open.wrap_x || open.wrap_y,
                       .extends = request.extend,
                       .may_change_all = request.make_tileable,
                       .is_photo = request.photo || !request.corners.empty()};
  return absl::OkStatus();
}

}  // namespace texsynth
