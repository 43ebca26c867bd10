#include "engine/analysis/period_average.h"

#include <algorithm>
#include <array>
#include <opencv2/core.hpp>

#include "engine/runtime/assert.h"

namespace texsynth {
namespace {

// The node spacing of the deformation grid, in pixels of the reduced copy.
constexpr int kNodeSpacing = 12;
constexpr int kIterations = 5;
// Straightening costs a little sharpness. It is applied only if the pattern deviates by this many
// pixels of the copy on average, and the average period then explains kMinGain times as much of
// the sample.
constexpr double kMinDeformation = 0.42;
constexpr double kMinBend = 0.27;  // The same for lines, which are measured more exactly.
constexpr double kMinGain = 1.03;
// Fainter lines are grain, whose waviness belongs to the material.
constexpr double kMinLineStrength = 0.3;
// With fewer periods, their average would fit any deformation.
constexpr double kMinPeriods = 8;
constexpr int kMotifBins = 32;

// Maps the pixels of a reduced copy to bins over one period.
class PhaseBins {
 public:
  // The rows of `frequencies` are in cycles per pixel of the sample; the second is zero for lines.
  // `offsets`, if given, move each pixel to where it belongs, in pixels of the copy.
  PhaseBins(const cv::Matx22d& frequencies, cv::Size bins, const Reduction& reduction,
            const cv::Mat2f& offsets)
      : bins_(bins), indices_(reduction.size()) {
    // Floats, and no branch, so that the loop compiles to vector code.
    const cv::Matx22f per_pixel = frequencies * reduction.factor();
    const auto bin = [](float cycles, int count) {
      // Truncating is flooring once the cycles are positive. A period has at least a pixel.
      constexpr float kPositive = 4096;
      const float rest =
          cycles - (static_cast<float>(static_cast<int>(cycles + kPositive)) - kPositive);
      return std::clamp(static_cast<int>(rest * static_cast<float>(count)), 0, count - 1);
    };
    const std::vector<cv::Vec2f> none(indices_.cols);
    for (int y = 0; y < indices_.rows; ++y) {
      const cv::Vec2f first = frequencies * reduction.InSample(0, y);
      const float* const moves = offsets.empty() ? none[0].val : offsets[y]->val;
      int* const row = indices_[y];
      for (int x = 0, width = indices_.cols; x < width; ++x) {
        const float across = static_cast<float>(x) + moves[2 * x];
        const float down = moves[2 * x + 1];
        row[x] = bin(first[1] + per_pixel(1, 0) * across + per_pixel(1, 1) * down, bins.height) *
                     bins.width +
                 bin(first[0] + per_pixel(0, 0) * across + per_pixel(0, 1) * down, bins.width);
      }
    }
  }

  // About one bin for each pixel of the copy.
  static cv::Size BinsFor(const cv::Matx22d& frequencies, const Reduction& reduction) {
    const auto count = [&](int row) {
      const double frequency = cv::norm(frequencies.row(row));
      return frequency == 0 ? 1 : std::max(4, cvRound(1 / (frequency * reduction.factor())));
    };
    return {count(0), count(1)};
  }

  const cv::Mat1i& indices() const { return indices_; }

  // The mean of each bin. Adjacent bins contribute with the weight `spread`, which fills in empty
  // bins.
  template <typename T>
  cv::Mat1f Average(const cv::Mat_<T>& plane, const cv::Mat1b& usable, float spread) const {
    cv::Mat2f sums(bins_, cv::Vec2f());
    for (int i = 0; i < indices_.size().area(); ++i) {
      if (usable[0][i] != 0) sums[0][indices_[0][i]] += cv::Vec2f(plane[0][i], 1);
    }
    cv::Mat1f means(bins_);
    for (int y = 0; y < bins_.height; ++y) {
      for (int x = 0; x < bins_.width; ++x) {
        const auto at = [&](int dx, int dy) {
          return sums(Wrap(y + dy, bins_.height), Wrap(x + dx, bins_.width));
        };
        const cv::Vec2f sum = at(0, 0) + (at(-1, 0) + at(1, 0) + at(0, -1) + at(0, 1)) * spread;
        means(y, x) = sum[1] > 0 ? sum[0] / sum[1] : 0;
      }
    }
    return means;
  }

