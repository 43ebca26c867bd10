#include "engine/pipeline/photo.h"

#include <algorithm>

#include "absl/strings/str_join.h"
#include "engine/analysis/planes.h"
#include "engine/analysis/tiling.h"
#include "engine/codec/exif.h"
#include "engine/photo/flecks.h"
#include "engine/photo/lighting.h"
#include "engine/photo/misfits.h"
#include "engine/photo/rectification.h"
#include "engine/photo/straight_copy.h"
#include "engine/photo/strays.h"
#include "engine/pipeline/left_out.h"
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

// In units of the picture's longer side.
double FocalLengthOf(const SampleFiles& sample, cv::Size picture) {
  for (const auto& map : sample.maps) {
    if (const std::optional<double> diagonals = ExifFocalLength(map.file.bytes)) {
      const cv::Vec2d sides(picture.width, picture.height);
      return *diagonals * std::sqrt(sides.dot(sides)) / std::max(sides[0], sides[1]);
    }
  }
  return kNormalFocalLength;
}

// A mask, labels or a target show that the user knows what the sample holds, and wants it.
bool MayHaveStrays(const Request& request, int index, const Material& material) {
  const Role role = MainMap(material).role;
  return !request.samples[index].mask && !request.samples[index].guide && !request.target &&
         role != Role::kHeight && !IsNormal(role);
}

std::string DescribeStray(const Stray& stray) {
  constexpr const char* kTones[] = {"dark", "bright", "of another colour"};
  constexpr const char* kPlaces[3][3] = {
      {"at the top left", "at the top", "at the top right"},
      {"at the left", "in the middle", "at the right"},
      {"at the bottom left", "at the bottom", "at the bottom right"}};
  return absl::StrCat(kTones[static_cast<int>(stray.tone)], " ",
                      kPlaces[cvFloor(3 * stray.centre[1])][cvFloor(3 * stray.centre[0])]);
}

std::string ShareOf(const cv::Mat1b& mask) {
  return absl::StrCat(cvCeil(100.0 * cv::countNonZero(mask) / mask.size().area()),
                      "% of the picture");
}

std::string DescribeStrays(const Strays& strays) {
  std::vector<std::string> parts;
  for (const Stray& stray : strays.regions) {
    const std::string part = DescribeStray(stray);
    if (std::ranges::find(parts, part) == parts.end()) parts.push_back(part);
  }
  return absl::StrCat("something unlike its surface, such as an object, a shadow or glare (",
                      absl::StrJoin(parts, ", "), "; ", ShareOf(strays.mask), ")");
}

// `mask` is of a reduced copy.
void LeaveOutPart(const Request& request, int index, const cv::Mat1b& mask, const std::string& what,
                  Inputs& inputs) {
  cv::Mat1b part;
  cv::resize(mask, part, inputs.usable[index].size(), 0, 0, cv::INTER_NEAREST);
  LeaveOut(request, index, part, what, inputs);
}

void LeaveOutStrays(const Request& request, int index, const Strays& strays, Inputs& inputs) {
  if (!strays.leaves_one_surface) {
    inputs.warnings.push_back(absl::StrCat(
        DescribeSample(request, index),
        " does not show one surface; mark the part to use with --corners or --sample-mask"));
  }
  if (strays.mask.empty()) return;
  if (request.convert) {
    inputs.warnings.push_back(
        absl::StrCat(DescribeSample(request, index), " has ", DescribeStrays(strays),
                     ", which a conversion keeps; crop it with --corners, or replace it with `run "
                     "--make-tileable`"));
    return;
  }
  LeaveOutPart(request, index, strays.mask, DescribeStrays(strays), inputs);
}

// Whether enough of the rectangle is `usable` to copy from.
bool ShowsSurface(const Straightening& straightening, const cv::Mat1b& usable, cv::Size size) {
  const Quad corners = CornersOf(straightening);
  return 4 * cv::countNonZero(Within(usable, corners, size)) >
         cv::countNonZero(Within(cv::Mat1b(usable.size(), 255), corners, size));
}

// Leaves out what shows only once the `picture` is straightened and evenly lit.
void LeaveOutBlemishes(const Request& request, int index, Features picture, cv::Mat1b surface,
                       Runner& runner, Inputs& inputs) {
  const Original& sample = inputs.originals[index];
  std::optional<StraightCopy> copy;
  if (sample.straightening) {
    copy.emplace(*sample.straightening, sample.size, picture.size(), picture.size().area());
    picture = copy->Straightened(picture, cv::INTER_LINEAR);
    surface = copy->Straightened(surface, cv::INTER_NEAREST);
  }
  // Flecks are rare, so misfits are sought at the same time, and again if there are any.
  cv::Mat1b flecks;
  cv::Mat1b misfits;
  runner.For(2, [&](int part) {
    if (part == 0) misfits = FindMisfits(picture, surface, runner);
    if (part == 1) flecks = FindFlecks(picture, surface, runner);
  });
  if (!flecks.empty()) misfits = FindMisfits(picture, surface.setTo(0, flecks), runner);
  for (const auto& [found, what] : {std::pair{flecks, "sun in small patches"},
                                    {misfits, "a part that does not follow its pattern"}}) {
    if (found.empty()) continue;
    cv::Mat1b mask;
    if (copy) cv::remap(found, mask, copy->PositionsInRectangle(), {}, cv::INTER_NEAREST);
    if (!copy) mask = found;
    LeaveOutPart(request, index, mask, absl::StrCat(what, " (", ShareOf(mask), ")"), inputs);
  }
}

