#include "engine/methods/quilt/quilt.h"

#include <algorithm>
#include <numeric>
#include <opencv2/core.hpp>

#include "engine/analysis/task.h"
#include "engine/image/geometry.h"
#include "engine/image/masks.h"
#include "engine/match/overlap_search.h"
#include "engine/methods/quilt/overlap_cut.h"
#include "engine/patches/patchwork.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// What the search may spend, in pixel comparisons.
constexpr int64_t kBudgetPerPixel = 512;
constexpr int64_t kMinBudget = 1 << 20;
constexpr int64_t kMaxBudget = 1 << 24;

// Patches that are chosen at once.
constexpr int kLargestBatch = 8;

// Larger patches would only make a large sample's output less varied.
constexpr int kLargestDefaultPatch = 512;

// For one patch that adds `step` x `step` pixels.
int64_t Budget(int64_t step) {
  return std::clamp(kBudgetPerPixel * step * step, kMinBudget, kMaxBudget);
}

// Where one patch lies along one axis, and how far it overlaps earlier ones at each end.
struct Extent {
  int start;
  int length;
  int before;
  int after;
};

std::vector<Extent> LayOutAxis(int length, bool wraps, int patch, int overlap) {
  const int step = patch - overlap;
  std::vector<Extent> extents;
  if (!wraps || length == 1) {
    for (int start = 0; start == 0 || start + overlap < length; start += step) {
      extents.push_back({start, std::min(patch, length - start), start > 0 ? overlap : 0, 0});
    }
    return extents;
  }
  // To tile, the axis must hold a whole number of patches, so they shrink a little. A single patch
  // would overlap itself.
  const int count = std::max(2, (length + step - 1) / step);
  overlap = std::min(overlap, length / count);
  for (int i = 0; i < count; ++i) {
    const int start = i * length / count;
    extents.push_back({start, (i + 1) * length / count - start + overlap, i > 0 ? overlap : 0,
                       i == count - 1 ? overlap : 0});
  }
  return extents;
}

struct Slot {
  Extent column;
  Extent row;

  cv::Rect rect() const { return {column.start, row.start, column.length, row.length}; }
};

// The slots in parallel batches. Each row keeps two slots behind the one above, so a patch still
// meets finished ones to its left and above. With `raster_order`, each slot is a batch of its own.
std::vector<std::vector<Slot>> InBatches(const std::vector<Extent>& columns,
                                         const std::vector<Extent>& rows, bool raster_order) {
  const int width = static_cast<int>(columns.size());
  const int height = static_cast<int>(rows.size());
  const int lag = raster_order ? width : 2;
  std::vector<std::vector<Slot>> batches;
  for (int front = 0; front < width + lag * (height - 1); ++front) {
    int count = 0;
    for (int y = std::max(0, (front - width + lag) / lag); y <= std::min(height - 1, front / lag);
         ++y) {
      if (count++ % kLargestBatch == 0) batches.emplace_back();
      batches.back().push_back({columns[front - lag * y], rows[y]});
    }
  }
  return batches;
}

// `side` is that of the largest patch that every sample holds.
absl::Status SettleOptions(int side, QuiltOptions& options) {
  if (side < 2) {
    return Invalid("quilt needs 2x2 usable pixels in each sample; give a larger sample or mask");
  }
  const int patch = options.patch_size.value_or(std::clamp(
      std::max(std::min(side * 3 / 8, kLargestDefaultPatch), 2 * options.overlap.value_or(2)), 2,
      side));
  if (patch > side) return PatchTooLarge(patch, side);
  const int overlap = options.overlap.value_or(std::max(patch / 4, 1));
  if (2 * overlap > patch) {
    return Invalid("overlap ", overlap, " is more than half of patch_size ", patch,
                   "; set overlap to at most ", patch / 2);
  }
  options.patch_size = patch;
  options.overlap = overlap;
  return absl::OkStatus();
}