 private:
  cv::Size bins_;
  cv::Mat1i indices_;
};

// The normal equations of a displacement: a symmetric matrix, then the right-hand side.
using Equations = cv::Vec<float, 5>;

cv::Size GridFor(cv::Size copy) {
  return {std::max(2, copy.width / kNodeSpacing + 1), std::max(2, copy.height / kNodeSpacing + 1)};
}

cv::Mat2f AtEveryPixel(const cv::Mat2f& grid, cv::Size size) {
  cv::Mat2f offsets(size);
  std::vector<cv::Vec2f> row(grid.cols);
  for (int y = 0; y < size.height; ++y) {
    const float v = 1.F * y * (grid.rows - 1) / size.height;
    const int top = static_cast<int>(v);
    for (int i = 0; i < grid.cols; ++i) {
      row[i] = grid(top, i) * (top + 1 - v) + grid(top + 1, i) * (v - top);
    }
    for (int x = 0; x < size.width; ++x) {
      const float u = 1.F * x * (grid.cols - 1) / size.width;
      const int left = static_cast<int>(u);
      offsets(y, x) = row[left] * (left + 1 - u) + row[left + 1] * (u - left);
    }
  }
  return offsets;
}

// Adds the equations for the offsets that bring `plane` onto its own mean period, and returns the
// energy that this mean explains.
double AddEquations(const cv::Mat1s& plane, const cv::Mat1b& usable, const PhaseBins& phase_bins,
                    const cv::Matx22d& cycles_per_pixel, const cv::Mat2f& offsets,
                    cv::Mat_<Equations>& nodes) {
  const cv::Mat1f mean = phase_bins.Average(plane, usable, 0.25F);
  cv::Mat2f slopes(mean.size());
  for (int y = 0; y < mean.rows; ++y) {
    for (int x = 0; x < mean.cols; ++x) {
      const cv::Vec2d per_cycle(
          (mean(y, Wrap(x + 1, mean.cols)) - mean(y, Wrap(x - 1, mean.cols))) * mean.cols / 2,
          (mean(Wrap(y + 1, mean.rows), x) - mean(Wrap(y - 1, mean.rows), x)) * mean.rows / 2);
      slopes(y, x) = cycles_per_pixel.t() * per_cycle;
    }
  }
  double explained = 0;
  for (int y = 0; y < plane.rows; ++y) {
    Equations* row = nodes[(2 * y * (nodes.rows - 1) + plane.rows) / (2 * plane.rows)];
    for (int x = y % 2; x < plane.cols; x += 2) {
      if (usable(y, x) == 0) continue;
      const int bin = phase_bins.indices()(y, x);
      const cv::Vec2f g = slopes[0][bin];
      const float wanted = plane(y, x) - mean[0][bin] + g.dot(offsets(y, x));
      row[(2 * x * (nodes.cols - 1) + plane.cols) / (2 * plane.cols)] +=
          Equations(g[0] * g[0], g[0] * g[1], g[1] * g[1], g[0] * wanted, g[1] * wanted);
      explained += mean[0][bin] * plane(y, x);
    }
  }
  return explained;
}

// Solves for the offsets that best satisfy the equations while changing little from node to node.
// Where the equations give no constraint, as along a line, the offsets are interpolated from
// neighbours.
void SolveSmoothly(const cv::Mat_<Equations>& nodes, const Canvas& tiling, cv::Mat2f& grid) {
  constexpr int kSweeps = 30;
  // The smoothness weight, relative to a node's mean data weight. A higher value follows less
  // noise, and less of the real deformation.
  constexpr float kStiffness = 1.5F;
  float evidence = 0;
  for (const Equations& node : nodes) evidence += (node[0] + node[2]) / 2 / nodes.size().area();
  const float spring = kStiffness * evidence + 1e-6F;
  const Canvas around{grid.size(), tiling.wrap_x, tiling.wrap_y};
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (int i = 0; i < grid.size().area(); ++i) {
      Equations node = nodes[0][i];
      for (const cv::Point step : {cv::Point(1, 0), {-1, 0}, {0, 1}, {0, -1}}) {
        cv::Point next = cv::Point(i % grid.cols, i / grid.cols) + step;
        if (!around.Locate(next)) continue;
        node += Equations(1, 0, 1, grid(next)[0], grid(next)[1]) * spring;
      }
      const float determinant = node[0] * node[2] - node[1] * node[1];
      grid[0][i] = {(node[2] * node[3] - node[1] * node[4]) / determinant,
                    (node[0] * node[4] - node[1] * node[3]) / determinant};
    }
  }
  // In a sample that tiles, the first and last nodes are the same place.
  for (int y = 0; y < grid.rows && tiling.wrap_x; ++y) {
    grid(y, 0) = grid(y, grid.cols - 1) = (grid(y, 0) + grid(y, grid.cols - 1)) / 2;
  }
  for (int x = 0; x < grid.cols && tiling.wrap_y; ++x) {
    grid(0, x) = grid(grid.rows - 1, x) = (grid(0, x) + grid(grid.rows - 1, x)) / 2;
  }
}

// Takes the mean and the linear trend out of `grid`, and returns that trend per pixel of `copy`.
cv::Matx22d RemoveTrend(cv::Mat2f& grid, cv::Size copy, const Canvas& tiling) {
  const auto centred = [&](int i) {
    const int row = i / grid.cols;
    return cv::Vec2d(
        tiling.wrap_x ? 0 : (1.0 * (i % grid.cols) / (grid.cols - 1) - 0.5) * copy.width,
        tiling.wrap_y ? 0 : (1.0 * row / (grid.rows - 1) - 0.5) * copy.height);
  };
  const int count = grid.size().area();
  cv::Vec2d mean;
  cv::Matx22d products;
  cv::Vec2d squares(1e-9, 1e-9);
  for (int i = 0; i < count; ++i) {
    mean += static_cast<cv::Vec2d>(grid[0][i]) / count;
    products += static_cast<cv::Vec2d>(grid[0][i]) * centred(i).t();
    squares += centred(i).mul(centred(i));
  }
  const cv::Matx22d trend = products * cv::Matx22d(1 / squares[0], 0, 0, 1 / squares[1]);
  for (int i = 0; i < count; ++i) grid[0][i] -= static_cast<cv::Vec2f>(mean + trend * centred(i));
  return trend;
}

cv::Matx22d Rows(const cv::Vec2d& a, const cv::Vec2d& b) { return {a[0], a[1], b[0], b[1]}; }

// Rounds to whole cycles on the axes where the sample tiles.
cv::Matx22d WholeWhereTiling(cv::Matx22d frequencies, const Canvas& tiling) {
  const auto whole = [](double frequency, int length) {
    return std::round(frequency * length) / length;
  };
  for (int row = 0; row < 2; ++row) {
    if (tiling.wrap_x) frequencies(row, 0) = whole(frequencies(row, 0), tiling.size.width);
    if (tiling.wrap_y) frequencies(row, 1) = whole(frequencies(row, 1), tiling.size.height);
  }
  return frequencies;
}

// The bins of an aligned pattern that has a lattice or evenly spaced lines.
PhaseBins BinsOf(const Pattern& pattern, const Reduction& reduction) {
  TEXSYNTH_ASSERT(!pattern.lattice.empty() || pattern.lines[0].period > 0);
  const cv::Matx22d frequencies = pattern.lattice.empty()
                                      ? Rows(pattern.lines[0].normal / pattern.lines[0].period, {})
                                      : Rows(pattern.lattice[0], pattern.lattice[1]);
  cv::Mat2f offsets;
  if (!pattern.deformation.empty()) {
    offsets = AtEveryPixel(pattern.deformation, reduction.size());
    for (cv::Vec2f& offset : offsets) offset /= -reduction.factor();
  }
  return {frequencies, PhaseBins::BinsFor(frequencies, reduction), reduction, offsets};
}

}  // namespace