// Finds the strays, the light and, unless it has `corners`, the perspective of sample `index`. A
// straightening gets that `size`, if one is given.
absl::Status AnalyzePhoto(const Request& request, int index, const std::optional<Quad>& corners,
                          std::optional<cv::Size> size, const Context& context, Inputs& inputs) {
  Original& sample = inputs.originals[index];
  const Material& material = inputs.samples[index];
  const cv::Mat& pixels = MainMap(material).image.pixels;
  const Reduction reduction(pixels.size(), kLongestSide);
  if (ShortSide(reduction.size()) < kShortestSide) return absl::OkStatus();
  cv::Mat picture = ReducedRgba(pixels, reduction, /*from_black=*/true);
  // A picture that tiles is not a raw photograph, and any correction would break its tiling.
  // The two sides of a frame, which is not usable, are alike too.
  if (!corners && cv::boundingRect(sample.usable).size() == sample.size &&
      std::ranges::count(JudgeWrapping(picture), Wrapping::kSeamless) == 2) {
    return absl::OkStatus();
  }
  cv::Mat1b surface;
  cv::resize(sample.usable, surface, picture.size(), 0, 0, cv::INTER_NEAREST);
  if (corners) surface = Within(surface, *corners, sample.size);
  const bool is_discrete = IsDiscrete(material, sample.size);
  const bool seeks_strays = !is_discrete && MayHaveStrays(request, index, material);
  Strays strays;
  if (seeks_strays) strays = FindStrays(picture, surface);
  if (!strays.mask.empty()) surface.setTo(0, strays.mask);
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  if (const Lighting lighting = FindLighting(picture, surface); !lighting.gains.empty()) {
    sample.gains = lighting.gains;
    inputs.reports[index].light_ratio = lighting.ratio;
    TEXSYNTH_ASSIGN_OR_RETURN(picture, Relight(picture, lighting.gains, context));
  }
  if (!corners && !is_discrete) {
    const std::optional<cv::Matx33d> rectification = FindRectification(
        picture, surface, FocalLengthOf(request.samples[index], sample.size), context.runner());
    const std::optional<Straightening> rectangle =
        rectification ? LargestRectangle(*rectification, sample.size, size) : std::nullopt;
    if (rectangle && ShowsSurface(*rectangle, surface, sample.size)) {
      sample.straightening = rectangle;
      // The rectangle may have cut off so much of the surroundings that the rest of them stands
      // out.
      if (seeks_strays)
        strays.Add(FindStrays(picture, Within(surface, CornersOf(*rectangle), sample.size)));
    }
  }
  LeaveOutStrays(request, index, strays, inputs);
  if (!strays.mask.empty()) surface.setTo(0, strays.mask);
  if (seeks_strays && !request.convert)
    LeaveOutBlemishes(request, index, picture, surface, context.runner(), inputs);
  sample.usable = inputs.usable[index];
  return absl::OkStatus();
}

absl::Status CorrectPhoto(const Request& request, const Plan& plan, int index,
                          const Context& context, Inputs& inputs) {
  Original& sample = inputs.originals[index];
  // A sample that is kept where it lies must fill the canvas.
  std::optional<cv::Size> size;
  if (index == 0 && KeepsSample(request) && !request.extend) size = plan.job.canvas.size;
  TEXSYNTH_ASSIGN_OR_RETURN(const std::optional<Quad> corners,
                            index == 0 ? CornersIn(request, sample.size) : std::optional<Quad>());
  if (corners) {
    sample.straightening =
        Straighten(*corners, size.value_or(SizeOfCorners(request, *corners, sample.size)));
  }
  if (request.photo)
    TEXSYNTH_RETURN_IF_ERROR(AnalyzePhoto(request, index, corners, size, context, inputs));
  if (!sample.straightening) return absl::OkStatus();
  for (const cv::Vec2d& corner : CornersOf(*sample.straightening))
    inputs.reports[index].corners.push_back({cvRound(corner[0]), cvRound(corner[1])});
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
  if (const cv::Size sides = MeanSides(quad); ShortSide(sides) < kShortestSide) {
    return Invalid("corners: the rectangle is only ", Describe(sides), "; choose one of at least ",
                   kShortestSide, " pixels a side");
  }
  return quad;
}

cv::Size SizeOfCorners(const Request& request, const Quad& corners, cv::Size picture) {
  return ExtentOf(corners, picture, FocalLengthOf(request.samples[0], picture));
}

absl::Status CorrectPhotos(const Request& request, const Plan& plan, const Context& context,
                           Inputs& inputs) {
  // Corners are given and reported in the pixels of the files.
  Request scaled = request;
  if (!request.corners.empty())
    scaled.corners = ScaledPositions(request.corners, plan.given_sizes[0], plan.job.samples[0]);
  for (int s = 0; s < std::ssize(inputs.usable); ++s) {
    const Original& sample = inputs.originals.emplace_back(Original{.size = inputs.usable[s].size(),
                                                                    .usable = inputs.usable[s],
                                                                    .is_levelled = request.photo,
                                                                    .scaling = inputs.scalings[s]});
    SampleReport& report = inputs.reports.emplace_back();
    // A saved mapping holds its own corrections.
    if (request.mapping) continue;
    TEXSYNTH_RETURN_IF_ERROR(CorrectPhoto(scaled, plan, s, context, inputs));
    report.corners = s == 0 && !request.corners.empty()
                         ? request.corners
                         : ScaledPositions(report.corners, sample.size, plan.given_sizes[s]);
  }
  return absl::OkStatus();
}

}  // namespace texsynth
