#include "engine/match/overlap_search.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <tuple>
#include <utility>

#include "engine/image/box_reduction.h"
#include "engine/image/geometry.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// The number of separate corners that the first pass hands to the next finer level. Each later pass
// ranks them more accurately, and hands on half as many.
constexpr int kLongestShortlist = 24;
constexpr int kShortestShortlist = 6;
// Ranking a corner takes about as long as this many pixel comparisons.
constexpr int kCornerOverhead = 64;
// Pixel comparisons in one parallel task: some tens of microseconds.
constexpr int64_t kTaskSize = 1 << 19;

bool InRasterOrder(const Fit& a, const Fit& b) {
  return std::tie(a.corner.y, a.corner.x) < std::tie(b.corner.y, b.corner.x);
}

// The best corners that are not next to a better one.
std::vector<cv::Point> Shortlist(std::vector<Fit> fits, int count, const Random& random) {
  const auto better = [&](const Fit& a, const Fit& b) {
    if (a.error != b.error) return a.error < b.error;
    // Ties are common in flat or periodic samples, and must not favour the top left.
    return random.Fork(a.corner.x).Fork(a.corner.y).Next() <
           random.Fork(b.corner.x).Fork(b.corner.y).Next();
  };
  const auto end = fits.begin() + std::min<ptrdiff_t>(std::ssize(fits), 4 * count);
  std::nth_element(fits.begin(), end, fits.end(), better);
  std::sort(fits.begin(), end, better);
  std::vector<cv::Point> corners;
  for (auto fit = fits.begin(); fit != end && std::ssize(corners) < count; ++fit) {
    const cv::Rect around = SquareAround(fit->corner, 1);
    if (std::none_of(corners.begin(), corners.end(), [&](auto c) { return around.contains(c); })) {
      corners.push_back(fit->corner);
    }
  }
  return corners;
}

void KeepNearBest(std::vector<Fit>& fits, double tolerance) {
  int64_t least = INT64_MAX;
  for (const Fit& fit : fits) least = std::min(least, fit.error);
  const double slack = tolerance * static_cast<double>(least);
  std::erase_if(fits,
                [&](const Fit& fit) { return static_cast<double>(fit.error - least) > slack; });
}

}  // namespace

// One query at one level.
class OverlapSearch::Pass {
 public:
  Pass(const Level& level, int shift, const OverlapQuery& query, const Stencil& stencil)
      : level_(level), shift_(shift), query_(query), stencil_(stencil) {
    range_ = {{}, level.search.Corners(stencil.size())};
    if (!query.within.empty()) range_ &= RectAtLevel(query.within, shift);
  }

  int64_t Comparisons() const {
    return int64_t{range_.area()} * (stencil_.pixel_count() + kCornerOverhead);
  }

  // Every `stride`th row of corners, from row `phase` on.
  std::vector<cv::Rect> Rows(int stride, int phase) const {
    std::vector<cv::Rect> rows;
    for (int y = phase; y < range_.height; y += stride) {
      rows.emplace_back(range_.x, range_.y + y, range_.width, 1);
    }
    return rows;
  }

  // The corners around those of the level above. Rows are as wide as the kernel, which costs
  // nothing extra.
  std::vector<cv::Rect> Around(const std::vector<cv::Point>& coarse) const {
    std::vector<cv::Rect> blocks;
    blocks.reserve(coarse.size());
    for (const cv::Point corner : coarse) {
      blocks.push_back(cv::Rect(2 * corner.x - 3, 2 * corner.y - 1, 7, 3) & range_);
    }
    return blocks;
  }

