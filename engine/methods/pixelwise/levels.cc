#include "engine/methods/pixelwise/levels.h"

#include <algorithm>
#include <utility>

#include "engine/analysis/task.h"
#include "engine/image/geometry.h"
#include "engine/image/masks.h"
#include "engine/image/pyramid.h"
#include "engine/match/neighbor_search.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// `sample_side` is that of the largest square that may be copied from.
absl::StatusOr<Scales> Fit(const ScaleOptions& requested, int sample_side, const Canvas& canvas) {
  if (sample_side == 0) return NothingToCopy();
  const int output_side = ShortSide(canvas.size);
  const int largest = (std::min(sample_side, output_side) - 1) | 1;
  Scales scales;
  // By default, leave a small sample some places to choose from.
  scales.neighborhood = requested.neighborhood.value_or(
      std::min({requested.usual_neighborhood, largest, (sample_side / 2) | 1}));
  TEXSYNTH_RETURN_IF_ERROR(CheckOddNeighborhood(scales.neighborhood));
  if (scales.neighborhood > largest) {
    return Invalid("option neighborhood is ", scales.neighborhood, ", larger than the ",
                   sample_side < output_side ? "usable part of the sample" : "output",
                   "; use at most ", largest);
  }
  // A masked square can lose a pixel to rounding at each of its ends.
  const auto levels_down_to = [&](int least_sample, int least_output) {
    int levels = 1;
    while (((sample_side + 1) >> levels) - 1 >= least_sample &&
           (output_side >> levels) >= least_output) {
      ++levels;
    }
    return levels;
  };
  const int most = levels_down_to(scales.neighborhood, scales.neighborhood);
  scales.levels = requested.levels.value_or(
      std::min(most, levels_down_to(requested.coarsest_sample, requested.coarsest_output)));
  if (scales.levels > most) {
    return Invalid("option levels is ", scales.levels,
                   ", which shrinks the sample or the output below the neighborhood; use at most ",
                   most);
  }
  return scales;
}

double Pixels(cv::Size size, int level) { return CanvasAtLevel({size}, level).size.area(); }

}  // namespace

absl::StatusOr<Scales> FitScales(const ScaleOptions& requested, const JobDimensions& job) {
  int side = 0;
  for (const cv::Size size : job.samples) side = std::max(side, ShortSide(size));
  return Fit(requested, side, job.canvas);
}

absl::StatusOr<Scales> FitScales(const ScaleOptions& requested, const Task& task) {
  ScaleOptions fitted = requested;
  const int side = LargestUsableSquare(task.sample.usable);
  // The smallest of several samples must last to the coarsest level, or it would never be chosen.
  for (const cv::Rect& region : task.sample.regions) {
    const int needed = 2 * requested.neighborhood.value_or(requested.usual_neighborhood);
    fitted.coarsest_sample =
        std::max(fitted.coarsest_sample, needed * side / ShortSide(region.size()));
  }
  return Fit(fitted, side, task.canvas);
}

absl::Status CheckOddNeighborhood(int neighborhood) {
  if (neighborhood % 2 == 1) return absl::OkStatus();
  return Invalid("option neighborhood is ", neighborhood, "; use an odd number, such as ",
                 neighborhood + 1);
}

double SamplePixels(const JobDimensions& job, int level) {
  double pixels = 0;
  for (const cv::Size size : job.samples) pixels += Pixels(size, level);
  return pixels;
}

double OutputPixels(const JobDimensions& job, int level) { return Pixels(job.canvas.size, level); }

Context LevelContext(const Context& context, int level, int levels) {
  // Each level has four times the pixels of the one before.
  const auto work = [&](int from) { return static_cast<double>((1 << 2 * (levels - from)) - 1); };
  return context.Reseeded(level).Part(work(level + 1) / work(0), work(level) / work(0));
}

absl::StatusOr<Draft> StartDraft(const Exemplar& exemplar, const Canvas& canvas,
                                 const SourceMap& coarser, const Context& context) {
  Draft draft{canvas, SourceMap(canvas.size), Features(canvas.size)};
  const std::vector<Source>& centers = exemplar.centers();
  const bool inherits = !coarser.empty();
  const auto fill_rows = [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      Random random = context.RandomAt(y);
      for (int x = 0; x < canvas.size.width; ++x) {
        Source source = inherits ? FinerSource(coarser(y / 2, x / 2), {x, y}) : kNoSource;
        if (!exemplar.Holds(source)) {
          source = centers[random.Below(static_cast<int>(centers.size()))];
        }
        draft.sources(y, x) = source;
        draft.pixels(y, x) = *exemplar.At(source);
      }
    }
  };
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(canvas.size.width, canvas.size.height, fill_rows));
  return draft;
}

absl::StatusOr<Pyramids> Pyramids::Build(const Sample& sample, int levels, const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(std::vector<Features> features,
                            BuildPyramid(sample.features, {sample.size()}, levels, context));
  return Pyramids{std::move(features), BuildMaskPyramid(sample.usable, levels),
                  std::vector<Features>(levels)};
}

absl::StatusOr<LevelTerms> WithCoarserLevels(const Pyramids& pyramids, int level, int depth,
                                             int radius, const Canvas& canvas,
                                             const Context& context, CoarseWindow coarse) {
  const bool wide = coarse == CoarseWindow::kWide;
  const int coarse_radius = wide ? std::max(radius, 1) : 1;
  depth = std::min(depth, static_cast<int>(pyramids.sample.size()) - 1 - level);
  const Features& pixels = pyramids.sample[level];
  std::vector<Features> layers = {pixels};
  std::vector<Term> terms;
  for (int up = 1; up <= depth; ++up) {
    TEXSYNTH_ASSIGN_OR_RETURN(layers.emplace_back(),
                              Expand(pyramids.sample[level + up], {pixels.size()}, up, context));
    TEXSYNTH_ASSIGN_OR_RETURN(const Features output,
                              Expand(pyramids.output[level + up], canvas, up, context));
    const int step = 1 << up;
    terms.push_back(
        {Window(up, coarse_radius, Window::Part::kWhole, wide ? step * step : 1, step), output});
  }
  TEXSYNTH_ASSIGN_OR_RETURN(Exemplar exemplar,
                            Exemplar::Create(layers, UsableCenters(pyramids.usable[level], radius),
                                             std::max(radius, coarse_radius << depth), context));
  return LevelTerms{std::move(exemplar), std::move(terms)};
}

}  // namespace texsynth
