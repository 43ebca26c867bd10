#include "engine/patches/jogs.h"

#include <algorithm>
#include <cstring>
#include <opencv2/imgproc.hpp>
#include <utility>

#include "engine/render/membrane.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Lengths are in pixels of a sample of up to this side, and grow with larger ones.
constexpr int kUsualSide = 700;
// The distance between the nodes of the warp.
constexpr int kSpacing = 8;
constexpr int kWidestJog = 3;
// Half the side of the squares that are compared.
constexpr int kWindow = 8;
// The warp fades over about this distance. A shorter one bends lines more sharply.
constexpr float kFadingNodes = 5;
// A displacement must leave at most this share of the error. Grain alone often gains a quarter.
constexpr double kMostErrorLeft = 0.6;
// Moving costs this share of the error at rest per squared pixel, so that a line does not slide
// along itself.
constexpr double kMovingCost = 0.012;
// Smaller offsets are left out, so that most pixels stay exact copies.
constexpr float kUnseenPixels = 0.12F;

// Compares two places of the atlas.
class Matcher {
 public:
  Matcher(const Sample& sample, int unit) : usable_(sample.usable), unit_(unit) {
    cv::cvtColor(sample.features, grey_, cv::COLOR_RGBA2GRAY);
  }

  // How far from `b` the features at `a` are found. Zero if that is not clear.
  cv::Vec2f Displacement(cv::Point a, cv::Point b) const {
    const int reach = (kWindow + kWidestJog) * unit_;
    // Near the edge of a view, both squares move inwards together.
    for (const cv::Point step : {cv::Point(), {1, 0}, {-1, 0}, {0, 1}, {0, -1}}) {
      if (IsUsable(SquareAround(a + step * reach, reach)) &&
          IsUsable(SquareAround(b + step * reach, reach)))
        return Search(a + step * reach, b + step * reach);
    }
    // Where opposite edges meet, each moves inwards alone. Lines that cross the seam still match.
    for (const cv::Point step : {cv::Point(1, 0), {-1, 0}, {0, 1}, {0, -1}}) {
      const cv::Point move = step * (reach + kSpacing / 2 * unit_);
      if (IsUsable(SquareAround(a + move, reach)) && IsUsable(SquareAround(b - move, reach))) {
        const cv::Vec2f found = Search(a + move, b - move);
        return step.x != 0 ? cv::Vec2f(0, found[1]) : cv::Vec2f(found[0], 0);
      }
    }
    return {};
  }

 private:
  bool IsUsable(cv::Rect square) const {
    if ((square & cv::Rect({}, usable_.size())) != square) return false;
    for (int i = 0; i < 9; ++i) {
      if (usable_(square.tl() + cv::Point(i % 3, i / 3) * (square.width / 2)) == 0) return false;
    }
    return true;
  }

  // The variance of the difference, since blending takes care of its mean.
  double Error(cv::Point a, cv::Point b) const {
    int sum = 0;
    int squares = 0;
    for (int y = -kWindow; y < kWindow; ++y) {
      const uint8_t* first = &grey_(a.y + y * unit_, a.x);
      const uint8_t* second = &grey_(b.y + y * unit_, b.x);
      for (int x = -kWindow * unit_; x < kWindow * unit_; ++x) {
        const int difference = first[x] - second[x];
        sum += difference;
        squares += difference * difference;
      }
    }
    return squares - 1.0 * sum * sum / (4 * kWindow * kWindow * unit_);
  }

  cv::Vec2f Search(cv::Point a, cv::Point b) const {
    constexpr int kSide = 2 * kWidestJog + 1;
    const cv::Point centre(kWidestJog, kWidestJog);
    // The added constant keeps differences of about one level from counting as features.
    const double at_rest = Error(a, b) + 4 * kWindow * kWindow * unit_;
    cv::Matx<double, kSide, kSide> errors;
    cv::Point best = centre;
    double least = at_rest;
    for (int i = 0; i < kSide * kSide; ++i) {
      const cv::Point move = cv::Point(i % kSide, i / kSide) - centre;
      errors.val[i] = Error(a, b + move * unit_) + kMovingCost * at_rest * move.dot(move);
      if (errors.val[i] >= least) continue;
      least = errors.val[i];
      best = centre + move;
    }
    if (least > kMostErrorLeft * at_rest) return {};
    // The bottom of a parabola places it between two pixels.
    const auto refined = [&](cv::Point step) {
      const int index = best.dot(step);
      if (index == 0 || index == kSide - 1) return index - 1.0 * kWidestJog;
      const double before = errors(best.y - step.y, best.x - step.x) - least;
      const double after = errors(best.y + step.y, best.x + step.x) - least;
      return index - kWidestJog + (before - after) / (2 * (before + after) + 1e-9);
    };
    return cv::Vec2d(refined({1, 0}), refined({0, 1})) * unit_;
  }