// The corners of the patches that are coherent with a neighbour, and of those next to them. They
// fit perfectly, which would make the relative tolerance zero and the output a plain copy.
std::vector<cv::Rect> CoherentCorners(const SourceMap& sources, cv::Rect slot, int radius) {
  std::vector<cv::Rect> corners;
  for (const int y : {0, slot.height / 2, slot.height - 1}) {
    for (const int x : {0, slot.width / 2, slot.width - 1}) {
      const Source source = sources(Wrap(slot.y + y, sources.rows), Wrap(slot.x + x, sources.cols));
      if (source != kNoSource)
        corners.push_back(SquareAround(PositionOf(source) - cv::Point(x, y), radius));
    }
  }
  return corners;
}

// Draws patches from among those that fit nearly best.
class PatchPicker {
 public:
  PatchPicker(const Task& task, OverlapSearch search, const QuiltOptions& options)
      : regions_(task.sample.regions),
        turns_(static_cast<int>(task.turns.size())),
        uses_(regions_.size() / turns_),
        search_(std::move(search)),
        options_(options) {}

  // Thread-safe.
  absl::StatusOr<cv::Point> Pick(const Patchwork::Window& window, std::vector<cv::Rect> banned,
                                 Random random, const Context& context) const {
    const int64_t step = *options_.patch_size - *options_.overlap;
    OverlapQuery query{.patch = window.features,
                       .known = window.known,
                       .within = RequiredRegion(random.Fork(1)),
                       .banned = std::move(banned),
                       .tolerance = options_.tolerance,
                       .budget = options_.exhaustive ? INT64_MAX : Budget(step)};
    TEXSYNTH_ASSIGN_OR_RETURN(std::vector<Fit> fits, search_.NearBest(query, random, context));
    if (fits.empty()) {  // The sample is hardly larger than a patch.
      query.banned.clear();
      TEXSYNTH_ASSIGN_OR_RETURN(fits, search_.NearBest(query, random, context));
    }
    return fits[random.Fork(0).Below(static_cast<int>(fits.size()))].corner;
  }

  void Record(cv::Point corner) {
    for (size_t i = 0; i < regions_.size(); ++i)
      uses_[i / turns_] += regions_[i].contains(corner) ? 1 : 0;
  }

 private:
  // Patches fit their own sample best, so the first sample drawn would fill the output. Returns a
  // view of a sample that has had under half of its share, or an empty rectangle for any view.
  cv::Rect RequiredRegion(Random random) const {
    const auto least = std::min_element(uses_.begin(), uses_.end());
    const int64_t total = std::accumulate(uses_.begin(), uses_.end(), int64_t{0});
    // All later patches match the first, so that one decides which way a pattern runs.
    if (total == 0 && turns_ > 1) return regions_[random.Below(std::ssize(uses_)) * turns_];
    if (2 * *least * std::ssize(uses_) >= total) return {};
    return regions_[(least - uses_.begin()) * turns_ + random.Below(turns_)];
  }

  std::vector<cv::Rect> regions_;
  // Each sample has this many consecutive regions.
  int turns_;
  // Patches taken, by sample.
  std::vector<int64_t> uses_;
  OverlapSearch search_;
  QuiltOptions options_;
};

class QuiltMethod : public Method {
 public:
  std::vector<Option> Options() override {
    return {IntegerOption("patch_size", options_.patch_size, 2, 2048,
                          "Side of a patch in pixels; by default 3/8 of the sample's, up to 512"),
            IntegerOption("overlap", options_.overlap, 1, 1024,
                          "Pixels that neighbouring patches share; by default 1/4 of a patch"),
            NumberOption("tolerance", options_.tolerance, 0, 10,
                         "A patch is drawn from those within this fraction of the least error"),
            BoolOption("exhaustive", options_.exhaustive,
                       "Try every sample position at full size, as the paper does")};
  }

  absl::StatusOr<Cost> Estimate(const JobDimensions& job) const override {
    int side = kMaxSourceSide;
    double sample_area = 0;
    for (const cv::Size size : job.samples) {
      side = std::min({side, size.width, size.height});
      sample_area += 1.0 * size.area() * job.turns;
    }
    QuiltOptions options = options_;
    TEXSYNTH_RETURN_IF_ERROR(SettleOptions(side, options));
    const double patch = *options.patch_size;
    const double step = patch - *options.overlap;
    const double every_corner = sample_area * (patch * patch - step * step);
    const double budget =
        static_cast<double>(Budget(static_cast<int64_t>(step))) + 1000 * patch * patch;
    const double comparisons = options.exhaustive ? every_corner : std::min(every_corner, budget);
    const double patches = job.canvas.size.area() / (step * step) + 1;
    return Cost{.seconds = patches * (comparisons * 5e-11 + 2e-5),
                .bytes = static_cast<int64_t>(32 * patch * patch),
                .advice = options.exhaustive ? "turn exhaustive off" : "raise patch_size",
                .bytes_per_atlas_pixel = options.exhaustive ? 48.0 : 15.0};
  }

