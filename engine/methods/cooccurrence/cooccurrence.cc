#include "engine/methods/cooccurrence/cooccurrence.h"

#include <algorithm>
#include <bit>
#include <opencv2/core.hpp>
#include <opencv2/imgproc.hpp>
#include <utility>

#include "engine/image/source_map.h"
#include "engine/methods/cooccurrence/centre_rule.h"
#include "engine/methods/cooccurrence/seeds.h"
#include "engine/methods/cooccurrence/wrapping_sample.h"
#include "engine/patches/patches.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// The distance between seeds. The paper's is the sample's side, but then all four corners of a
// triangle's square are one pixel of the sample, every centre takes the same level, and one seed's
// copy of the sample fills the output.
absl::StatusOr<int> FirstStep(const CooccurrenceOptions& options, cv::Size sample,
                              cv::Size output) {
  const auto power_of_two_within = [](int most) {
    return static_cast<int>(std::bit_floor(static_cast<unsigned>(std::max(most, 1))));
  };
  const int step =
      options.seed_spacing.value_or(power_of_two_within(std::min(sample.width, sample.height) - 1));
  if (step != power_of_two_within(step)) {
    return Invalid("seed_spacing ", step, " is not a power of two; try ",
                   power_of_two_within(step));
  }
  return std::min(step, power_of_two_within(std::max(output.width, output.height) / 2));
}

// With more levels than this, most triples are missing by chance. J then favours common levels over
// true continuations, and shapes crumble.
int DefaultLevels(cv::Size sample) {
  constexpr int kTrianglesPerTriple = 12;
  constexpr int kMaxLevels = 16;
  int levels = kMaxLevels;
  while (levels > 4 && levels * levels * levels * kTrianglesPerTriple > sample.area()) --levels;
  return levels;
}

// How many squares of side `step` it takes to cover `output`.
cv::Size SeedGrid(cv::Size output, int step) {
  return (output + cv::Size(step - 1, step - 1)) / step;
}

// Decides the pixels at `first` plus multiples of `step`. `picture` wraps around.
absl::Status DecideCentres(const CentreRule& rule, cv::Point first, int step, SourceMap& picture,
                           const Context& context) {
  const Shape& shape = rule.shape();
  const int width = picture.cols;
  return context.ParallelRows(width / step, picture.rows / step, [&](int begin, int end) {
    for (int y = first.y + begin * step; y < end * step; y += step) {
      std::array<const Source*, 4> rows;
      for (int i = 0; i < 4; ++i) rows[i] = picture[Wrap(y + shape[i].y, picture.rows)];
      const Random random = context.RandomAt(y);
      Source* centres = picture[y];
      for (int x = first.x; x < width; x += step) {
        std::array<Source, 4> corners;
        for (int i = 0; i < 4; ++i) corners[i] = rows[i][Wrap(x + shape[i].x, width)];
        centres[x] = rule.Decide(corners, random.Fork(x));
      }
    }
  });
}

// The top left `size` of `picture`, as positions in the sample.
absl::StatusOr<SourceMap> InSample(const SourceMap& picture, cv::Size size,
                                   const SourceMap& wrapping, const Context& context) {
  SourceMap sources(size);
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(size.width, size.height, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      std::transform(picture[y], picture[y] + size.width, sources[y],
                     [&](Source pixel) { return wrapping(PositionOf(pixel)); });
    }
  }));
  return sources;
}

class CooccurrenceMethod : public Method {
 public:
  std::vector<Option> Options() override {
    return {BoolOption("magnify", options_.magnify,
                       "Read the sample at half the output's step: shapes come out twice the size"),
            IntegerOption("levels", options_.levels, 2, 256,
                          "Grey levels that triangles are told apart by; the paper has 256"),
            IntegerOption("seed_spacing", options_.seed_spacing, 1, 16384,
                          "Pixels between seeds, a power of two; the paper has the sample's side")};
  }