  const cv::Mat1b& usable_;
  cv::Mat1b grey_;
  int unit_;
};

// The nodes of the warp. Each belongs to the piece that its pixel shows.
class WarpGrid {
 public:
  WarpGrid(const Mapping& mapping, int spacing)
      : sources_(mapping.sources),
        canvas_(mapping.canvas),
        nodes_{
            {std::max(1, canvas_.size.width / spacing), std::max(1, canvas_.size.height / spacing)},
            canvas_.wrap_x,
            canvas_.wrap_y} {}

  const Canvas& nodes() const { return nodes_; }

  // Neither is wrapped.
  cv::Point PixelOf(cv::Point node) const {
    return {cvFloor((node.x + 0.5) * canvas_.size.width / nodes_.size.width),
            cvFloor((node.y + 0.5) * canvas_.size.height / nodes_.size.height)};
  }

  // From a pixel near `node`, not wrapped, to its source in the node's piece.
  cv::Point ShiftOf(cv::Point node) const {
    const cv::Point pixel = PixelOf(node);
    return PositionOf(sources_(Wrap(pixel.y, sources_.rows), Wrap(pixel.x, sources_.cols))) - pixel;
  }

 private:
  SourceMap sources_;
  Canvas canvas_;
  Canvas nodes_;
};

bool IsFixed(const Mapping& mapping, cv::Point pixel) {
  return (!mapping.locked.empty() && mapping.locked(pixel) != 0) ||
         (!mapping.fractions.empty() && mapping.fractions(pixel) != Fraction());
}

// Each node's offset in the atlas. Empty if there is no jog.
absl::StatusOr<cv::Mat2f> SolveWarp(const WarpGrid& grid, const Matcher& matcher,
                                    const Mapping& mapping, const Context& context) {
  const cv::Size size = grid.nodes().size;
  const std::array<cv::Point, 2> steps = {{{1, 0}, {0, 1}}};
  // The jog between each node and the next one, on each axis.
  std::array<cv::Mat2f, 2> jogs = {cv::Mat2f(size, cv::Vec2f()), cv::Mat2f(size, cv::Vec2f())};
  cv::Mat1b fixed(size, 0);
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(size.height, [&](int y) {
    for (cv::Point node(0, y); node.x < size.width; ++node.x) {
      fixed(node) = IsFixed(mapping, grid.PixelOf(node)) ? 255 : 0;
      for (int axis = 0; axis < 2; ++axis) {
        const cv::Point next = node + steps[axis];
        if (cv::Point wrapped = next; !grid.nodes().Locate(wrapped) ||
                                      grid.ShiftOf(node) == grid.ShiftOf(next) ||
                                      (fixed(node) != 0 && IsFixed(mapping, grid.PixelOf(wrapped))))
          continue;
        const cv::Point between = (grid.PixelOf(node) + grid.PixelOf(next)) / 2;
        jogs[axis](node) =
            matcher.Displacement(between + grid.ShiftOf(node), between + grid.ShiftOf(next));
      }
    }
  }));
  const Membrane membrane(fixed, grid.nodes(), 1 / (kFadingNodes * kFadingNodes));
  Membrane::Values sources(membrane.size());
  bool any = false;
  for (int i = 0; i < 2 * size.area(); ++i) {
    const cv::Point node(i / 2 % size.width, i / 2 / size.width);
    const cv::Vec2f& jog = jogs[i % 2](node);
    if (jog == cv::Vec2f()) continue;
    any = true;
    cv::Point next = node + steps[i % 2];
    grid.nodes().Locate(next);
    membrane.AddStep(node, next, {jog[0], jog[1], 0, 0}, sources);
  }
  if (!any) return cv::Mat2f();
  const Membrane::Values values = membrane.Solve(sources);
  cv::Mat2f offsets(size, cv::Vec2f());
  for (int y = 0; y < size.height; ++y) {
    for (int i = membrane.RowStart(y); i < membrane.RowStart(y + 1); ++i) {
      for (int c = 0; c < 2; ++c)
        offsets(y, membrane.ColumnOf(i))[c] =
            values[i][c] - std::clamp(values[i][c], -kUnseenPixels, kUnseenPixels);
    }
  }
  return offsets;
}

