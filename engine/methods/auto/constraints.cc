#include "engine/methods/auto/constraints.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/runtime/assert.h"

namespace texsynth {
namespace {

// A cell is copied with a margin of this share of its radius, which covers what the outlines of its
// new neighbours leave out. The cells that reach into that margin are its neighbours.
constexpr double kCellMargin = 0.15;
// A cell is copied only if other copies have left this share of its place free.
constexpr double kLeastFreeShare = 0.55;

// `rect`, widened to the planks that it touches if those are the solution's rows.
cv::Rect WithWholePlanks(const Solution& solution, cv::Rect rect) {
  if (solution.mapping.joints == Orientation::kNone) return rect;
  const bool upright = solution.mapping.joints == Orientation::kVertical;
  const Canvas& canvas = solution.mapping.canvas;
  const int period = upright ? canvas.size.width : canvas.size.height;
  const int turns = (upright ? canvas.wrap_x : canvas.wrap_y) ? 1 : 0;
  cv::Rect whole = rect;
  for (const cv::Range row : solution.rows.extents) {
    for (int shift = -turns * period; shift <= turns * period; shift += period) {
      const cv::Rect plank = upright ? cv::Rect(row.start + shift, rect.y, row.size(), rect.height)
                                     : cv::Rect(rect.x, row.start + shift, rect.width, row.size());
      if (!(plank & rect).empty()) whole |= plank;
    }
  }
  return whole;
}

// Copies pixels and cells of a solution into constraints on the same canvas.
class Copier {
 public:
  Copier(const Solution& from, Constraints& to) : from_(from), to_(to), known_(to.known) {}

  // Gives `lock` to each pixel that has a weaker one. Unlocked pixels are only set if empty.
  void CopyRect(cv::Rect rect, cv::Point shift, Lock lock) {
    for (int y = rect.y; y < rect.br().y; ++y) {
      ForSpans(y, rect.x, rect.br().x, shift, [&](cv::Point from, cv::Point to, int length) {
        const Source* sources = &known_.sources(to);
        uint8_t* locks = &known_.locked(to);
        const auto takes = [&](int i) {
          return lock == kUnlocked ? sources[i] == kNoSource : locks[i] < lock;
        };
        for (int i = 0, end = 0; i < length; i = end + 1) {
          for (end = i; end < length && takes(end); ++end) {
            if (!to_.cell_ids.empty() && locks[end] == kUnlocked) SetBesideCell({to.x + end, to.y});
          }
          CopyPixels(from + cv::Point(i, 0), to + cv::Point(i, 0), end - i);
          std::fill(locks + i, locks + end, lock);
        }
      });
    }
  }

  // A `locked` cell comes with its pixels, and another with its outline alone. False if earlier
  // cells have taken its place.
  bool CopyCell(const CanvasCell& cell, cv::Point shift, bool locked) {
    int area = 0;
    int free = 0;
    const auto is_free = [&](cv::Point to) {
      return to_.cell_ids(to) <= 0 && (locked || known_.locked(to) == kUnlocked);
    };
    ForPolygon(cell.outline, shift, [&](cv::Point /*from*/, cv::Point to) {
      ++area;
      free += is_free(to) ? 1 : 0;
    });
    if (free <= kLeastFreeShare * area) return false;
    to_.cells.push_back({Moved(cell.outline, shift), cell.label, locked});
    ForPolygon(cell.outline, shift, [&](cv::Point from, cv::Point to) {
      if (!is_free(to)) return;
      to_.cell_ids(to) = static_cast<int>(to_.cells.size());
      if (!locked) return;
      CopyPixels(from, to);
      known_.locked(to) = kLocked;
    });
    return true;
  }

  // Copies the margin of a locked cell, and returns the cells that reach into it.
  std::vector<int> CopyMargin(const CanvasCell& cell, cv::Point shift) {
    const cv::Vec2d centre = CentreOf(cell.outline);
    Polygon wide = cell.outline;
    for (cv::Vec2d& at : wide) at += (at - centre) * kCellMargin;
    ForPolygon(wide, shift, [&](cv::Point from, cv::Point to) {
      if (known_.sources(to) != kNoSource) return;
      SetBesideCell(to);
      CopyPixels(from, to);
    });
    return CellsIn(from_, CentralPart(BoundsOf(wide), BoundsOf(wide).size() * 9 / 10));
  }

 private:
  void SetBesideCell(cv::Point at) {
    if (to_.cell_ids(at) == 0) to_.cell_ids(at) = Constraints::kBesideCell;
  }

  void CopyPixels(cv::Point from, cv::Point to, int length = 1) {
    std::copy_n(&from_.mapping.sources(from), length, &known_.sources(to));
    if (!from_.mapping.fractions.empty())
      std::copy_n(&from_.mapping.fractions(from), length, &known_.fractions(to));
  }

  // Calls visit(from, to, length) for the parts of a run that lie on the canvas both before and
  // after `shift`. They are split where either wraps.
  template <typename Visit>
  void ForSpans(int y, int begin, int end, cv::Point shift, const Visit& visit) const {
    for (int x = begin, length = 1; x < end; x += length, length = 1) {
      cv::Point from(x, y);
      cv::Point to = from + shift;
      if (!known_.canvas.Locate(from) || !known_.canvas.Locate(to)) continue;
      length = std::min(end - x, known_.canvas.size.width - std::max(from.x, to.x));
      visit(from, to, length);
    }
  }