  // The allowed corners of `blocks` that could matter, each once and in raster order.
  absl::StatusOr<std::vector<Fit>> Measure(const std::vector<cv::Rect>& blocks,
                                           const Context& context) const {
    const int count = static_cast<int>(blocks.size());
    if (count == 0) return std::vector<Fit>();
    const int64_t each =
        int64_t{std::max(blocks[0].width, 32)} * blocks[0].height * stencil_.pixel_count();
    const int per_task = static_cast<int>(kTaskSize / (each + 1)) + 1;
    std::vector<std::vector<Fit>> found((count + per_task - 1) / per_task);
    TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(static_cast<int>(found.size()), [&](int task) {
      std::vector<int64_t> errors;
      for (int i = task * per_task; i < std::min(count, (task + 1) * per_task); ++i) {
        for (int y = blocks[i].y; y < blocks[i].br().y; ++y) {
          errors.resize(blocks[i].width);
          MeasureRow({blocks[i].x, y}, errors, found[task]);
        }
      }
      if (shift_ == 0) KeepNearBest(found[task], query_.tolerance);
    }));
    std::vector<Fit> fits;
    for (const std::vector<Fit>& some : found) fits.insert(fits.end(), some.begin(), some.end());
    if (!std::is_sorted(fits.begin(), fits.end(), InRasterOrder)) {
      std::sort(fits.begin(), fits.end(), InRasterOrder);
    }
    fits.erase(std::unique(fits.begin(), fits.end()), fits.end());
    return fits;
  }

 private:
  void MeasureRow(cv::Point first, std::vector<int64_t>& errors, std::vector<Fit>& fits) const {
    const int count = static_cast<int>(errors.size());
    const uint8_t* allowed = &level_.corners(first);
    if (std::all_of(allowed, allowed + count, [](uint8_t flag) { return flag == 0; })) return;
    level_.search.RowErrors(stencil_, first, count, errors.data());
    for (int i = 0; i < count; ++i) errors[i] = allowed[i] != 0 ? errors[i] : INT64_MAX;
    for (const cv::Rect& ban : query_.banned) {
      const cv::Rect part = RectAtLevel(ban, shift_) & cv::Rect(first, cv::Size(count, 1));
      if (!part.empty()) std::fill_n(&errors[part.x - first.x], part.width, INT64_MAX);
    }
    // This loop has no branches, since which corners are kept is hard to predict.
    size_t kept = fits.size();
    fits.resize(kept + count);
    for (int i = 0; i < count; ++i) {
      // A shortlist has no use for a corner that is next to a better one.
      const int64_t beside =
          std::min(errors[std::max(i - 1, 0)], errors[std::min(i + 1, count - 1)]);
      const int64_t most = shift_ > 0 ? std::min(beside, INT64_MAX - 1) : INT64_MAX - 1;
      fits[kept] = {first + cv::Point(i, 0), errors[i]};
      kept += errors[i] <= most ? 1 : 0;
    }
    fits.resize(kept);
  }

  const Level& level_;
  int shift_;
  const OverlapQuery& query_;
  Stencil stencil_;
  cv::Rect range_;
};

absl::StatusOr<OverlapSearch> OverlapSearch::Create(const Features& features,
                                                    const cv::Mat1b& corners, int max_reduction,
                                                    const Context& context) {
  OverlapSearch search;
  Features image = features;
  cv::Mat1b allowed = corners;
  for (int reduction = 1;; reduction *= 2) {
    TEXSYNTH_ASSIGN_OR_RETURN(PatchSearch level, PatchSearch::Create(image, context));
    search.levels_.push_back({std::move(level), allowed});
    if (2 * reduction > max_reduction) break;
    image = Halved(image);
    // A reduced corner stands for the full-size one at its top left.
    allowed = EveryOther(allowed);
  }
  return search;
}

absl::StatusOr<std::vector<Fit>> OverlapSearch::NearBest(const OverlapQuery& query, Random random,
                                                         const Context& context) const {
  std::vector<Pass> passes;
  Features patch = query.patch;
  cv::Mat1b known = query.known;
  for (int shift = 0;; ++shift) {
    passes.emplace_back(levels_[shift], shift, query, Stencil(patch, known));
    if (passes.back().Comparisons() <= query.budget || shift + 1 == std::ssize(levels_) ||
        std::min(patch.rows, patch.cols) < 2) {
      break;
    }
    patch = Halved(patch);
    known = HalvedMask(known != 0);
  }

  // Small patches in a large sample cannot be reduced enough, but find good fits in a part of it.
  const std::vector<cv::Rect> all_rows = passes.back().Rows(1, 0);
  int stride = static_cast<int>(
      std::min<int64_t>(passes.back().Comparisons() / query.budget, std::ssize(all_rows)));
  std::vector<Fit> fits;
  // Where a mask leaves few corners, a quick pass can miss them all: then look more closely.
  for (stride = std::max(stride, 1); fits.empty() && !passes.empty();) {
    const Pass& first = passes.back();
    TEXSYNTH_ASSIGN_OR_RETURN(fits,
                              first.Measure(first.Rows(stride, random.Below(stride)), context));
    if (!fits.empty()) break;
    if (stride == 1) passes.pop_back();
    stride = std::max(stride / 4, 1);
  }
  int count = kLongestShortlist;
  for (int shift = static_cast<int>(passes.size()) - 2; shift >= 0; --shift) {
    const Pass& pass = passes[shift];
    TEXSYNTH_ASSIGN_OR_RETURN(
        fits, pass.Measure(pass.Around(Shortlist(std::move(fits), count, random)), context));
    count = std::max(count / 2, kShortestShortlist);
  }
  KeepNearBest(fits, query.tolerance);
  return fits;
}

}  // namespace texsynth
