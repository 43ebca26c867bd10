#include "engine/methods/auto/layers/mix.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <optional>
#include <span>

#include "engine/methods/auto/layers/border.h"
#include "engine/methods/auto/layers/regions.h"
#include "engine/runtime/side_by_side.h"

namespace texsynth {
namespace {

// A blob is about as wide as a sample, within these shares of the canvas's short side.
constexpr double kSmallestBlob = 1.0 / 8;
constexpr double kLargestBlob = 1.0 / 2.5;
// A border strays by this share of a sample's side, but by no more than these of the canvas's. One
// that was painted stays nearer to its place.
constexpr double kReach = 0.1;
constexpr double kMostReach = 1.0 / 20;
constexpr double kMostPaintedReach = 1.0 / 40;
// So many layers grow at a time. More would each add their working memory.
constexpr size_t kLayersAtOnce = 2;

class Mix : public LayeredMethod {
 public:
  absl::StatusOr<Cost> Estimate(const JobDimensions& job) const override {
    TEXSYNTH_ASSIGN_OR_RETURN(Cost cost, EstimateLayer(job));
    const auto area = static_cast<double>(Area(job.canvas.size));
    const auto count = static_cast<double>(std::max<size_t>(job.samples.size(), 2));
    cost.seconds = count * (cost.seconds + 5e-8 * area);
    cost.bytes = std::max(int64_t{kLayersAtOnce} * cost.bytes + static_cast<int64_t>(4 * area),
                          static_cast<int64_t>(kBorderBytes * area));
    cost.bytes_per_atlas_pixel += kLayerBytes;
    cost.kept_bytes += static_cast<int64_t>((job.has_variants ? 7 + 10 * count : 1) * area);
    return cost;
  }

  absl::StatusOr<Atlas> Prepare(const Task& task, const Context& context) override {
    return MakeLayers(task, task.canvas, context);
  }

  absl::StatusOr<Mapping> Run(const Task& task, const Context& context) override {
    if (!relief_) TEXSYNTH_RETURN_IF_ERROR(Measure(task, context.Part(0, 0)));
    const cv::Mat1b plan = PlanRegions(task, context.RandomAt(0));
    std::vector<int> order = StackingOrder(*relief_);
    if (!task.has_variants)
      std::erase_if(order, [&](int i) { return cv::countNonZero(plan == i) == 0; });

    Mapping mixed;
    cv::Mat1b owners(plan.size(), order.front());
    cv::Mat1b beneath(plan.size(), 0);
    std::vector<int> radii;
    const auto count = static_cast<double>(order.size());
    for (size_t first = 0; first < order.size(); first += kLayersAtOnce) {
      const auto batch =
          std::span(order).subspan(first, std::min(kLayersAtOnce, order.size() - first));
      const Context part = context.Part(first / count, (first + batch.size()) / count);
      TEXSYNTH_ASSIGN_OR_RETURN(const auto grown, Grow(task, batch, part.Part(0, 0.8)));
      for (const int i : batch) {
        const Mapping& layer = grown[i];
        radii.push_back(layer.blend_radius);
        const cv::Mat1b planned = plan == i;
        if (i == order.front()) {
          mixed = layer;
          // Later variants read the first one's layers.
          if (task.has_variants) {
            mixed.sources = layer.sources.clone();
            mixed.fractions = layer.fractions.clone();
          }
        } else {
          TEXSYNTH_ASSIGN_OR_RETURN(
              const cv::Mat1b shows,
              CutBorder({task.canvas, planned, beneath, reach_}, *relief_, relief_->surfaces[i],
                        layer.sources, mixed.sources, part.Part(1, 1)));
          CopyWhere(layer, shows, mixed);
          owners.setTo(i, shows);
        }
        beneath |= planned;
        task.show(mixed.sources, 1);
      }
    }
    mixed.blend_radius = SharedBlendRadius(radii);
    if (task.has_variants) ShareFrame(owners, mixed);
    LockBorders(owners, mixed);
    TEXSYNTH_RETURN_IF_ERROR(NoteOptions());
    return mixed;
  }

