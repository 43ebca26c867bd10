#include "engine/surface/poisson.h"

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Two Jacobi sweeps with these weights form the Chebyshev polynomial that best damps the errors
// which the next level cannot hold. Unlike Gauss-Seidel, they do not depend on the order of work.
constexpr std::array<float, 2> kSweepWeights = {0.56F, 1.39F};
constexpr int kBandRows = 32;

// The two or three fine cells that a coarse one covers along an axis, and how much of each.
struct Cover {
  std::array<int, 3> cells;
  std::array<float, 3> shares;
};

// The two coarse cells that a fine one lies between, and the weight of the second.
struct Between {
  int first;
  int second;
  float share;
};

// Joins one axis of two levels. The coarse cells are equal, so an odd count leaves no thin one.
struct Transfer {
  Transfer() = default;
  Transfer(int fine, int coarse, bool wraps) {
    const double ratio = 1.0 * fine / coarse;
    for (int i = 0; i < coarse; ++i) {
      const double begin = 1.0 * i * fine / coarse;
      const double end = (i + 1.0) * fine / coarse;
      Cover& cover = covers.emplace_back();
      for (int k = 0; k < 3; ++k) {
        const int cell = static_cast<int>(begin) + k;
        const double share = std::min(cell + 1.0, end) - std::max<double>(cell, begin);
        cover.cells[k] = share > 0 ? cell : cover.cells[0];
        cover.shares[k] = static_cast<float>(std::max(share, 0.0));
      }
    }
    const auto inside = [&](int i) {
      return wraps ? Wrap(i, coarse) : std::clamp(i, 0, coarse - 1);
    };
    for (int i = 0; i < fine; ++i) {
      const double at = (i + 0.5) / ratio - 0.5;
      const int first = cvFloor(at);
      betweens.push_back({inside(first), inside(first + 1), static_cast<float>(at - first)});
    }
  }

  std::vector<Cover> covers;
  std::vector<Between> betweens;
};

class Level {
 public:
  Level(const PoissonProblem& problem, cv::Size finest, cv::Mat1f values)
      : problem_(problem), finest_(finest), values_(std::move(values)) {
    const cv::Vec2d cell = ScaleBetween(size(), finest);
    across_ = size().width > 1 ? static_cast<float>(cell[1] / cell[0]) : 0;
    down_ = size().height > 1 ? static_cast<float>(cell[0] / cell[1]) : 0;
    leak_ = static_cast<float>(cell[0] * cell[1] / (problem.reach * problem.reach));
  }

  cv::Size size() const { return problem_.canvas.size; }

  // The next level, whose values will correct this one's.
  Level Coarsen() {
    const cv::Size half((size().width + 1) / 2, (size().height + 1) / 2);
    const Canvas& canvas = problem_.canvas;
    columns_ = Transfer(size().width, half.width, canvas.wrap_x);
    rows_ = Transfer(size().height, half.height, canvas.wrap_y);
    PoissonProblem coarse{{half, canvas.wrap_x, canvas.wrap_y}, problem_.reach, cv::Mat1f(half)};
    if (!problem_.fixed.empty()) coarse.fixed = CoarseFixed(half);
    return {coarse, finest_, cv::Mat1f(half)};
  }

  // Two sweeps, which leave the error smooth.
  absl::Status Smooth(const Context& context) {
    for (const float weight : kSweepWeights) TEXSYNTH_RETURN_IF_ERROR(Sweep(weight, context));
    return absl::OkStatus();
  }

  // Makes the residual the sources of `coarse`, whose values start at zero.
  absl::Status Restrict(Level& coarse, const Context& context) const {
    const int width = size().width;
    return context.ParallelRows(width, coarse.size().height, [&](int begin, int end) {
      std::vector<float> residual(width);
      std::vector<float> sum(width);
      for (int y = begin; y < end; ++y) {
        std::ranges::fill(sum, 0.F);
        const auto [cells, shares] = rows_.covers[y];
        for (int k = 0; k < 3 && shares[k] > 0; ++k) {
          Residual(cells[k], Row(cells[k] - 1), Row(cells[k] + 1), residual.data());
          for (int x = 0; x < width; ++x) sum[x] += shares[k] * residual[x];
        }
        std::ranges::transform(
            columns_.covers, coarse.problem_.sources[y], [&](const Cover& cover) {
              const auto part = [&](int k) { return cover.shares[k] * sum[cover.cells[k]]; };
              return part(0) + part(1) + part(2);
            });
        std::fill_n(coarse.values_[y], coarse.size().width, 0.F);
      }
    });
  }

  // Adds the values of `coarse`.
  absl::Status Prolong(const Level& coarse, const Context& context) {
    const int width = size().width;
    return context.ParallelRows(width, size().height, [&](int begin, int end) {
      std::vector<float> mixed(coarse.size().width);
      std::vector<float> change(width);
      for (int y = begin; y < end; ++y) {
        const auto [first, second, share] = rows_.betweens[y];
        const float* upper = coarse.values_[first];
        const float* lower = coarse.values_[second];
        for (size_t x = 0; x < mixed.size(); ++x)
          mixed[x] = upper[x] + share * (lower[x] - upper[x]);
        std::ranges::transform(columns_.betweens, change.begin(), [&](const Between& at) {
          return mixed[at.first] + at.share * (mixed[at.second] - mixed[at.first]);
        });
        ClearFixed(y, change.data());
        AddToRow(y, 1, change.data());
      }
    });
  }