// Warps the pixels between `node` and the three nodes to its right and below.
void WarpSquare(const WarpGrid& grid, const cv::Mat2f& offsets, cv::Point node,
                const Sample& sample, const SourceMap& before, Mapping& mapping) {
  std::array<cv::Vec2f, 4> corners;
  std::array<cv::Point, 4> shifts;
  for (int i = 0; i < 4; ++i) {
    cv::Point corner = node + cv::Point(i % 2, i / 2);
    if (cv::Point wrapped = corner; !grid.nodes().Locate(wrapped)) {
      if (!grid.nodes().wrap_x) corner.x = std::clamp(corner.x, 0, offsets.cols - 1);
      if (!grid.nodes().wrap_y) corner.y = std::clamp(corner.y, 0, offsets.rows - 1);
    }
    corners[i] = offsets(Wrap(corner.y, offsets.rows), Wrap(corner.x, offsets.cols));
    shifts[i] = grid.ShiftOf(corner);
  }
  if (std::ranges::count(corners, cv::Vec2f()) == 4) return;
  const cv::Rect square(grid.PixelOf(node), grid.PixelOf(node + cv::Point(1, 1)));
  for (int k = 0; k < square.area(); ++k) {
    const cv::Point local(k % square.width, k / square.width);
    cv::Point pixel = square.tl() + local;
    if (!mapping.canvas.Locate(pixel) || IsFixed(mapping, pixel)) continue;
    const cv::Point source = PositionOf(before(pixel));
    const cv::Vec2f along((local.x + 0.5F) / square.width, (local.y + 0.5F) / square.height);
    // Only the nodes of the pixel's own piece count, so the warp keeps its step at the seam.
    cv::Vec2f sum;
    float total = 1e-6F;
    for (int i = 0; i < 4; ++i) {
      if (shifts[i] != source - square.tl() - local) continue;
      const float weight =
          (i % 2 == 1 ? along[0] : 1 - along[0]) * (i / 2 == 1 ? along[1] : 1 - along[1]);
      sum += corners[i] * weight;
      total += weight;
    }
    const cv::Vec2d position = cv::Vec2d(source.x, source.y) + static_cast<cv::Vec2d>(sum / total);
    const cv::Point nearest(cvFloor(position[0] + 0.51), cvFloor(position[1] + 0.51));
    const cv::Point other(cvFloor(position[0] + 0.49), cvFloor(position[1] + 0.49));
    const auto usable = [&](cv::Point at) {
      return at.inside({{}, sample.size()}) && sample.usable(at) != 0;
    };
    if (usable(nearest) && usable(other)) mapping.Set(pixel, position);
  }
}

}  // namespace

absl::Status CloseJogs(const Sample& sample, Mapping& mapping, const Context& context) {
  constexpr int kLargestUnit = 8;  // The sums of squares fit an int.
  const int unit = std::min(ShortSide(sample.regions[0].size()) / kUsualSide + 1, kLargestUnit);
  const WarpGrid grid(mapping, kSpacing * unit);
  TEXSYNTH_ASSIGN_OR_RETURN(const cv::Mat2f offsets,
                            SolveWarp(grid, Matcher(sample, unit), mapping, context));
  if (offsets.empty()) return absl::OkStatus();
  const SourceMap before = std::exchange(mapping.sources, SourceMap(mapping.sources.size()));
  const bool had_fractions = !mapping.fractions.empty();
  if (!had_fractions) mapping.fractions.create(before.size());
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(before.cols, before.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      std::copy_n(before[y], before.cols, mapping.sources[y]);
      if (!had_fractions) std::memset(mapping.fractions.ptr(y), 0, before.cols * sizeof(Fraction));
    }
  }));
  // An axis that does not tile has half a square more, before its first node.
  const cv::Point first(mapping.canvas.wrap_x ? 0 : -1, mapping.canvas.wrap_y ? 0 : -1);
  return context.ParallelFor(offsets.rows - first.y, [&](int row) {
    for (int x = first.x; x < offsets.cols; ++x)
      WarpSquare(grid, offsets, {x, first.y + row}, sample, before, mapping);
  });
}

}  // namespace texsynth
