#include "engine/methods/self_tile/offset_search.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/image/geometry.h"
#include "engine/image/source_map.h"
#include "engine/match/overlap_search.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

constexpr double kTolerance = 0.05;
constexpr int64_t kBudget = int64_t{1} << 25;
constexpr int kLargestSearched = 512;

// Where in `tile` the known pixels of `edge` fit well, with their corner from 0,0 up to `range`.
absl::StatusOr<cv::Point> Align(const Features& sample, const SourceMap& tile,
                                const SourceMap& edge, cv::Size range, int depth,
                                const Context& context) {
  const SourceMap searched = tile({{}, edge.size() + range});
  const cv::Rect corners({}, range + cv::Size(1, 1));
  TEXSYNTH_ASSIGN_OR_RETURN(const Features patch, Gather(sample, edge, context));
  OverlapQuery query{.patch = patch,
                     .known = edge != kNoSource,
                     .within = corners,
                     .tolerance = kTolerance,
                     .budget = kBudget};
  // A tile holds the same pixels several times. Lining those up fits perfectly, and would make the
  // output one small piece repeated on a grid.
  const int radius = depth / 8;
  for (const cv::Point probe : {cv::Point(0, edge.rows / 2), cv::Point(edge.cols / 2, 0)}) {
    for (int y = 0; y < corners.height; ++y) {
      for (int x = 0; x < corners.width; ++x) {
        if (searched(probe + cv::Point(x, y)) != edge(probe)) continue;
        query.banned.push_back(SquareAround({x, y}, radius));
      }
    }
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const Features image, Gather(sample, searched, context));
  TEXSYNTH_ASSIGN_OR_RETURN(
      const OverlapSearch search,
      OverlapSearch::Create(image, cv::Mat1b(searched.size(), 255), depth / 2, context));
  Random random = context.RandomAt(0);
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<Fit> fits, search.NearBest(query, random, context));
  return fits.empty() ? cv::Point() : fits[random.Below(static_cast<int>(fits.size()))].corner;
}

// `rect` of the picture that copies make if each simply covers those before it.
SourceMap Overlaid(const SourceMap& tile, const Offsets& offsets, cv::Rect rect) {
  SourceMap picture(rect.size(), kNoSource);
  for (const cv::Point offset : offsets) {
    const cv::Rect shared = cv::Rect(offset, tile.size()) & rect;
    if (!shared.empty()) tile(shared - offset).copyTo(picture(shared - rect.tl()));
  }
  return picture;
}

absl::StatusOr<Offsets> LineUpCopies(const Features& sample, const SourceMap& tile, int first_side,
                                     bool wider, bool taller, const Context& context) {
  // The texture's features stay the same size as the tile grows, so overlaps soon stop growing.
  const int scale = std::min({tile.cols, tile.rows, 2 * first_side});
  // Copies overlap by `depth` to `depth + reach` pixels, and may shift sideways by `drift`.
  const int depth = std::max(scale / 8, 1);
  const int reach = scale * 3 / 8;
  const int drift = wider && taller ? scale / 12 : 0;

  Offsets offsets = {{0, 0}};
  const auto add = [&](cv::Rect edge, cv::Size range) -> absl::Status {
    TEXSYNTH_ASSIGN_OR_RETURN(const cv::Point corner,
                              Align(sample, tile, Overlaid(tile, offsets, edge), range, depth,
                                    context.Reseeded(offsets.size())));
    offsets.push_back(edge.tl() - corner);
    return absl::OkStatus();
  };
  if (wider) {
    TEXSYNTH_RETURN_IF_ERROR(
        add({tile.cols - depth, drift, depth, tile.rows - 2 * drift}, {reach, 2 * drift}));
  }
  if (taller) {
    TEXSYNTH_RETURN_IF_ERROR(
        add({drift, tile.rows - depth, tile.cols - 2 * drift, depth}, {2 * drift, reach}));
  }
  if (wider && taller) {
    const cv::Point corner(offsets[2].x + tile.cols - depth, offsets[1].y + tile.rows - depth);
    const int arm = std::min(std::min(tile.cols, tile.rows) - reach, scale);
    TEXSYNTH_RETURN_IF_ERROR(add({corner, cv::Size(arm, arm)}, {reach, reach}));
  }
  return offsets;
}

}  // namespace

absl::StatusOr<Offsets> SearchOffsets(const Features& sample, const SourceMap& tile, int first_side,
                                      cv::Size limit, const Context& context) {
  // The features of a large sample are large too, so every few pixels are enough to line them up.
  const int stride = (first_side + kLargestSearched - 1) / kLargestSearched;
  SourceMap thinned = tile;
  if (stride > 1) {
    thinned = SourceMap(tile.size() / stride);
    TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(thinned.rows, [&](int y) {
      for (int x = 0; x < thinned.cols; ++x) thinned(y, x) = tile(y * stride, x * stride);
    }));
  }
  TEXSYNTH_ASSIGN_OR_RETURN(
      Offsets offsets, LineUpCopies(sample, thinned, first_side / stride, tile.cols < limit.width,
                                    tile.rows < limit.height, context));
  for (cv::Point& offset : offsets) offset *= stride;
  return offsets;
}

}  // namespace texsynth
