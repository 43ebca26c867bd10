#include "engine/methods/paint/cut_out.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <opencv2/imgproc.hpp>
#include <utility>

#include "engine/image/box_reduction.h"
#include "engine/image/pyramid.h"
#include "engine/runtime/status.h"

namespace texsynth {

absl::StatusOr<CutOut> CutOut::Create(const Sample& sample, int radius, double blur,
                                      const Context& context) {
  const int margin = radius;
  cv::Mat1b foreground;
  cv::copyMakeBorder(SampleForeground(sample), foreground, margin, margin, margin, margin,
                     cv::BORDER_CONSTANT, 0);
  if (cv::countNonZero(foreground) == 0) {
    return Invalid("the sample has no foreground: it is transparent or masked out everywhere; ",
                   "give a cut-out whose object is opaque");
  }
  const cv::Size size = foreground.size();
  Features sharp(size);
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(size.width, size.height, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      for (int x = 0; x < size.width; ++x) {
        sharp(y, x) = {};
        if (foreground(y, x) == 0) continue;
        sharp(y, x) = sample.features(y - margin, x - margin);
        sharp(y, x)[3] = 255;
      }
    }
  }));
  TEXSYNTH_ASSIGN_OR_RETURN(const Features smeared, Blur(sharp, blur, context));

  cv::Mat1b centers;
  cv::dilate(foreground, centers, cv::Mat1b(2 * radius + 1, 2 * radius + 1, 1));
  Features blurred(size);
  // Twice Dmax, so that the deep interior differs from anything near the boundary.
  TEXSYNTH_ASSIGN_OR_RETURN(
      const BoundaryMap map,
      BoundaryMap::Create(foreground, {size}, 2 * kFarthestBoundary, context.Part(0, 0)));
  auto boundaries = std::make_unique_for_overwrite<BoundaryDistances[]>(size.area());
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(size.width, size.height, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      for (int x = 0; x < size.width; ++x) {
        blurred(y, x) = {};
        if (centers(y, x) == 0) continue;
        boundaries[static_cast<size_t>(y) * size.width + x] = map.Measure({x, y});
        if (foreground(y, x) == 0) continue;
        // Dividing by the blurred alpha keeps the background from darkening the rim.
        const int alpha = std::max<int>(1, smeared(y, x)[3]);
        for (int c = 0; c < 3; ++c)
          blurred(y, x)[c] = std::min(255, smeared(y, x)[c] * 255 / alpha);
        blurred(y, x)[3] = 255;
      }
    }
  }));

  TEXSYNTH_ASSIGN_OR_RETURN(Exemplar exemplar,
                            Exemplar::Create({sharp, blurred}, centers, radius, context));
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<Features> levels,
                            BuildPyramid(sharp, {size}, 2, context));
  cv::Mat1b even_sided;
  cv::copyMakeBorder(centers, even_sided, 0, size.height % 2, 0, size.width % 2,
                     cv::BORDER_CONSTANT, 0);
  TEXSYNTH_ASSIGN_OR_RETURN(Exemplar halved,
                            Exemplar::Create({levels[1]}, EveryOther(even_sided), radius, context));
  return CutOut{std::move(exemplar), std::move(halved), std::move(boundaries), margin,
                AtLeastAsOpaque(sample.features, 1) & sample.usable};
}

}  // namespace texsynth
