#include "engine/pipeline/frames.h"

#include <opencv2/core.hpp>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "engine/analysis/frame.h"
#include "engine/analysis/texel_grid.h"
#include "engine/pipeline/left_out.h"

namespace texsynth {
namespace {

// The outline of a sprite is part of its design, also when it was saved enlarged.
bool IsSprite(const cv::Mat& pixels, const cv::Mat1b& usable) {
  constexpr int kLargestSprite = 64;
  const std::optional<TexelGrid> grid = FindTexelGrid(pixels, usable);
  return std::max(pixels.cols, pixels.rows) <= kLargestSprite * (grid ? grid->block : 1);
}

std::string DescribeFrame(cv::Rect inside, cv::Size size) {
  const std::pair<int, const char*> sides[] = {{inside.x, "left"},
                                               {inside.y, "top"},
                                               {size.width - inside.br().x, "right"},
                                               {size.height - inside.br().y, "bottom"}};
  std::vector<std::string> widths;
  for (const auto& [width, name] : sides) {
    if (width > 0) widths.push_back(absl::StrCat(name, " ", width));
  }
  return absl::StrCat("a frame (", absl::StrJoin(widths, ", "), " px)");
}

}  // namespace

void LeaveOutFrames(const Request& request, Inputs& inputs) {
  for (size_t s = 0; s < inputs.samples.size(); ++s) {
    const Map& main = MainMap(inputs.samples[s]);
    const cv::Mat& pixels = main.image.pixels;
    const cv::Mat1b& usable = inputs.usable[s];
    // With a target, the margin of a cut-out is the background that its outline needs.
    if (request.samples[s].mask || (request.target && main.image.has_alpha())) continue;
    const cv::Rect found = FindInsideOfFrame(pixels);
    if (found.size() == pixels.size()) continue;
    if (IsSprite(pixels, pixels.size() == usable.size() ? usable : cv::Mat1b(pixels.size(), 255)))
      continue;
    const cv::Vec2d scale = ScaleBetween(pixels.size(), usable.size());
    const cv::Rect inside =
        cv::Rect(cv::Point(cvCeil(found.x * scale[0]), cvCeil(found.y * scale[1])),
                 cv::Point(cvRound(found.br().x * scale[0]), cvRound(found.br().y * scale[1])));
    cv::Mat1b frame(usable.size(), 255);
    frame(inside) = 0;
    // A frame that is being filled anyway needs no warning, and a fill must keep some source.
    if (cv::countNonZero(frame & usable) == 0 || cv::countNonZero(usable(inside)) == 0) continue;
    LeaveOut(request, s, frame, DescribeFrame(inside, usable.size()), inputs);
  }
}

}  // namespace texsynth
