#include "engine/methods/auto/cells/warp.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/image/cross.h"

namespace texsynth {
namespace {

constexpr int kBandRows = 32;
// The warp along the rays is smoothed this often, within the slack that the joints leave.
constexpr int kSmoothingPasses = 16;
// A stone may draw back from its outline by this share of its half joint. More slack warps stones
// less, and makes joints more uneven.
constexpr float kSlack = 0.3F;
// An outline reads at most this share of a half joint beyond the middle of the joint.
constexpr float kMostOvershoot = 0.6F;
// Beyond this share of the radius, a warp along the rays would fold over.
constexpr float kMostPull = 0.6F;

// For each ray, how much farther a cell reaches than its outline, as a share of the latter.
using Pulls = std::array<float, Shape::kRays>;

// For each ray, the multiple of it that lies between the outline and a parallel line one pixel
// inside. That is more at a corner, and where the outline is oblique.
Pulls InsetsOf(const Shape& shape) {
  constexpr int kChord = 2;
  constexpr double kLeastSine = 0.4;
  std::array<cv::Vec2d, Shape::kRays> ends;
  for (int k = 0; k < Shape::kRays; ++k) ends[k] = shape.axes * Shape::Ray(k) / shape.gauges[k];
  Pulls insets;
  for (int k = 0; k < Shape::kRays; ++k) {
    const double length = std::sqrt(ends[k].dot(ends[k]));
    double sine = 1;
    for (const int way : {kChord, Shape::kRays - kChord}) {
      const cv::Vec2d chord = ends[(k + way) % Shape::kRays] - ends[k];
      sine = std::min(
          sine, std::abs(Cross(ends[k], chord)) / (length * std::sqrt(chord.dot(chord)) + 1e-9));
    }
    insets[k] = static_cast<float>(1 / (length * shape.gauges[k] * std::max(sine, kLeastSine)));
  }
  return insets;
}

// The edge of the stone is brought to half a joint from the outline, so that joints keep their
// width however the stone is stretched, and wherever its corners fall.
Pulls PullsOf(const Cell& own, const Shape& to, bool slack) {
  const Pulls own_insets = InsetsOf(own.shape);
  const Pulls insets = InsetsOf(to);
  Pulls pulls;
  Pulls least;
  Pulls most;
  for (int k = 0; k < Shape::kRays; ++k) {
    const float middle = 1 / own.shape.gauges[k];
    const float joint = std::min(own.half_joint * own_insets[k], middle / 2);
    const float edge_gauge =
        to.gauges[k] / std::max(1 - own.half_joint * insets[k] * to.gauges[k], 0.5F);
    const float limit = (middle + kMostOvershoot * joint) * to.gauges[k];
    const auto pull = [&](float reach) {
      return std::max(std::min(reach * edge_gauge, limit) - 1, -kMostPull);
    };
    least[k] = pull(middle - joint);
    most[k] = slack ? pull(middle - (1 - kSlack) * joint) : least[k];
    pulls[k] = std::clamp(0.F, least[k], most[k]);
  }
  for (int pass = 0; pass < kSmoothingPasses && slack; ++pass) {
    float before = pulls.back();
    for (int k = 0; k < Shape::kRays; ++k) {
      const float mean = (before + pulls[k + 1 < Shape::kRays ? k + 1 : 0]) / 2;
      before = pulls[k] = std::min(std::max(mean, least[k]), most[k]);
    }
  }
  return pulls;
}

// Maps the canvas to the atlas for one cell.
class Warp {
 public:
  // Pixels are warped this many at a time, in loops that compile to vector code.
  static constexpr int kBatch = 16;
  using Batch = std::array<float, kBatch>;

  Warp(const Shape& from, const Shape& to, const Pulls& pulls)
      : centre_(to.centre), to_unit_(to.axes.inv()), from_unit_(from.axes) {
    for (int k = 0; k <= Shape::kRays; ++k) {
      const int ray = k % Shape::kRays;
      const int next = (k + 1) % Shape::kRays;
      rays_[k] = {to.gauges[ray], to.gauges[next] - to.gauges[ray], pulls[ray],
                  pulls[next] - pulls[ray]};
    }
  }