  template <typename Visit>
  void ForPolygon(const Polygon& polygon, cv::Point shift, const Visit& visit) const {
    const cv::Rect bounds = BoundsOf(polygon);
    const auto visit_span = [&](cv::Point from, cv::Point to, int length) {
      for (; length > 0; --length, ++from.x, ++to.x) visit(from, to);
    };
    for (int y = bounds.y; y < bounds.br().y; ++y) {
      ForRunsInRow(polygon, y,
                   [&](int begin, int end) { ForSpans(y, begin, end, shift, visit_span); });
    }
  }

  const Solution& from_;
  Constraints& to_;
  Mapping& known_;
};

}  // namespace

std::vector<int> CellsIn(const Solution& solution, cv::Rect rect) {
  const Canvas& canvas = solution.mapping.canvas;
  std::vector<int> found;
  for (int index = 0; index < std::ssize(solution.cells); ++index) {
    const Polygon& outline = solution.cells[index].outline;
    const cv::Rect bounds = BoundsOf(outline);
    bool reaches = false;
    for (int i = 0; i < 9 && !reaches; ++i) {
      const cv::Rect copy = rect + cv::Point(canvas.wrap_x ? (i % 3 - 1) * canvas.size.width : 0,
                                             canvas.wrap_y ? (i / 3 - 1) * canvas.size.height : 0);
      const cv::Rect common = copy & bounds;
      for (int y = common.y; y < common.br().y && !reaches; ++y) {
        ForRunsInRow(outline, y,
                     [&](int begin, int end) { reaches |= begin < copy.br().x && end > copy.x; });
      }
    }
    if (reaches) found.push_back(index);
  }
  return found;
}

Constraints WithParts(const Constraints& base, const Solution& solution,
                      std::span<const SharedPart> parts, int room) {
  const Canvas& canvas = base.known.canvas;
  TEXSYNTH_ASSERT(canvas.size == solution.mapping.canvas.size && base.cells.empty());
  Constraints result{.known = {.canvas = canvas,
                               .sources = SourceMap(canvas.size, kNoSource),
                               .locked = cv::Mat1b(canvas.size, kUnlocked)},
                     .rows = solution.rows};
  if (!base.known.locked.empty()) {
    base.known.locked.copyTo(result.known.locked);
    base.known.sources.copyTo(result.known.sources, base.known.locked);
  }
  if (!solution.mapping.fractions.empty())
    result.known.fractions = cv::Mat_<Fraction>::zeros(canvas.size);
  if (!solution.cells.empty()) result.cell_ids = cv::Mat1i(canvas.size, 0);

  Copier copier(solution, result);
  std::vector<std::pair<int, cv::Point>> copied;
  for (const auto& [from, to] : parts) {
    for (const int index : CellsIn(solution, from)) {
      if (copier.CopyCell(solution.cells[index], to - from.tl(), /*locked=*/true))
        copied.emplace_back(index, to - from.tl());
    }
    copier.CopyRect(WithWholePlanks(solution, from), to - from.tl(), kLocked);
  }
  // The neighbours of a locked cell come along, since few other outlines would fit against it.
  for (const auto& [index, shift] : copied) {
    for (const int other : copier.CopyMargin(solution.cells[index], shift))
      copier.CopyCell(solution.cells[other], shift, /*locked=*/false);
  }
  if (!solution.cells.empty()) return result;
  const Orientation joints = solution.mapping.joints;
  const cv::Point margin(joints == Orientation::kVertical ? 0 : room,
                         joints == Orientation::kHorizontal ? 0 : room);
  for (const auto& [from, to] : parts) {
    const cv::Rect whole = WithWholePlanks(solution, from);
    copier.CopyRect({whole.tl() - margin, whole.br() + margin}, to - from.tl(), kUnlocked);
    result.strips.push_back(whole + (to - from.tl()));
  }
  result.room = room;
  return result;
}

Constraints WithEdgesOf(const Constraints& base, const Solution& first, int depth) {
  constexpr int kMostRoom = 64;
  const Canvas& canvas = base.known.canvas;
  std::vector<SharedPart> edges;
  if (canvas.wrap_x) edges.push_back({{-depth, 0, 2 * depth, canvas.size.height}, {-depth, 0}});
  if (canvas.wrap_y) edges.push_back({{0, -depth, canvas.size.width, 2 * depth}, {0, -depth}});
  if (edges.empty()) return base;
  return WithParts(base, first, edges, std::min(ShortSide(canvas.size) / 12, kMostRoom));
}

void CopyWhere(const Mapping& from, const cv::Mat1b& mask, Mapping& to) {
  from.sources.copyTo(to.sources, mask);
  // A plane that is not there is all zero.
  const auto copy = [&]<typename T>(const cv::Mat_<T>& plane, cv::Mat_<T>& into) {
    if (plane.empty() && into.empty()) return;
    if (into.empty()) into = cv::Mat_<T>::zeros(mask.size());
    if (plane.empty()) {
      into.setTo(0, mask);
    } else {
      plane.copyTo(into, mask);
    }
  };
  copy(from.fractions, to.fractions);
  copy(from.headings, to.headings);
}

}  // namespace texsynth
