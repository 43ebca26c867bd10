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

// 255 along the joints between the planks of `solution`; empty if it has none.
cv::Mat1b PlankJoints(const Solution& solution) {
  const Mapping& mapping = solution.mapping;
  if (mapping.joints == Orientation::kNone) return {};
  const bool upright = mapping.joints == Orientation::kVertical;
  cv::Mat1b joints(mapping.canvas.size, 0);
  for (const cv::Range plank : solution.rows.extents) {
    for (int at = plank.start - 2; at < plank.start + 2; ++at)
      (upright ? joints.col(Wrap(at, joints.cols)) : joints.row(Wrap(at, joints.rows))) = 255;
  }
  return joints;
}

// One layer through all variants of a job.
class Layer {
 public:
  // Later variants share the pixels within `shared_depth` of the first one's edges, if it is given.
  Layer(const SampleModel& model, Chart* chart, std::optional<int> shared_depth,
        std::vector<std::string>& warnings)
      : model_(model),
        chart_(chart),
        shared_depth_(shared_depth),
        warnings_(warnings),
        constraints_{.known = {.canvas = model.canvas}} {}

  // The mapping lies on the output's canvas and in the `job`'s atlas. Its locks mark where not to
  // blend.
  absl::StatusOr<Solution> SolveNext(const Atlas& job, const Context& context) {
    TEXSYNTH_ASSIGN_OR_RETURN(Solution layer, Solve(model_, constraints_, {}, context));
    if (std::exchange(is_first_, false)) LearnFrom(layer);
    Mapping& mapping = layer.mapping = model_.InJobAtlas(layer.mapping, job);
    mapping.locked.release();
    if (chart_ == nullptr) return layer;
    // Blending tells joints by their running straight across the output.
    mapping.locked = PlankJoints(layer);
    mapping.joints = Orientation::kNone;
    TEXSYNTH_ASSIGN_OR_RETURN(mapping, chart_->Lay(mapping, context.Part(1, 1)));
    if (model_.copies_exactly) mapping.fractions.release();
    return Solution{
        .mapping = mapping, .seam_error = layer.seam_error, .broken_share = layer.broken_share};
  }

 private:
  void LearnFrom(const Solution& first) {
    if (chart_ != nullptr) chart_->Fit(model_, first, warnings_);
    if (!shared_depth_) return;
    if (chart_ == nullptr) {
      constraints_ = WithEdgesOf(constraints_, first, *shared_depth_);
    } else if (const auto parts = chart_->PartsAtEdges(*shared_depth_); !parts.empty()) {
      constraints_ = WithParts(constraints_, first, parts, /*room=*/0);
    } else {
      // The chart counts on the first one's joints.
      constraints_.rows = first.rows;
    }
  }

  const SampleModel& model_;
  Chart* chart_;
  std::optional<int> shared_depth_;
  std::vector<std::string>& warnings_;
  Constraints constraints_;
  bool is_first_ = true;
};

// Copies the positions and the locks of `from` where `mask` is set.
void CopyLayer(const Mapping& from, const cv::Mat1b& mask, Mapping& to) {
  CopyWhere(from, mask, to);
  if (!to.locked.empty()) to.locked.setTo(0, mask);
  if (from.locked.empty()) return;
  if (to.locked.empty()) to.locked = cv::Mat1b(mask.size(), 0);
  from.locked.copyTo(to.locked, mask);
}

struct Stack {
  Solution solution;
  // The index of the layer that shows at each pixel.
  cv::Mat1b owners;
};

// Solves the layers in `order`, and lays each over those before it where `plan` has it. Without a
// `reach`, that is exactly where.
absl::StatusOr<Stack> StackLayers(
    const Task& task, const Relief& relief, std::optional<double> reach, const cv::Mat1b& plan,
    const std::vector<int>& order,
    absl::FunctionRef<absl::StatusOr<Solution>(int, const Context&)> solve,
    const Context& context) {
  Stack stack{.owners = cv::Mat1b(plan.size(), order.front())};
  Solution& all = stack.solution;
  cv::Mat1b beneath(plan.size(), 0);
  cv::Mat1b creeping;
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
      const Relief::Surface& surface = relief.surfaces[order[at]];
      cv::Mat1b shows = at == 0 ? cv::Mat1b() : planned;
      if (at > 0 && reach) {
        TEXSYNTH_ASSIGN_OR_RETURN(
            shows,
            CutBorder({task.canvas, planned, beneath, *reach, task.transition, creeping}, relief,
                      surface, layer.mapping.sources, all.mapping.sources, part.Part(1, 1)));
      }
      if (at == 0) {
        all.mapping = layer.mapping;
      } else {
        CopyLayer(layer.mapping, shows, all.mapping);
        stack.owners.setTo(order[at], shows);
      }
      if (reach && at + 1 < count) {
        creeping.create(plan.size());
        creeping.setTo(surface.stone_size == 0 ? 255 : 0, shows);
      }
      beneath |= planned;
      task.show(all.mapping.sources, 1);
    }
  }
  return stack;
}

}  // namespace

absl::Status SolveMix(const Task& task, std::span<const SampleModel> layers,
                      Arrangement& arrangement, const Variants& variants,
                      const DeliverSolution& deliver, std::span<StructurePlan> structures) {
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
      return solvers[i].SolveNext(task.atlas, own);
    };
    TEXSYNTH_ASSIGN_OR_RETURN(Stack stack,
                              StackLayers(task, relief, reach, plan, order, solve, context));
    Mapping& mixed = stack.solution.mapping;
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
    TEXSYNTH_RETURN_IF_ERROR(deliver(variant, std::move(stack.solution)));
  }
  return absl::OkStatus();
}

}  // namespace texsynth