  absl::StatusOr<Cost> Estimate(const JobDimensions& job) const override {
    const cv::Size sample = job.samples.front() * (options_.magnify ? 2 : 1);
    if (std::max(sample.width, sample.height) > kMaxSourceSide) {
      return Invalid("magnify needs a sample of at most ", kMaxSourceSide / 2,
                     " pixels a side; crop the sample or turn magnify off");
    }
    TEXSYNTH_ASSIGN_OR_RETURN(const int step, FirstStep(options_, sample, job.canvas.size));
    const int64_t area = int64_t{SeedGrid(job.canvas.size, step).area()} * step * step;
    return Cost{.seconds = static_cast<double>(area) *
                           (5e-8 + 5e-9 * options_.levels.value_or(DefaultLevels(sample))),
                .bytes = 5 * area + (32 << 20),
                .advice = "lower levels",
                .atlas_growth = options_.magnify ? 4.0 : 1.0,
                .bytes_per_atlas_pixel = 16};
  }

  absl::StatusOr<Atlas> Prepare(const Task& task, const Context&) override {
    Atlas atlas = task.atlas;
    // Interpolation would give pixel art new colours, so Run repeats its pixels instead.
    if (options_.magnify && !task.sample.discrete) {
      atlas.views = {MakeView(atlas, 0, Turn::eye(), {2, 0, 0, 2})};
    }
    return atlas;
  }

  absl::StatusOr<Mapping> Run(const Task& task, const Context& context) override {
    TEXSYNTH_ASSIGN_OR_RETURN(SourceMap sources, Cooccurrence(task, options_, context));
    return task.MappingOf(std::move(sources));
  }

 private:
  CooccurrenceOptions options_;
};

}  // namespace

absl::StatusOr<SourceMap> Cooccurrence(const Task& task, CooccurrenceOptions& options,
                                       const Context& context) {
  const cv::Size output = task.canvas.size;
  TEXSYNTH_ASSIGN_OR_RETURN(
      SourceMap wrapping,
      WrappingSample(task.sample, std::max(output.width, output.height), context.Part(0, 0.2)));
  if (options.magnify && task.sample.discrete) {
    cv::resize(wrapping, wrapping, {}, 2, 2, cv::INTER_NEAREST);
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const Features features,
                            Gather(task.sample.features, wrapping, context));
  options.levels = options.levels.value_or(DefaultLevels(features.size()));
  TEXSYNTH_ASSIGN_OR_RETURN(const Torus torus,
                            Torus::Create(features, *options.levels, context.Part(0.2, 0.25)));

  TEXSYNTH_ASSIGN_OR_RETURN(const int first_step, FirstStep(options, wrapping.size(), output));
  options.seed_spacing = first_step;
  TEXSYNTH_ASSIGN_OR_RETURN(const SourceMap seeds, PlantSeeds(torus, SeedGrid(output, first_step),
                                                              first_step, context.Part(0.25, 0.3)));
  SourceMap picture(seeds.size() * first_step);
  for (int y = 0; y < seeds.rows; ++y) {
    for (int x = 0; x < seeds.cols; ++x) picture(y * first_step, x * first_step) = seeds(y, x);
  }

  for (int step = first_step; step > 1; step /= 2) {
    TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0.3 + 0.5 / step));
    const int half = step / 2;
    TEXSYNTH_ASSIGN_OR_RETURN(const CentreRule squares,
                              CentreRule::Create(torus, Square(half), context));
    TEXSYNTH_RETURN_IF_ERROR(DecideCentres(squares, {half, half}, step, picture, context));
    TEXSYNTH_ASSIGN_OR_RETURN(const CentreRule diamonds,
                              CentreRule::Create(torus, Diamond(half), context));
    TEXSYNTH_RETURN_IF_ERROR(DecideCentres(diamonds, {half, 0}, step, picture, context));
    TEXSYNTH_RETURN_IF_ERROR(DecideCentres(diamonds, {0, half}, step, picture, context));
  }

  // The picture tiles by itself, unless it has to be cut down to the output's size.
  TEXSYNTH_ASSIGN_OR_RETURN(SourceMap sources, InSample(picture, output, wrapping, context));
  const Canvas cut_axes{output, task.canvas.wrap_x && picture.cols != output.width,
                        task.canvas.wrap_y && picture.rows != output.height};
  return CloseEdges(task.sample, cut_axes, std::move(sources), context.Part(0.8, 1));
}

const MethodInfo kCooccurrenceMethod = {
    .name = "cooccurrence",
    .summary = "Diamond-square synthesis from multi-distance co-occurrence matrices",
    .revision = 3,
    .abilities = kTiles | kTilesOneAxis | kSampleMask,
    .create = []() -> std::unique_ptr<Method> { return std::make_unique<CooccurrenceMethod>(); }};

}  // namespace texsynth
