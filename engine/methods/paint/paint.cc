#include "engine/methods/paint/paint.h"

#include <algorithm>
#include <array>
#include <memory>
#include <opencv2/core.hpp>

#include "engine/methods/paint/canvas_state.h"
#include "engine/methods/paint/cut_out.h"
#include "engine/methods/paint/queue.h"
#include "engine/methods/pixelwise/greedy_pass.h"
#include "engine/methods/pixelwise/levels.h"
#include "engine/methods/pixelwise/options.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Some milliseconds of work at the largest neighbourhood.
constexpr int kPixelsPerCheckpoint = 128;

absl::Status CheckOptions(const PaintOptions& options, cv::Size size) {
  if (options.start && !cv::Point(options.start->x, options.start->y).inside({{}, size})) {
    return Invalid("option start is (", options.start->x, ", ", options.start->y,
                   "), outside the output; choose a pixel within ", size.width, "x", size.height);
  }
  return CheckOddNeighborhood(options.neighborhood);
}

// Searches at half the size first, so that one pass at full size is enough in place of three.
absl::StatusOr<SimilarSets> FindSimilarSets(const CutOut& object, const PaintOptions& options,
                                            const Context& context) {
  const int radius = options.neighborhood / 2;
  const int count = options.candidates - 1;
  const int spacing = options.variety > 0 ? radius : 0;
  TEXSYNTH_ASSIGN_OR_RETURN(
      const SimilarSets coarse,
      SimilarSets::Build(object.halved, Window(CutOut::kSharp, std::max(radius / 2, 1)), count,
                         (spacing + 1) / 2, {}, context.Part(0, 0.3)));
  return SimilarSets::Build(object.exemplar, Window(CutOut::kSharp, radius), count, spacing, coarse,
                            context.Part(0.3, 1));
}

// Sections 4.4 and 4.6. Returns the boundary pixels that later growth ran into.
absl::StatusOr<std::vector<cv::Point>> Expand(SynthesisQueue& queue, CanvasState& state,
                                              const Task& task, const Context& context) {
  std::vector<cv::Point> cracks;
  cv::Mat1b is_crack(task.canvas.size, 0);
  double fraction = 0;
  for (size_t done = 0; !queue.empty(); ++done) {
    if (done % kPixelsPerCheckpoint == 0) {
      // Growth lengthens the queue, but progress must not fall.
      fraction = std::max(fraction, static_cast<double>(done) / (done + queue.size()));
      TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(fraction));
      task.show(state.copies(), 1);
    }
    const cv::Point point = queue.Pop();
    if (!state.Synthesize(point, context.RandomAt(SourceAt(point)))) continue;
    for (const auto& side : kSides) {
      cv::Point neighbor = point + cv::Point(side[0], side[1]);
      if (!task.canvas.Locate(neighbor)) continue;
      queue.Grow(point, neighbor);
      if (state.IsBoundary(neighbor) && is_crack(neighbor) == 0) {
        is_crack(neighbor) = 1;
        cracks.push_back(neighbor);
      }
    }
  }
  return cracks;
}

absl::Status FillCracks(const std::vector<cv::Point>& cracks, CanvasState& state,
                        const Context& context) {
  for (const cv::Point point : cracks) state.Reopen(point);
  for (size_t i = 0; i < cracks.size(); ++i) {
    if (i % kPixelsPerCheckpoint == 0) {
      TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(static_cast<double>(i) / cracks.size()));
    }

    state.Synthesize(cracks[i], context.RandomAt(SourceAt(cracks[i]), 1));
  }
  return absl::OkStatus();
}

class PaintMethod : public Method {
 public:
  std::vector<Option> Options() override {
    return {IntegerOption("neighborhood", options_.neighborhood, 3, 31,
                          "Side of the neighbourhood in pixels; odd"),
            IntegerOption("candidates", options_.candidates, 1, 16, "k of k-coherence"),
            NumberOption("shape_weight", options_.shape_weight, 0, 2,
                         "W1: the cost of foreground against background; more gives more growth"),
            NumberOption("distance_weight", options_.distance_weight, 0, 1,
                         "a: the weight of boundary distances against colour"),
            BoolOption("fill_cracks", options_.fill_cracks,
                       "Redo boundary pixels that later growth runs into"),
            PositionOption("start", options_.start, "The pixel that synthesis starts from"),
            ChoiceOption("order", options_.order, {"outward", "scanline"},
                         "The order in which painted pixels are visited"),
            IntegerOption("max_growth", options_.max_growth, 0, 4096,
                          "Pixels that the shape may grow beyond the painting"),
            NumberOption("outside_weight", options_.outside_weight, 0, 2,
                         "W1 for pixels outside the painting that growth has not reached"),
            NumberOption("blur", options_.blur, 0, 32,
                         "The painting is compared with the sample blurred by this many pixels"),
            CoherenceOption(options_.coherence),
            VarietyOption(options_.variety)};
  }

