#include "engine/pipeline/photo.h"

#include "engine/analysis/planes.h"
#include "engine/analysis/tiling.h"
#include "engine/photo/lighting.h"
#include "engine/photo/rectification.h"
#include "engine/pipeline/scaling.h"
#include "engine/render/equalize.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// The longer side of the copy that is analysed. Thin joints vanish from a smaller one.
constexpr int kLongestSide = 640;
constexpr int kShortestSide = 16;

// `usable`, a reduced copy, without what lies outside `corners` of a picture of that `size`.
cv::Mat1b Within(const cv::Mat1b& usable, const Quad& corners, cv::Size size) {
  std::vector<cv::Point> outline;
  for (const cv::Vec2d& corner : corners) {
    const cv::Vec2d reduced = corner.mul(ScaleBetween(size, usable.size()));
    outline.emplace_back(cvRound(reduced[0]), cvRound(reduced[1]));
  }
  cv::Mat1b inside(usable.size(), 0);
  cv::fillConvexPoly(inside, outline, 255);
  return inside & usable;
}

absl::Status CorrectPhoto(const Request& request, const Plan& plan, const Inputs& inputs, int index,
                          const Context& context, Original& sample, SampleReport& report) {
  // A sample that is kept where it lies must fill the canvas.
  std::optional<cv::Size> size;
  if (index == 0 && KeepsSample(request) && !request.extend) size = plan.job.canvas.size;
  TEXSYNTH_ASSIGN_OR_RETURN(const std::optional<Quad> corners,
                            index == 0 ? CornersIn(request, sample.size) : std::optional<Quad>());
  if (corners) sample.straightening = Straighten(*corners, size.value_or(ExtentOf(*corners)));

  const Material& material = inputs.samples[index];
  const cv::Mat& pixels = MainMap(material).image.pixels;
  const Reduction reduction(pixels.size(), kLongestSide);
  if (request.photo && ShortSide(reduction.size()) >= kShortestSide) {
    cv::Mat picture = ReducedRgba(pixels, reduction, /*from_black=*/true);
    cv::Mat1b usable;
    cv::resize(sample.usable, usable, picture.size(), 0, 0, cv::INTER_NEAREST);
    // A picture that tiles is not a raw photograph, and any correction would break its tiling.
    // The two sides of a frame, which is not usable, are alike too.
    if (!corners && cv::boundingRect(sample.usable).size() == sample.size &&
        std::ranges::count(JudgeWrapping(picture), Wrapping::kSeamless) == 2) {
      return absl::OkStatus();
    }
    const Lighting lighting =
        FindLighting(picture, corners ? Within(usable, *corners, sample.size) : usable);
    if (!lighting.gains.empty()) {
      sample.gains = lighting.gains;
      report.light_ratio = lighting.ratio;
      TEXSYNTH_ASSIGN_OR_RETURN(picture, Relight(picture, lighting.gains, context));
    }
    if (!corners && !IsDiscrete(material, sample.size)) {
      if (const auto rectification = FindRectification(picture, usable, context.runner()))
        sample.straightening = LargestRectangle(*rectification, sample.size, size);
    }
  }
  if (!sample.straightening) return absl::OkStatus();
  for (const cv::Vec2d& corner : CornersOf(*sample.straightening))
    report.corners.push_back({cvRound(corner[0]), cvRound(corner[1])});
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::optional<Quad>> CornersIn(const Request& request, cv::Size picture) {
  if (request.corners.empty()) return std::nullopt;
  Quad quad;
  if (request.corners.size() != quad.size()) {
    return Invalid("corners: there are ", request.corners.size(),
                   "; give four, clockwise from the top left");
  }
  for (size_t i = 0; i < quad.size(); ++i) {
    const auto [x, y] = request.corners[i];
    if (x < 0 || y < 0 || x > picture.width || y > picture.height) {
      return Invalid("corners: ", x, ",", y, " lies outside the picture, which is ",
                     Describe(picture), "; give pixels from its top left");
    }
    quad[i] = cv::Vec2d(x, y);
  }
  if (!IsConvex(quad)) {
    return Invalid("corners: ",
                   IsConvex({quad[3], quad[2], quad[1], quad[0]})
                       ? "they run anticlockwise"
                       : "the sides between them cross or bend inwards",
                   "; give the top left, top right, bottom right and bottom left, in that order");
  }
  if (ShortSide(ExtentOf(quad)) < kShortestSide) {
    return Invalid("corners: the rectangle is only ", Describe(ExtentOf(quad)),
                   "; choose one of at least ", kShortestSide, " pixels a side");
  }
  return quad;
}

absl::Status CorrectPhotos(const Request& request, const Plan& plan, const Context& context,
                           Inputs& inputs) {
  // Corners are given and reported in the pixels of the files.
  Request scaled = request;
  if (!request.corners.empty())
    scaled.corners = ScaledPositions(request.corners, plan.given_sizes[0], plan.job.samples[0]);
  for (int s = 0; s < std::ssize(inputs.usable); ++s) {
    Original& sample = inputs.originals.emplace_back(Original{.size = inputs.usable[s].size(),
                                                              .usable = inputs.usable[s],
                                                              .is_levelled = request.photo,
                                                              .scaling = inputs.scalings[s]});
    SampleReport& report = inputs.reports.emplace_back();
    // A saved mapping holds its own corrections.
    if (request.mapping) continue;
    TEXSYNTH_RETURN_IF_ERROR(CorrectPhoto(scaled, plan, inputs, s, context, sample, report));
    report.corners = s == 0 && !request.corners.empty()
                         ? request.corners
                         : ScaledPositions(report.corners, sample.size, plan.given_sizes[s]);
  }
  return absl::OkStatus();
}

}  // namespace texsynth