std::vector<cv::Mat1b> AverageOverPeriods(const std::vector<cv::Mat1b>& planes,
                                          const cv::Mat1b& usable, const Pattern& pattern,
                                          const Reduction& reduction) {
  const PhaseBins phase_bins = BinsOf(pattern, reduction);
  std::vector<cv::Mat1b> result;
  for (const cv::Mat1b& plane : planes) {
    const cv::Mat1f mean = phase_bins.Average(plane, usable, 0.05F);
    std::transform(phase_bins.indices()[0], phase_bins.indices()[0] + plane.total(),
                   result.emplace_back(plane.size())[0],
                   [&](int bin) { return cv::saturate_cast<uint8_t>(mean[0][bin]); });
  }
  return result;
}

void AlignPattern(const StructurePlanes& structure, const Reduction& reduction, Canvas& tiling,
                  Pattern& pattern) {
  const bool lattice = !pattern.lattice.empty();
  if (!lattice && pattern.lines.empty()) return;
  const cv::Size copy = reduction.size();
  cv::Matx22d frequencies;
  if (lattice) {
    // A wall with an odd number of courses may tile although its bond does not. Two opposite edges
    // that both cut through bricks may also pass for tiling, so a sample that tiles on one axis
    // alone must hold whole periods more exactly.
    const double tolerance_cycles = tiling.wrap_x && tiling.wrap_y ? 0.25 : 0.1;
    for (const cv::Vec2d& frequency : pattern.lattice) {
      const auto whole = [&](double cycles) {
        return std::abs(cycles - std::round(cycles)) < tolerance_cycles;
      };
      tiling.wrap_x = tiling.wrap_x && whole(frequency[0] * tiling.size.width);
      tiling.wrap_y = tiling.wrap_y && whole(frequency[1] * tiling.size.height);
    }
    frequencies = WholeWhereTiling(Rows(pattern.lattice[0], pattern.lattice[1]), tiling);
    if (cv::determinant(frequencies) == 0) return pattern.lattice.clear();
  } else {
    // Lines are aligned as if they did not repeat, by choosing a period longer than the sample.
    frequencies = Rows(pattern.lines[0].normal / (tiling.size.width + tiling.size.height), {});
  }
  const bool aligns =
      lattice ? std::abs(cv::determinant(frequencies)) * Area(tiling.size) >= kMinPeriods
              : pattern.lines[0].strength >= kMinLineStrength;
  const cv::Size bins = PhaseBins::BinsFor(frequencies, reduction);
  cv::Mat2f grid(GridFor(copy), cv::Vec2f());
  cv::Mat2f offsets(copy, cv::Vec2f());
  double explained = 0;
  double explained_at_first = 0;
  for (int iteration = 0; iteration < kIterations && aligns; ++iteration) {
    const PhaseBins phase_bins(frequencies, bins, reduction, offsets);
    cv::Mat_<Equations> nodes(grid.size(), Equations());
    explained = 0;
    for (const cv::Mat1s& plane : {structure.shade, structure.edges}) {
      explained += AddEquations(plane, structure.usable, phase_bins,
                                frequencies * reduction.factor(), offsets, nodes);
    }
    if (iteration == 0) explained_at_first = explained;
    SolveSmoothly(nodes, tiling, grid);
    frequencies = frequencies * (cv::Matx22d::eye() + RemoveTrend(grid, copy, tiling));
    offsets = AtEveryPixel(grid, copy);
  }
  double squares = 0;
  for (const cv::Vec2f& node : grid) squares += node.dot(node);
  const double deviation = std::sqrt(squares / grid.size().area());
  if (deviation > (lattice ? kMinDeformation : kMinBend) &&
      explained > kMinGain * explained_at_first) {
    // The offsets change slowly, so their negatives lead back to the sample.
    for (cv::Vec2f& node : grid) node *= -reduction.factor();
    pattern.deformation = grid;
  } else {
    offsets.release();
  }

  const cv::Vec2d first(frequencies(0, 0), frequencies(0, 1));
  if (lattice) {
    pattern.lattice = {first, {frequencies(1, 0), frequencies(1, 1)}};
  } else {
    Lines& lines = pattern.lines[0];
    lines.normal = first / cv::norm(first);
    if (lines.period == 0) return;
    frequencies = WholeWhereTiling(Rows(lines.normal / lines.period, {}), tiling);
  }
  const PhaseBins phase_bins(frequencies, {kMotifBins, lattice ? kMotifBins : 1}, reduction,
                             offsets);
  cv::merge(std::vector<cv::Mat>{phase_bins.Average(structure.shade, structure.usable, 0.5F),
                                 phase_bins.Average(structure.edges, structure.usable, 0.5F)},
            pattern.motif);
}

double PeriodicShare(const StructurePlanes& structure, const Reduction& reduction,
                     const Pattern& pattern) {
  const PhaseBins phase_bins = BinsOf(pattern, reduction);
  double explained = 0;
  double total = 1;
  for (const cv::Mat1s& plane : {structure.shade, structure.edges}) {
    const cv::Mat1f mean = phase_bins.Average(plane, structure.usable, 0);
    for (size_t i = 0, count = plane.total(); i < count; ++i) {
      explained += mean[0][phase_bins.indices()[0][i]] * plane[0][i];
      total += plane[0][i] * plane[0][i];
    }
  }
  return explained / total;
}

}  // namespace texsynth
