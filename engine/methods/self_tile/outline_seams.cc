#include "engine/methods/self_tile/outline_seams.h"

#include <algorithm>
#include <cstring>
#include <optional>
#include <unordered_set>
#include <vector>

#include "engine/image/source_map.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// One side of a pixel of the overlap that faces a pixel outside it.
struct Edge {
  cv::Point pixel;
  Owner outside;
};

struct Contour {
  std::vector<Edge> edges;
  // If it runs round a hole in the overlap, a row of that hole.
  std::optional<int> hole_row;
};

Owner OwnerAt(const cv::Mat1b& owners, cv::Point pixel) {
  return pixel.inside({{}, owners.size()}) ? static_cast<Owner>(owners(pixel)) : kNeither;
}

// Follows the edge of the overlap from the left side of `start`, with the overlap on its right
// hand. Adds the pixels whose left sides it passes to `seen`.
Contour TraceContour(const cv::Mat1b& owners, cv::Point start, std::unordered_set<Source>& seen) {
  const cv::Point up(0, -1);
  Contour contour;
  cv::Point pixel = start;
  cv::Point ahead = up;
  int right_turns = 0;
  do {
    const cv::Point left(ahead.y, -ahead.x);
    contour.edges.push_back({pixel, OwnerAt(owners, pixel + left)});
    if (ahead == up) seen.insert(SourceAt(pixel));
    if (OwnerAt(owners, pixel + ahead) != kBoth) {
      ahead = -left;
      ++right_turns;
    } else if (OwnerAt(owners, pixel + ahead + left) == kBoth) {
      pixel += ahead + left;
      ahead = left;
      --right_turns;
    } else {
      pixel += ahead;
    }
  } while (pixel != start || ahead != up);
  if (right_turns < 0) contour.hole_row = start.y;
  return contour;
}

std::vector<Contour> TraceContours(const cv::Mat1b& owners) {
  std::vector<Contour> contours;
  std::unordered_set<Source> seen;
  for (int y = 0; y < owners.rows; ++y) {
    const uint8_t* const row = owners[y];
    const uint8_t* const end = row + owners.cols;
    for (const uint8_t* run = row; run != end;) {
      run = static_cast<const uint8_t*>(std::memchr(run, kBoth, end - run));
      if (run == nullptr) break;
      const cv::Point start(static_cast<int>(run - row), y);
      if (!seen.contains(SourceAt(start))) contours.push_back(TraceContour(owners, start, seen));
      run = std::find_if(run, end, [](uint8_t owner) { return owner != kBoth; });
    }
  }
  return contours;
}

// The places where the owner outside changes, in order, starting with one that leads from the
// copy to the placed picture. There is an even number of them.
std::vector<std::vector<cv::Point>> Crossings(const std::vector<Edge>& edges) {
  const auto first = std::find_if(edges.begin(), edges.end(),
                                  [](const Edge& edge) { return edge.outside == kCopy; });
  std::vector<std::vector<cv::Point>> crossings;
  if (first == edges.end()) return crossings;
  Owner last = kCopy;
  std::vector<cv::Point> stretch;
  for (size_t i = 0; i <= edges.size(); ++i) {
    const Edge& edge = edges[(first - edges.begin() + i) % edges.size()];
    stretch.push_back(edge.pixel);
    if (edge.outside == kNeither) continue;
    if (edge.outside != last) crossings.push_back(stretch);
    last = edge.outside;
    stretch = {edge.pixel};
  }
  return crossings;
}

// Gives the placed picture the undecided pixels that are 4-connected to those in `pending`.
void Flood(cv::Mat1b& owners, std::vector<cv::Point> pending, const Context& context) {
  while (!pending.empty()) {
    const cv::Point seed = pending.back();
    pending.pop_back();
    uint8_t* row = owners[seed.y];
    if (row[seed.x] != kBoth) continue;
    if (context.stopped()) return;
    int begin = seed.x;
    int end = seed.x;
    while (begin > 0 && row[begin - 1] == kBoth) --begin;
    while (end < owners.cols && row[end] == kBoth) ++end;
    std::fill(row + begin, row + end, kPlaced);
    for (const int y : {seed.y - 1, seed.y + 1}) {
      if (y < 0 || y == owners.rows) continue;
      const uint8_t* next = owners[y];
      for (int x = begin; x < end; ++x) {
        if (next[x] == kBoth && (x == begin || next[x - 1] != kBoth)) pending.emplace_back(x, y);
      }
    }
  }
}

// The outlines have no crossings around a hole. So the rows down to the hole are divided first, and
// the ends of those seams serve as crossings for the rest.
absl::StatusOr<int64_t> DivideInTwo(const cv::Mat1b& owners, const Differences& differences,
                                    int row, PathKind kind, const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(
      const int64_t upper,
      DivideOverlap(owners.rowRange(0, row + 1), differences.rowRange(0, row + 1), kind, context));
  Differences rest = differences.rowRange(row, owners.rows).clone();
  rest.row(0) = kBlocked;
  TEXSYNTH_ASSIGN_OR_RETURN(const int64_t lower,
                            DivideOverlap(owners.rowRange(row, owners.rows), rest, kind, context));
  return upper + lower;
}

}  // namespace

absl::StatusOr<int64_t> DivideOverlap(cv::Mat1b owners, const Differences& differences,
                                      PathKind kind, const Context& context) {
  const std::vector<Contour> contours = TraceContours(owners);
  for (const Contour& contour : contours) {
    if (contour.hole_row) return DivideInTwo(owners, differences, *contour.hole_row, kind, context);
  }
  int64_t cost = 0;
  std::vector<cv::Point> by_placed;
  for (const Contour& contour : contours) {
    const std::vector<std::vector<cv::Point>> crossings = Crossings(contour.edges);
    for (size_t i = 0; i < crossings.size(); i += 2) {
      TEXSYNTH_ASSIGN_OR_RETURN(const Path seam, CheapestPath(differences, crossings[i],
                                                              crossings[i + 1], kind, context));
      for (const cv::Point pixel : seam.pixels) owners(pixel) = kCopy;
      cost += seam.cost;
    }
    for (const Edge& edge : contour.edges) {
      if (edge.outside == kPlaced) by_placed.push_back(edge.pixel);
    }
  }
  Flood(owners, std::move(by_placed), context);
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(owners.cols, owners.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      uint8_t* row = owners[y];
      for (int x = 0, width = owners.cols; x < width; ++x) {
        row[x] = row[x] == kBoth ? uint8_t{kCopy} : row[x];
      }
    }
  }));
  return cost;
}

}  // namespace texsynth