 private:
  // A coarse cell is fixed if any of its fine ones is, so that it never corrects too much.
  cv::Mat1b CoarseFixed(cv::Size half) const {
    cv::Mat1b fixed(half);
    std::vector<uint8_t> any(size().width);
    for (int y = 0; y < half.height; ++y) {
      std::ranges::fill(any, 0);
      for (const int row : rows_.covers[y].cells) {
        std::transform(any.begin(), any.end(), problem_.fixed[row], any.begin(), std::bit_or());
      }
      std::ranges::transform(columns_.covers, fixed[y], [&](const Cover& cover) {
        return any[cover.cells[0]] | any[cover.cells[1]] | any[cover.cells[2]];
      });
    }
    return fixed;
  }

  // Past an edge that does not tile, a row is its own neighbour.
  const float* Row(int y) const {
    const int height = size().height;
    return values_[problem_.canvas.wrap_y ? Wrap(y, height) : std::clamp(y, 0, height - 1)];
  }

  void Residual(int y, const float* above, const float* below, float* __restrict residual) const {
    const float* here = values_[y];
    const float* sources = problem_.sources[y];
    const auto at = [&, across = across_, down = down_, leak = leak_](int x, int left, int right) {
      const float twice = here[x] + here[x];
      return sources[x] - leak * here[x] + across * (here[left] + here[right] - twice) +
             down * (above[x] + below[x] - twice);
    };
    const int last = size().width - 1;
    const bool wraps = problem_.canvas.wrap_x;
    for (int x = 1; x < last; ++x) residual[x] = at(x, x - 1, x + 1);
    residual[0] = at(0, wraps ? last : 0, std::min(1, last));
    residual[last] = at(last, std::max(last - 1, 0), wraps ? 0 : last);
    ClearFixed(y, residual);
  }

  void ClearFixed(int y, float* __restrict row) const {
    if (problem_.fixed.empty()) return;
    const uint8_t* fixed = problem_.fixed[y];
    for (int x = 0, width = size().width; x < width; ++x) row[x] = fixed[x] != 0 ? 0 : row[x];
  }

  void AddToRow(int y, float gain, const float* change) {
    float* __restrict row = values_[y];
    for (int x = 0, width = size().width; x < width; ++x) row[x] += gain * change[x];
  }

  // Works in place: a row is changed only once the residual of the next one is known.
  absl::Status Sweep(float weight, const Context& context) {
    const cv::Size size = this->size();
    const int bands = (size.height + kBandRows - 1) / kBandRows;
    const auto end_of = [&](int band) { return std::min(size.height, (band + 1) * kBandRows); };
    cv::Mat1f halos(2 * bands, size.width);
    for (int band = 0; band < bands; ++band) {
      std::copy_n(Row(band * kBandRows - 1), size.width, halos[2 * band]);
      std::copy_n(Row(end_of(band)), size.width, halos[2 * band + 1]);
    }
    const float gain = weight / (2 * across_ + 2 * down_ + leak_);
    return context.ParallelFor(bands, [&](int band) {
      cv::Mat1f residuals(2, size.width);
      const int begin = band * kBandRows;
      const int end = end_of(band);
      for (int y = begin; y < end; ++y) {
        Residual(y, y == begin ? halos[2 * band] : values_[y - 1],
                 y + 1 == end ? halos[2 * band + 1] : values_[y + 1], residuals[y % 2]);
        if (y > begin) AddToRow(y - 1, gain, residuals[(y - 1) % 2]);
      }
      AddToRow(end - 1, gain, residuals[(end - 1) % 2]);
    });
  }

  PoissonProblem problem_;
  cv::Size finest_;
  cv::Mat1f values_;
  // The weights of the horizontal neighbours, the vertical ones and the value itself.
  float across_;
  float down_;
  float leak_;
  // Between this level and the next.
  Transfer columns_;
  Transfer rows_;
};

absl::Status VCycle(std::span<Level> levels, const Context& context) {
  Level& level = levels.front();
  TEXSYNTH_RETURN_IF_ERROR(level.Smooth(context));
  if (levels.size() > 1) {
    TEXSYNTH_RETURN_IF_ERROR(level.Restrict(levels[1], context));
    TEXSYNTH_RETURN_IF_ERROR(VCycle(levels.subspan(1), context));
    TEXSYNTH_RETURN_IF_ERROR(level.Prolong(levels[1], context));
  }
  return level.Smooth(context);
}

}  // namespace

absl::Status SolvePoisson(const PoissonProblem& problem, int cycles, const Context& context,
                          cv::Mat1f& values) {
  std::vector<Level> levels = {Level(problem, problem.canvas.size, values)};
  while (Area(levels.back().size()) > 1) levels.push_back(levels.back().Coarsen());
  for (int cycle = 0; cycle < cycles; ++cycle) TEXSYNTH_RETURN_IF_ERROR(VCycle(levels, context));
  return absl::OkStatus();
}

}  // namespace texsynth
