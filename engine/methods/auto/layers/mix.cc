#include "engine/methods/auto/layers/mix.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/methods/auto/layers/border.h"
#include "engine/methods/auto/layers/layer.h"
#include "engine/methods/auto/layers/regions.h"
#include "engine/methods/effort_presets.h"
#include "engine/runtime/side_by_side.h"

namespace texsynth {
namespace {

// A blob is about as wide as a sample, within these shares of the canvas's short side.
constexpr double kSmallestBlob = 1.0 / 8;
constexpr double kLargestBlob = 1.0 / 2.5;

// The index of the layer that is planned at each pixel. Near the edges that tile, the plan is the
// one that `shared` gives.
cv::Mat1b PlanLayers(const Task& task, std::span<const SampleModel> layers,
                     const Painting& painting, double blob, Random shared,
                     std::optional<Random> own) {
  const std::vector<cv::Vec4b>& labels = painting.colors;
  const cv::Mat1b& painted = painting.labels;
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

// Copies the positions and the locks of `from` where `mask` is set.
void CopyLayer(const Mapping& from, const cv::Mat1b& mask, Mapping& to) {
  CopyWhere(from, mask, to);
  if (!to.locked.empty()) to.locked.setTo(0, mask);
  if (from.locked.empty()) return;
  if (to.locked.empty()) to.locked = cv::Mat1b(mask.size(), 0);
  from.locked.copyTo(to.locked, mask);
}

struct Stack {
  CheckedSolution made;
  // The index of the layer that shows at each pixel.
  cv::Mat1b owners;
};

// Solves the layers in `order`, and lays each over those before it where `plan` has it. Without a
// `reach`, that is exactly where.
absl::StatusOr<Stack> StackLayers(
    const Task& task, const Relief& relief, std::optional<double> reach, const cv::Mat1b& plan,
    const std::vector<int>& order,
    absl::FunctionRef<absl::StatusOr<CheckedSolution>(int, const Context&)> solve,
    const Context& context) {
  Stack stack{.owners = cv::Mat1b(plan.size(), order.front())};
  Mapping& all = stack.made.finished;
  cv::Mat1b beneath(plan.size(), 0);
  cv::Mat1b creeping;
  const int count = static_cast<int>(order.size());
  for (int first = 0; first < count; first += kLayersAtOnce) {
    const int end = std::min(first + kLayersAtOnce, count);
    const Context part = context.Part(1.0 * first / count, 1.0 * end / count);
    std::vector<CheckedSolution> solved(end - first);
    // The upper layers have the stones and take longer, so they start first.
    TEXSYNTH_RETURN_IF_ERROR(SideBySide(
        end - first, part.Part(0, 0.8), [&](int lane, const Context& own) -> absl::Status {
          const int at = end - 1 - lane;
          TEXSYNTH_ASSIGN_OR_RETURN(solved[at - first], solve(order[at], own.Reseeded(order[at])));
          return absl::OkStatus();
        }));
    for (int at = first; at < end; ++at) {
      const Mapping& layer = solved[at - first].finished;
      const cv::Mat1b planned = plan == order[at];
      const Relief::Surface& surface = relief.surfaces[order[at]];
      cv::Mat1b shows = at == 0 ? cv::Mat1b() : planned;
      if (at > 0 && reach) {
        TEXSYNTH_ASSIGN_OR_RETURN(
            shows, CutBorder({task.canvas, planned, beneath, *reach, task.transition, creeping},
                             relief, surface, layer, all.sources, part.Part(1, 1)));
      }
      if (at == 0) {
        stack.made = solved[0];
      } else {
        CopyLayer(layer, shows, all);
        // The stack is measured as a whole.
        stack.made.faults.reset();
        stack.made.retries += solved[at - first].retries;
        stack.owners.setTo(order[at], shows);
      }
      if (reach && at + 1 < count) {
        creeping.create(plan.size());
        creeping.setTo(surface.stone_size == 0 ? 255 : 0, shows);
      }
      beneath |= planned;
      task.show(all.sources, 1);
    }
  }
  return stack;
}

}  // namespace

absl::Status SolveMix(const Task& task, std::span<const SampleModel> layers,
                      Arrangement& arrangement, const Variants& variants,
                      absl::FunctionRef<absl::Status(int, CheckedSolution)> deliver,
                      std::span<StructurePlan> structures) {
  int sample_side = kMaxSourceSide;
  for (const SampleModel& layer : layers)
    sample_side = std::min(sample_side, ShortSide(layer.lead.analysis->tiling.size));
  const double side = ShortSide(task.canvas.size);
  const double blob = std::clamp<double>(sample_side, kSmallestBlob * side, kLargestBlob * side);
  const Context first = variants.context(0);
  std::optional<double> reach;
  Relief relief{.surfaces = std::vector<Relief::Surface>(layers.size())};
  if (layers.size() > 1 && !arrangement.has_straight_borders) {
    reach = UsualReach(task, sample_side);
    TEXSYNTH_ASSIGN_OR_RETURN(relief,
                              MeasureRelief(task, layers, ReliefSigma(*reach), first.Part(0, 0)));
  }
  const int radius = SharedBlendRadius(layers);
  const int depth = radius + 2 + kBorderLockWidth;

  std::vector<Layer> solvers;
  for (size_t i = 0; i < layers.size(); ++i) {
    solvers.emplace_back(layers[i], arrangement.charts[i].get(),
                         variants.count > 1 ? std::optional(depth) : std::nullopt,
                         structures[i].warnings);
  }
  const Variants checks =
      layers.size() == 1 || PresetOf(variants.effort).repairs_layers ? variants : Variants();
  Mapping edges;
  cv::Mat1b frame;
  cv::Mat1b edge_owners;
  for (int variant = 0; variant < variants.count; ++variant) {
    const Context context = variants.context(variant);
    const bool sets_edges = variant == 0 && variants.count > 1;
    const cv::Mat1b plan =
        PlanLayers(task, layers, arrangement.painting, blob, first.RandomAt(0),
                   variant > 0 ? std::optional(context.RandomAt(0)) : std::nullopt);
    std::vector<int> order = StackingOrder(relief);
    if (variants.count == 1)
      std::erase_if(order, [&](int i) { return cv::countNonZero(plan == i) == 0; });
    const auto solve = [&](int i, const Context& own) {
      return solvers[i].SolveNext(task.atlas, checks, own);
    };
    TEXSYNTH_ASSIGN_OR_RETURN(Stack stack,
                              StackLayers(task, relief, reach, plan, order, solve, context));
    Mapping& mixed = stack.made.finished;
    // The borders of variants nearly always agree at the edges. Copying them makes sure.
    if (sets_edges) {
      edges = mixed;
      edge_owners = stack.owners;
      frame = cv::Mat1b(plan.size(), 255);
      const cv::Point margin(task.canvas.wrap_x ? depth : 0, task.canvas.wrap_y ? depth : 0);
      frame(cv::Rect(margin, plan.size() - cv::Size(2 * margin)) & cv::Rect({}, plan.size())) = 0;
    } else if (!frame.empty()) {
      CopyLayer(edges, frame, mixed);
      edge_owners.copyTo(stack.owners, frame);
    }
    mixed.blend_radius = radius;
    // Blending finds joints by their length, which differs between the variants of a mix.
    if (variants.count > 1) mixed.joints = Orientation::kNone;
    if (layers.size() > 1) LockBorders(stack.owners, mixed);
    stack.owners.release();
    TEXSYNTH_RETURN_IF_ERROR(deliver(variant, std::move(stack.made)));
  }
  return absl::OkStatus();
}

}  // namespace texsynth
