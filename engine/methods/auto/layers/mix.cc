#include "engine/methods/auto/layers/mix.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/methods/auto/layers/border.h"
#include "engine/methods/auto/layers/regions.h"
#include "engine/runtime/side_by_side.h"

namespace texsynth {
namespace {

// A blob is about as wide as a sample, within these shares of the canvas's short side.
constexpr double kSmallestBlob = 1.0 / 8;
constexpr double kLargestBlob = 1.0 / 2.5;
// A border strays by this share of a sample's side, but by no more than these shares of the
// canvas's. One that was painted stays nearer to its place.
constexpr double kReach = 0.1;
constexpr double kMostReach = 1.0 / 20;
constexpr double kMostPaintedReach = 1.0 / 40;

// The index of the layer that is planned at each pixel. Near the edges that tile, the plan is the
// one that `shared` gives.
cv::Mat1b PlanLayers(const Task& task, std::span<const SampleModel> layers, double blob,
                     Random shared, std::optional<Random> own) {
  std::vector<cv::Vec4b> labels;
  for (const SampleModel& layer : layers) {
    if (std::ranges::count(labels, layer.lead.label) == 0) labels.push_back(layer.lead.label);
  }
  const cv::Mat1b painted = labels.size() > 1 ? NearestLabels(task.target, labels) : cv::Mat1b();
  cv::Mat1b plan(task.canvas.size);
  for (int label = 0; label < std::ssize(labels); ++label) {
    cv::Mat1b members(1, 256, uint8_t{0});
    int count = 0;
    for (int i = 0; i < std::ssize(layers); ++i) {
      if (layers[i].lead.label == labels[label]) members(count++) = i;
    }
    cv::Mat1b regions;
    cv::LUT(DrawRegions(task.canvas, count, blob, shared.Fork(label),
                        own ? std::optional(own->Fork(label)) : std::nullopt),
            members, regions);
    regions.copyTo(plan, painted.empty() ? cv::Mat() : painted == label);
  }
  return plan;
}

struct Stack {
  Solution solution;
  // The index of the layer that shows at each pixel.
  cv::Mat1b owners;
};

// Solves the layers in `order`, and lays each over those before it where `plan` has it.
absl::StatusOr<Stack> StackLayers(
    const Task& task, const Relief& relief, double reach, const cv::Mat1b& plan,
    const std::vector<int>& order,
    absl::FunctionRef<absl::StatusOr<Solution>(int, const Context&)> solve,
    const Context& context) {
  Stack stack{.owners = cv::Mat1b(plan.size(), order.front())};
  Solution& all = stack.solution;
  cv::Mat1b beneath(plan.size(), 0);
  const int count = static_cast<int>(order.size());
  for (int first = 0; first < count; first += kLayersAtOnce) {
    const int end = std::min(first + kLayersAtOnce, count);
    const Context part = context.Part(1.0 * first / count, 1.0 * end / count);
    std::vector<Solution> solved(end - first);
    // The upper layers have the stones and take longer, so they start first.
    TEXSYNTH_RETURN_IF_ERROR(SideBySide(
        end - first, part.Part(0, 0.8), [&](int lane, const Context& own) -> absl::Status {
          const int at = end - 1 - lane;
          TEXSYNTH_ASSIGN_OR_RETURN(solved[at - first], solve(order[at], own.Reseeded(order[at])));
          return absl::OkStatus();
        }));
    for (int at = first; at < end; ++at) {
      const Solution& layer = solved[at - first];
      const cv::Mat1b planned = plan == order[at];
      all.seam_error = std::max(all.seam_error, layer.seam_error);
      all.broken_share += layer.broken_share * cv::mean(planned)[0] / 255;
      if (at == 0) {
        all.mapping = layer.mapping;
      } else {
        TEXSYNTH_ASSIGN_OR_RETURN(
            const cv::Mat1b shows,
            CutBorder({task.canvas, planned, beneath, reach}, relief, relief.surfaces[order[at]],
                      layer.mapping.sources, all.mapping.sources, part.Part(1, 1)));
        CopyWhere(layer.mapping, shows, all.mapping);
        stack.owners.setTo(order[at], shows);
      }
      beneath |= planned;
      task.show(all.mapping.sources, 1);
    }
  }
  return stack;
}

}  // namespace

absl::Status SolveMix(const Task& task, std::span<const SampleModel> layers,
                      const Variants& variants, const DeliverSolution& deliver) {
  int sample_side = kMaxSourceSide;
  for (const SampleModel& layer : layers)
    sample_side = std::min(sample_side, ShortSide(layer.lead.analysis->tiling.size));
  const double side = ShortSide(task.canvas.size);
  const double reach =
      std::min(kReach * sample_side, (task.target.empty() ? kMostReach : kMostPaintedReach) * side);
  const double blob = std::clamp<double>(sample_side, kSmallestBlob * side, kLargestBlob * side);
  const Context first = variants.context(0);
  TEXSYNTH_ASSIGN_OR_RETURN(const Relief relief,
                            MeasureRelief(task, layers, ReliefSigma(reach), first.Part(0, 0)));
  const int radius = SharedBlendRadius(layers);
  const int depth = radius + 2 + kBorderLockWidth;

  const Constraints nothing{.known = {.canvas = task.canvas}};
  std::vector<Constraints> constraints(layers.size(), nothing);
  Constraints edges;
  cv::Mat1b edge_owners;
  for (int variant = 0; variant < variants.count; ++variant) {
    const Context context = variants.context(variant);
    const bool sets_edges = variant == 0 && variants.count > 1;
    const cv::Mat1b plan =
        PlanLayers(task, layers, blob, first.RandomAt(0),
                   variant > 0 ? std::optional(context.RandomAt(0)) : std::nullopt);
    std::vector<int> order = StackingOrder(relief);
    if (variants.count == 1)
      std::erase_if(order, [&](int i) { return cv::countNonZero(plan == i) == 0; });
    const auto solve = [&](int i, const Context& own) -> absl::StatusOr<Solution> {
      TEXSYNTH_ASSIGN_OR_RETURN(Solution layer, Solve(layers[i], constraints[i], {}, own));
      if (sets_edges) constraints[i] = WithEdgesOf(nothing, layer, depth);
      layer.mapping = layers[i].InJobAtlas(layer.mapping, task.atlas);
      return layer;
    };
    TEXSYNTH_ASSIGN_OR_RETURN(Stack stack,
                              StackLayers(task, relief, reach, plan, order, solve, context));
    Mapping& mixed = stack.solution.mapping;
    // The borders of variants nearly always agree at the edges. Copying them makes sure.
    if (sets_edges) {
      edges = WithEdgesOf(
          nothing,
          {{.canvas = task.canvas, .sources = mixed.sources, .fractions = mixed.fractions}}, depth);
      edge_owners = stack.owners;
    } else if (!edges.known.locked.empty()) {
      CopyWhere(edges.known, edges.known.locked, mixed);
      edge_owners.copyTo(stack.owners, edges.known.locked);
    }
    mixed.blend_radius = radius;
    // Blending finds joints by their length, which differs between the variants of a mix.
    if (variants.count > 1) mixed.joints = Orientation::kNone;
    LockBorders(stack.owners, mixed);
    stack.owners.release();
    TEXSYNTH_RETURN_IF_ERROR(deliver(variant, std::move(stack.solution)));
  }
  return absl::OkStatus();
}

}  // namespace texsynth