  // The offsets from the centre of the cell that the pixels from `first` on read, in x and in y.
  std::array<Batch, 2> At(cv::Point first) const {
    const cv::Vec2f start = to_unit_ * (cv::Vec2d(first.x, first.y) - centre_);
    const cv::Vec2f step = cv::Vec2d(to_unit_(0, 0), to_unit_(1, 0));
    Batch xs;
    Batch ys;
    Batch reaches;
    Batch rays;
    for (int i = 0; i < kBatch; ++i) {
      const float x = xs[i] = start[0] + step[0] * i;
      const float y = ys[i] = start[1] + step[1] * i;
      // Shape::RayThrough without branches: each half of the square runs evenly along x + y.
      reaches[i] = (std::abs(x + y) + std::abs(x - y)) / 2 + 1e-9F;
      rays[i] = (4 - std::copysign(2 - (x + y) / reaches[i], x - y)) * (Shape::kRays / 8.F);
    }
    Batch scales;
    for (int i = 0; i < kBatch; ++i) {
      const int index = std::clamp(static_cast<int>(rays[i]), 0, Shape::kRays);
      const cv::Vec4f& ray = rays_[index];
      const float t = reaches[i] * (ray[0] + ray[1] * (rays[i] - index));
      const float pull = ray[2] + ray[3] * (rays[i] - index);
      // The pull comes in by the smoothstep function. That is level at the outline, so a joint runs
      // parallel to it. The tip of a corner between two rays stays in the joint.
      scales[i] = t < 1 ? 1 + pull * t * t * (3 - 2 * t) : (1 + pull) / t;
    }
    std::array<Batch, 2> offsets;
    for (int axis = 0; axis < 2; ++axis) {
      for (int i = 0; i < kBatch; ++i)
        offsets[axis][i] = (from_unit_(axis, 0) * xs[i] + from_unit_(axis, 1) * ys[i]) * scales[i];
    }
    return offsets;
  }

 private:
  cv::Vec2d centre_;
  cv::Matx22d to_unit_;
  cv::Matx22f from_unit_;
  // The outline's gauge and the pull, each with its step to the next ray.
  std::array<cv::Vec4f, Shape::kRays + 1> rays_;
};

// Paints `length` pixels of one row, from `first` on. That lies at `pixel` once it is wrapped.
void PaintRun(const CellLibrary& library, const WarpedCell& cell, const Warp& warp, cv::Point first,
              cv::Point pixel, int length, Mapping& mapping) {
  const cv::Vec2d centre = library.cells()[cell.label].shape.centre;
  const uint8_t* locks = mapping.locked.empty() ? nullptr : &mapping.locked(pixel);
  for (int done = 0; done < length; done += Warp::kBatch) {
    const auto [xs, ys] = warp.At(first + cv::Point(done, 0));
    for (int i = 0; i < std::min(Warp::kBatch, length - done); ++i) {
      if (locks != nullptr && locks[done + i] != 0) continue;
      cv::Vec2d source(centre[0] + xs[i], centre[1] + ys[i]);
      // The warp may overshoot the outline into unusable pixels, and is then pulled back.
      for (int tries = 16; library.LabelAt(source) == 0 && source != centre; --tries)
        source = tries > 0 ? source + (centre - source) / 16 : centre;
      mapping.Set({pixel.x + done + i, pixel.y}, source);
    }
  }
}

}  // namespace

WarpedCell Shifted(const CellLibrary& library, int label, cv::Point shift, Polygon outline) {
  const Shape& own = library.cells()[label].shape;
  const Shape shape = ShapeOf(outline, own.centre - cv::Vec2d(shift.x, shift.y), own.axes);
  return {label, std::move(outline), shape};
}

absl::Status PaintCells(const CellLibrary& library, const std::vector<WarpedCell>& cells,
                        const Grid& grid, Mapping& mapping, const Context& context) {
  if (mapping.fractions.empty()) mapping.fractions = cv::Mat_<Fraction>::zeros(grid.canvas);
  // Bands rather than cells go in parallel, since outlines may overlap by a pixel.
  std::vector<std::vector<int>> bands((grid.period.height + kBandRows - 1) / kBandRows);
  const auto band_of = [&](int y) { return Wrap(y, grid.period.height) / kBandRows; };
  for (int i = 0; i < std::ssize(cells); ++i) {
    const cv::Rect bounds = BoundsOf(cells[i].outline);
    for (int y = bounds.y; y < bounds.br().y; ++y) {
      std::vector<int>& band = bands[band_of(y)];
      if (band.empty() || band.back() != i) band.push_back(i);
    }
  }
  std::vector<Pulls> pulls(cells.size());
  TEXSYNTH_RETURN_IF_ERROR(
      context.ParallelRows(1024, static_cast<int>(cells.size()), [&](int begin, int end) {
        // No slack beside locked pixels: a joint that continues theirs must have the same width.
        for (int i = begin; i < end; ++i)
          pulls[i] =
              PullsOf(library.cells()[cells[i].label], cells[i].shape, mapping.locked.empty());
      }));
  return context.ParallelFor(static_cast<int>(bands.size()), [&](int band) {
    for (const int i : bands[band]) {
      const WarpedCell& cell = cells[i];
      const Warp warp(library.cells()[cell.label].shape, cell.shape, pulls[i]);
      const auto paint = [&](cv::Point first, cv::Point pixel, int length) {
        PaintRun(library, cell, warp, first, pixel, length, mapping);
      };
      const cv::Rect bounds = BoundsOf(cell.outline);
      for (int y = bounds.y; y < bounds.br().y; ++y) {
        if (band_of(y) != band) continue;
        ForRunsInRow(cell.outline, y, [&](int begin, int end) {
          ForRowsOf({begin, y, end - begin, 1}, {}, grid, paint);
        });
      }
    }
  });
}

}  // namespace texsynth