  absl::StatusOr<Atlas> Prepare(const Task& task, const Context&) override {
    Atlas atlas{task.atlas.samples};
    for (int sample = 0; sample < std::ssize(atlas.samples); ++sample) {
      for (const Turn& turn : task.turns) atlas.views.push_back(MakeView(atlas, sample, turn));
    }
    return atlas;
  }

  absl::StatusOr<Mapping> Run(const Task& task, const Context& context) override {
    TEXSYNTH_ASSIGN_OR_RETURN(SourceMap sources, Quilt(task, options_, context));
    return task.MappingOf(std::move(sources));
  }

 private:
  QuiltOptions options_;
};

}  // namespace

absl::StatusOr<SourceMap> Quilt(const Task& task, QuiltOptions& options, const Context& context) {
  const Sample& sample = task.sample;
  const Canvas& canvas = task.canvas;
  int side = kMaxSourceSide;
  for (const cv::Rect& region : sample.regions) {
    side = std::min(side, LargestUsableSquare(sample.usable(region)));
  }
  TEXSYNTH_RETURN_IF_ERROR(SettleOptions(side, options));
  const int patch = *options.patch_size;
  const int overlap = *options.overlap;

  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  const cv::Mat1b corners = UsableCorners(sample.usable, {patch, patch});
  TEXSYNTH_ASSIGN_OR_RETURN(OverlapSearch search,
                            OverlapSearch::Create(sample.features, corners,
                                                  options.exhaustive ? 1 : overlap / 2, context));
  PatchPicker picker(task, std::move(search), options);
  TEXSYNTH_ASSIGN_OR_RETURN(Patchwork work, Patchwork::Create(sample.features, canvas, context));
  const std::vector<Extent> rows = LayOutAxis(canvas.size.height, canvas.wrap_y, patch, overlap);
  const std::vector<Extent> columns = LayOutAxis(canvas.size.width, canvas.wrap_x, patch, overlap);
  const auto batches = InBatches(columns, rows, /*raster_order=*/options.exhaustive);
  size_t done = 0;
  for (const std::vector<Slot>& batch : batches) {
    TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(1.0 * done / (rows.size() * columns.size())));
    std::vector<absl::StatusOr<cv::Point>> sources(batch.size());
    std::vector<cv::Mat1b> masks(batch.size());
    TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(static_cast<int>(batch.size()), [&](int i) {
      const auto& [column, row] = batch[i];
      const cv::Rect slot = batch[i].rect();
      const Patchwork::Window window = work.Read(slot);
      sources[i] = picker.Pick(window, CoherentCorners(work.sources(), slot, patch / 16),
                               context.RandomAt(slot.x, slot.y), context);
      if (!sources[i].ok()) return;
      const cv::Mat1i error = OverlapError(window, sample.features({*sources[i], slot.size()}));
      masks[i] = CutOverlaps(error, {column.before, row.before, column.after, row.after});
    }));
    // Patches are pasted serially, since on a canvas that tiles the ends of two rows can share a
    // corner.
    for (size_t i = 0; i < batch.size(); ++i) {
      TEXSYNTH_RETURN_IF_ERROR(sources[i].status());
      picker.Record(*sources[i]);
      work.Paste(batch[i].rect().tl(), *sources[i], masks[i]);
    }
    done += batch.size();
    task.show(work.sources(), 1);
  }
  return work.sources();
}

const MethodInfo kQuiltMethod = {
    .name = "quilt",
    .summary = "Image quilting: overlapping patches joined along minimum-error cuts",
    .revision = 2,
    .abilities = kTiles | kTilesOneAxis | kSeveralSamples | kSampleMask | kTurns,
    .create = []() -> std::unique_ptr<Method> { return std::make_unique<QuiltMethod>(); }};

}  // namespace texsynth