  absl::StatusOr<Cost> Estimate(const JobDimensions& job) const override {
    TEXSYNTH_RETURN_IF_ERROR(CheckOptions(options_, job.canvas.size));
    const int k = options_.candidates;
    const int side = options_.neighborhood;
    // The headers do not tell how much is painted: take it to be half.
    return Cost{.seconds = OutputPixels(job) * (5e-7 + SearchSeconds(side * k, side, 2) / 2) +
                           SamplePixels(job) * SearchSeconds(12 * k, side, 1),
                .bytes = static_cast<int64_t>(31 * OutputPixels(job)),
                .advice = "fewer candidates, or a smaller neighborhood or output",
                .bytes_per_atlas_pixel = 22.0 + 6 * k};
  }

  absl::StatusOr<Mapping> Run(const Task& task, const Context& context) override {
    return Paint(task, options_, context);
  }

 private:
  PaintOptions options_;
};

}  // namespace

absl::StatusOr<Mapping> Paint(const Task& task, PaintOptions& options, const Context& context) {
  if (task.target.empty()) return Invalid("method paint needs a target; give a painting");
  TEXSYNTH_RETURN_IF_ERROR(CheckOptions(options, task.canvas.size));
  const int radius = options.neighborhood / 2;
  TEXSYNTH_ASSIGN_OR_RETURN(const CutOut object,
                            CutOut::Create(task.sample, radius, options.blur, context));
  const cv::Mat1b painted = PaintingForeground(task.target);
  if (cv::countNonZero(painted) == 0) {
    return Invalid("the target has no foreground: it is transparent or white everywhere; ",
                   "paint the shape in colour");
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const SimilarSets similar,
                            FindSimilarSets(object, options, context.Part(0, 0.2)));

  const cv::Point start =
      options.start ? cv::Point(options.start->x, options.start->y) : MiddleOfPainting(painted);
  options.start = Position{start.x, start.y};
  TEXSYNTH_ASSIGN_OR_RETURN(
      SynthesisQueue queue,
      SynthesisQueue::Create(painted,
                             options.order == PaintOptions::Order::kOutward ? &start : nullptr,
                             options.max_growth, context.Part(0.2, 0.2)));
  CanvasState state(object, similar, task.canvas, options);
  TEXSYNTH_RETURN_IF_ERROR(state.Prime(task.target, painted, context.Part(0.2, 0.2)));
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<cv::Point> cracks,
                            Expand(queue, state, task, context.Part(0.2, 0.97)));
  if (options.fill_cracks)
    TEXSYNTH_RETURN_IF_ERROR(FillCracks(cracks, state, context.Part(0.97, 1)));
  return state.Finish(task, context);
}

bool SuitsPaint(const Task& task) {
  if (task.target.empty() || !task.guide.empty()) return false;
  // A few transparent or white pixels do not count as a background.
  const auto has_both = [](const cv::Mat1b& foreground, int pixels) {
    const int count = cv::countNonZero(foreground);
    return count > 0 && pixels - count > pixels / 50;
  };
  return has_both(SampleForeground(task.sample), cv::countNonZero(task.sample.usable)) &&
         has_both(PaintingForeground(task.target), task.target.size().area());
}

const MethodInfo kPaintMethod = {
    .name = "paint",
    .summary = "Turns a rough painting into a cut-out object with the sample's own ragged outline",
    .revision = 2,
    .abilities = kTiles | kTilesOneAxis | kSeveralSamples | kSampleMask | kTarget,
    .create = []() -> std::unique_ptr<Method> { return std::make_unique<PaintMethod>(); }};

}  // namespace texsynth