 private:
  absl::Status Measure(const Task& task, const Context& context) {
    int sample_side = kMaxSourceSide;
    for (const Layer& layer : layers())
      sample_side = std::min(sample_side, ShortSide(layer.analysis().tiling.size));
    Task bound = task;
    bound.show = [this, show = task.show](const SourceMap& sources, int scale) {
      if (shows_layer_) show(sources, scale);
    };
    TEXSYNTH_RETURN_IF_ERROR(
        SideBySide(static_cast<int>(layers().size()), context,
                   [&](int i, const Context& own) { return layers()[i].Bind(bound, own); }));
    const double side = ShortSide(task.canvas.size);
    reach_ = std::min(kReach * sample_side,
                      (task.target.empty() ? kMostReach : kMostPaintedReach) * side);
    TEXSYNTH_ASSIGN_OR_RETURN(relief_, MeasureRelief(task, layers(), ReliefSigma(reach_), context));

    // Layers of one label share its regions. Without a guide, that is all of them.
    for (int i = 0; i < std::ssize(layers()); ++i) {
      const cv::Vec4b& label = layers()[i].part().label;
      const size_t group = std::ranges::find(labels_, label) - labels_.begin();
      if (group == labels_.size()) labels_.push_back(label);
      groups_.resize(labels_.size());
      groups_[group].push_back(i);
    }
    const double blob = std::clamp<double>(sample_side, kSmallestBlob * side, kLargestBlob * side);
    for (const std::vector<int>& group : groups_)
      regions_.emplace_back(task.canvas, static_cast<int>(group.size()), blob);
    first_layers_.resize(layers().size());
    return absl::OkStatus();
  }

  // The index of the layer that is planned at each pixel.
  cv::Mat1b PlanRegions(const Task& task, Random random) {
    if (groups_.size() == 1) return regions_[0].Draw(random);
    const cv::Mat1b painted = NearestLabels(task.target, labels_);
    cv::Mat1b plan(task.canvas.size);
    for (int g = 0; g < std::ssize(groups_); ++g) {
      cv::Mat1b table(1, 256, uint8_t{0});
      std::ranges::copy(groups_[g], table[0]);
      cv::Mat1b own;
      cv::LUT(regions_[g].Draw(random.Fork(g)), table, own);
      own.copyTo(plan, painted == g);
    }
    return plan;
  }

  // Grows the layers of `batch` side by side. The result is by layer, and empty for the others.
  absl::StatusOr<std::vector<Mapping>> Grow(const Task& task, std::span<const int> batch,
                                            const Context& context) {
    // The upper ones have the stones, and take longer.
    const std::vector<int> indices(batch.rbegin(), batch.rend());
    shows_layer_ = indices.front() == 0;
    std::vector<Mapping> grown(layers().size());
    const auto grow = [&](int lane, const Context& own) -> absl::Status {
      const int i = indices[lane];
      // Each variant of a layer shares its frame with the first.
      SourceMap& first = first_layers_[i];
      const Partial frame =
          first.empty() ? Partial() : OpenInterior(first, {}, task.canvas, FrameDepth());
      TEXSYNTH_ASSIGN_OR_RETURN(grown[i], layers()[i].Solve(task.canvas, frame, own.Reseeded(i)));
      if (task.has_variants && first.empty()) first = grown[i].sources;
      return absl::OkStatus();
    };
    TEXSYNTH_RETURN_IF_ERROR(SideBySide(static_cast<int>(indices.size()), context, grow));
    return grown;
  }

  int FrameDepth() const { return first_.blend_radius + kBorderLockWidth; }

  // The borders of variants agree at the edges nearly always. This makes it always.
  void ShareFrame(cv::Mat1b& owners, Mapping& mixed) {
    if (first_owners_.empty()) {
      first_ = mixed;
      first_owners_ = owners;
      return;
    }
    const cv::Mat1b frame = OpenInterior(first_.sources, {}, mixed.canvas, FrameDepth()).locked;
    CopyWhere(first_, frame, mixed);
    first_owners_.copyTo(owners, frame);
  }

  std::optional<Relief> relief_;
  double reach_ = 0;
  // Only layer 0 offers previews, and it may only while it is the first of those that grow.
  bool shows_layer_ = false;
  // For each label: its colour, its layers, and how they share it.
  std::vector<cv::Vec4b> labels_;
  std::vector<std::vector<int>> groups_;
  std::vector<Regions> regions_;
  // Of the first variant, if more follow.
  std::vector<SourceMap> first_layers_;
  Mapping first_;
  cv::Mat1b first_owners_;
};

std::unique_ptr<Method> CreateMix() { return std::make_unique<Mix>(); }

constexpr unsigned kMixes = kTiles | kTilesOneAxis | kSeveralSamples | kSampleMask | kTurns;

}  // namespace

const MethodInfo& MixMethod() {
  static const MethodInfo kInfo = InPlaceOfAuto(kMixes | kCompletes, CreateMix);
  return kInfo;
}

const MethodInfo& LabelledMixMethod() {
  static const MethodInfo kInfo = InPlaceOfAuto(kMixes | kTarget | kGuide, CreateMix);
  return kInfo;
}

}  // namespace texsynth
