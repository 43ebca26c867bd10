#include "engine/surface/poisson.h"

#include <algorithm>
#include <array>
#include <functional>
#include <opencv2/core.hpp>
#include <span>
#include <vector>

#include "engine/runtime/status.h"
#include "engine/runtime/wide_vectors.h"

namespace texsynth {
namespace {

// Two Jacobi sweeps with these weights form the Chebyshev polynomial that best damps the errors
// which the next level cannot hold. Unlike Gauss-Seidel, they do not depend on the order of work.
constexpr std::array<float, 2> kSweepWeights = {0.56F, 1.39F};
constexpr int kBandRows = 64;
constexpr int kLeastRevisitedCells = 16;

int Inside(int index, int length, bool wraps) {
  return wraps ? Wrap(index, length) : std::clamp(index, 0, length - 1);
}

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
    for (int i = 0; i < fine; ++i) {
      const double at = (i + 0.5) / ratio - 0.5;
      const int first = cvFloor(at);
      betweens.push_back({Inside(first, coarse, wraps), Inside(first + 1, coarse, wraps),
                          static_cast<float>(at - first)});
    }
  }

  // Sets each coarse value to the sum of the fine ones that it covers.
  void Sum(const float* fine, float* __restrict coarse) const {
    if (Halves()) {
      for (size_t i = 0, count = covers.size(); i < count; ++i)
        coarse[i] = fine[2 * i] + fine[2 * i + 1];
      return;
    }
    std::ranges::transform(covers, coarse, [&](const Cover& cover) {
      const auto part = [&](int k) { return cover.shares[k] * fine[cover.cells[k]]; };
      return part(0) + part(1) + part(2);
    });
  }

  void Interpolate(const float* coarse, float* __restrict fine) const {
    const auto value = [&](const Between& at) {
      return coarse[at.first] + at.share * (coarse[at.second] - coarse[at.first]);
    };
    if (!Halves()) {
      std::ranges::transform(betweens, fine, value);
      return;
    }
    for (size_t i = 0, count = covers.size() - 1; i < count; ++i) {
      fine[2 * i + 1] = coarse[i] + 0.25F * (coarse[i + 1] - coarse[i]);
      fine[2 * i + 2] = coarse[i] + 0.75F * (coarse[i + 1] - coarse[i]);
    }
    fine[0] = value(betweens.front());
    fine[betweens.size() - 1] = value(betweens.back());
  }

  // The usual case, whose loops compile to vector code.
  bool Halves() const { return betweens.size() == 2 * covers.size(); }

  std::vector<Cover> covers;
  std::vector<Between> betweens;
};

class Level {
 public:
  // `problem` must outlive it. A level of fewer cells than that has sources of its own.
  Level(const PoissonProblem& problem, cv::Mat1f values)
      : problem_(&problem),
        canvas_{values.size(), problem.canvas.wrap_x, problem.canvas.wrap_y},
        values_(std::move(values)) {
    const cv::Size finest = problem.canvas.size;
    if (size() == finest) {
      fixed_ = problem.fixed;
    } else {
      sources_.create(size());
    }
    const cv::Vec2d cell = ScaleBetween(size(), finest);
    across_ = size().width > 1 ? static_cast<float>(cell[1] / cell[0]) : 0;
    down_ = size().height > 1 ? static_cast<float>(cell[0] / cell[1]) : 0;
    leak_ = static_cast<float>(cell[0] * cell[1] / (problem.reach * problem.reach));
  }

  cv::Size size() const { return canvas_.size; }
  bool has_fixed() const { return !fixed_.empty(); }

  // The next level, whose values will correct this one's.
  absl::StatusOr<Level> Coarsen(const Context& context) {
    const cv::Size half((size().width + 1) / 2, (size().height + 1) / 2);
    columns_ = Transfer(size().width, half.width, canvas_.wrap_x);
    rows_ = Transfer(size().height, half.height, canvas_.wrap_y);
    Level coarse(*problem_, cv::Mat1f(half));
    if (has_fixed()) TEXSYNTH_RETURN_IF_ERROR(CoarsenFixed(coarse, context));
    return coarse;
  }

  // Two sweeps, which leave the error smooth. They take one pass over memory, and work in place: a
  // row is changed only once the first sweep is past it.
  absl::Status Smooth(const Context& context) {
    const cv::Size size = this->size();
    const int bands = (size.height + kBandRows - 1) / kBandRows;
    const auto rows_of = [&](int band) {
      return cv::Range(band * kBandRows, std::min(size.height, (band + 1) * kBandRows));
    };
    // The two rows above each band and the two below, before their own bands change them.
    cv::Mat1f halos(4 * bands, size.width);
    TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(size.width, halos.rows, [&](int begin, int end) {
      for (int i = begin; i < end; ++i) {
        const cv::Range rows = rows_of(i / 4);
        std::copy_n(Row((i % 4 < 2 ? rows.start : rows.end) + i % 4 - 2), size.width, halos[i]);
      }
    }));
    return context.ParallelFor(bands, [&](int band) {
      const cv::Range rows = rows_of(band);
      const auto before = [&](int y) -> const float* {
        return y < rows.start  ? halos[4 * band + y - rows.start + 2]
               : y >= rows.end ? halos[4 * band + y - rows.end + 2]
                               : values_[y];
      };
      // The last three rows of the first sweep, and scratch.
      cv::Mat1f ring(4, size.width);
      const auto swept = [&](int y) { return ring[((canvas_.wrap_y ? y : RowAt(y)) + 3) % 3]; };
      WithWideVectors([&] {
        for (int y = rows.start - 1; y <= rows.end; ++y) {
          if (canvas_.wrap_y || RowAt(y) == y)
            Relax(RowAt(y), kSweepWeights[0], {before(y - 1), before(y), before(y + 1)}, ring[3],
                  swept(y));
          if (y > rows.start)
            Relax(y - 1, kSweepWeights[1], {swept(y - 2), swept(y - 1), swept(y)}, ring[3],
                  values_[y - 1]);
        }
      });
    });
  }

  // Makes the residual the sources of `coarse`, whose values start at zero.
  absl::Status Restrict(Level& coarse, const Context& context) const {
    TEXSYNTH_RETURN_IF_ERROR(Clear(coarse.values_, context));
    return SumOverCells(
        [&](int y, float* row) {
          WithWideVectors([&] { Residual(y, {Row(y - 1), Row(y), Row(y + 1)}, row); });
        },
        context, coarse.sources_);
  }

  // Adds the values of `coarse`.
  absl::Status Prolong(const Level& coarse, const Context& context) {
    const int width = size().width;
    return context.ParallelRows(width, size().height, [&](int begin, int end) {
      std::vector<float> mixed(coarse.size().width);
      std::vector<float> change(width);
      WithWideVectors([&] {
        for (int y = begin; y < end; ++y) {
          const auto [first, second, share] = rows_.betweens[y];
          const float* upper = coarse.values_[first];
          const float* lower = coarse.values_[second];
          for (size_t x = 0; x < mixed.size(); ++x)
            mixed[x] = upper[x] + share * (lower[x] - upper[x]);
          columns_.Interpolate(mixed.data(), change.data());
          ClearFixed(y, change.data());
          std::transform(change.begin(), change.end(), values_[y], values_[y], std::plus());
        }
      });
    });
  }

 private:
  // The values of a row, between those of the rows above and below.
  using Stencil = std::array<const float*, 3>;

  // Sets each cell of `sums`, which has the next level's size, to the sum of the values that it
  // covers. `write_row` gives those.
  absl::Status SumOverCells(absl::FunctionRef<void(int y, float* row)> write_row,
                            const Context& context, cv::Mat1f& sums) const {
    const int width = size().width;
    return context.ParallelRows(width, sums.rows, [&](int begin, int end) {
      std::vector<float> row(width);
      std::vector<float> sum(width);
      for (int y = begin; y < end; ++y) {
        std::ranges::fill(sum, 0.F);
        const auto [cells, shares] = rows_.covers[y];
        for (int k = 0; k < 3 && shares[k] > 0; ++k) {
          write_row(cells[k], row.data());
          for (int x = 0; x < width; ++x) sum[x] += shares[k] * row[x];
        }
        columns_.Sum(sum.data(), sums[y]);
      }
    });
  }

  // A coarse cell is fixed only if all of its fine ones are. Otherwise fixed pixels hold it as
  // strongly as they hold those, and its anchor is the part of that which its neighbours do not
  // give.
  absl::Status CoarsenFixed(Level& coarse, const Context& context) const {
    // The middle of a cell that is all open lies farther from the fixed pixels beside it. Tuned for
    // the fastest convergence on discs, rings, lines and specks.
    constexpr float kResistance = 0.15F;
    const int width = size().width;
    // The values are free until the first cycle.
    cv::Mat1f& open = coarse.values_;
    TEXSYNTH_RETURN_IF_ERROR(SumOverCells(
        [&](int y, float* row) {
          std::fill_n(row, width, 1.F);
          ClearFixed(y, row);
        },
        context, open));
    coarse.fixed_ = open == 0;
    coarse.anchors_.create(coarse.size());
    TEXSYNTH_RETURN_IF_ERROR(SumOverCells(
        [&](int y, float* row) {
          CouplingToFixed(y, row);
          if (!anchors_.empty()) std::transform(row, row + width, anchors_[y], row, std::plus());
          ClearFixed(y, row);
        },
        context, coarse.anchors_));
    const double all_open =
        0.999 * static_cast<double>(Area(size())) / static_cast<double>(Area(coarse.size()));
    return context.ParallelRows(open.cols, open.rows, [&](int begin, int end) {
      std::vector<float> coupling(open.cols);
      for (int y = begin; y < end; ++y) {
        coarse.CouplingToFixed(y, coupling.data());
        for (int x = 0; x < open.cols; ++x) {
          float& hold = coarse.anchors_(y, x);
          if (open(y, x) >= all_open) hold /= 1 + kResistance * hold;
          hold = std::max(hold - coupling[x], 0.F);
        }
      }
    });
  }

  // Past an edge that does not tile, a row or a column is its own neighbour.
  int RowAt(int y) const { return Inside(y, size().height, canvas_.wrap_y); }
  const float* Row(int y) const { return values_[RowAt(y)]; }

  // Sets each `row[x]` to `at(x, left, right)`, where those are the columns beside `x`.
  template <typename At>
  void FillRow(const At& at, float* __restrict row) const {
    const int width = size().width;
    for (int x = 1; x < width - 1; ++x) row[x] = at(x, x - 1, x + 1);
    const bool wraps = canvas_.wrap_x;
    for (const int x : {0, width - 1})
      row[x] = at(x, Inside(x - 1, width, wraps), Inside(x + 1, width, wraps));
  }

  // The summed weights of each cell's fixed neighbours.
  void CouplingToFixed(int y, float* row) const {
    const uint8_t* above = fixed_[RowAt(y - 1)];
    const uint8_t* here = fixed_[y];
    const uint8_t* below = fixed_[RowAt(y + 1)];
    FillRow(
        [&, across = across_, down = down_](int x, int left, int right) {
          const auto count = [](uint8_t a, uint8_t b) {
            return static_cast<float>((a != 0) + (b != 0));
          };
          return across * count(here[left], here[right]) + down * count(above[x], below[x]);
        },
        row);
  }

  void Residual(int y, const Stencil& rows, float* __restrict residual) const {
    const float* above = rows[0];
    const float* here = rows[1];
    const float* below = rows[2];
    const auto at = [&, across = across_, down = down_, leak = leak_](int x, int left, int right) {
      const float twice = here[x] + here[x];
      return -leak * here[x] + across * (here[left] + here[right] - twice) +
             down * (above[x] + below[x] - twice);
    };
    FillRow(at, residual);
    if (sources_.empty()) {
      problem_->sources.AddRowTo(y, residual);
    } else {
      std::transform(residual, residual + size().width, sources_[y], residual, std::plus());
    }
    if (!anchors_.empty()) {
      const float* anchors = anchors_[y];
      for (int x = 0, width = size().width; x < width; ++x) residual[x] -= anchors[x] * here[x];
    }
    ClearFixed(y, residual);
  }

  void ClearFixed(int y, float* __restrict row) const {
    if (fixed_.empty()) return;
    const uint8_t* fixed = fixed_[y];
    for (int x = 0, width = size().width; x < width; ++x) row[x] = fixed[x] != 0 ? 0 : row[x];
  }

  // Sets `result` to the middle of `rows`, plus `weight` times the residual of each cell over its
  // own weight in its equation. `residual` is scratch.
  void Relax(int y, float weight, const Stencil& rows, float* residual,
             float* __restrict result) const {
    Residual(y, rows, residual);
    const float* here = rows[1];
    const int width = size().width;
    const float diagonal = 2 * across_ + 2 * down_ + leak_;
    if (anchors_.empty()) {
      const float gain = weight / diagonal;
      for (int x = 0; x < width; ++x) result[x] = here[x] + gain * residual[x];
      return;
    }
    const float* anchors = anchors_[y];
    for (int x = 0; x < width; ++x)
      result[x] = here[x] + weight * residual[x] / (diagonal + anchors[x]);
  }

  const PoissonProblem* problem_;
  Canvas canvas_;
  cv::Mat1b fixed_;
  cv::Mat1f sources_;
  cv::Mat1f values_;
  // The weights of the horizontal neighbours, the vertical ones and the value itself.
  float across_;
  float down_;
  float leak_;
  // If given, more weight on each value itself, which stands for fixed pixels of finer levels.
  cv::Mat1f anchors_;
  // Between this level and the next.
  Transfer columns_;
  Transfer rows_;
};

absl::Status Cycle(std::span<Level> levels, const Context& context) {
  Level& level = levels.front();
  TEXSYNTH_RETURN_IF_ERROR(level.Smooth(context));
  if (levels.size() > 1) {
    TEXSYNTH_RETURN_IF_ERROR(level.Restrict(levels[1], context));
    // Coarser levels only approximate fixed pixels, and a second visit makes up for that.
    const int visits = level.has_fixed() && Area(levels[1].size()) >= kLeastRevisitedCells ? 2 : 1;
    for (int visit = 0; visit < visits; ++visit)
      TEXSYNTH_RETURN_IF_ERROR(Cycle(levels.subspan(1), context));
    TEXSYNTH_RETURN_IF_ERROR(level.Prolong(levels[1], context));
  }
  return level.Smooth(context);
}

}  // namespace

void PoissonSources::Add(cv::Point pixel, float value) {
  Row& row = rows_[pixel.y];
  if (!row.all.empty()) {
    row.all[pixel.x] += value;
    return;
  }
  row.listed.emplace_back(pixel.x, value);
  // An entry is twice as large as a value, and a vector may have room for twice its entries.
  if (4 * std::ssize(row.listed) < width_) return;
  std::vector<float> all(width_);
  AddRowTo(pixel.y, all.data());
  row = {.all = std::move(all)};
}

void PoissonSources::AddRowTo(int y, float* row) const {
  const auto& [listed, all] = rows_[y];
  for (const auto& [x, value] : listed) row[x] += value;
  std::transform(all.begin(), all.end(), row, row, std::plus());
}

absl::Status Clear(cv::Mat1f& values, const Context& context) {
  return context.ParallelRows(values.cols, values.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) std::fill_n(values[y], values.cols, 0.F);
  });
}

absl::Status SolvePoisson(const PoissonProblem& problem, int cycles, const Context& context,
                          cv::Mat1f& values) {
  std::vector<Level> levels = {Level(problem, values)};
  while (Area(levels.back().size()) > 1) {
    TEXSYNTH_ASSIGN_OR_RETURN(Level coarse, levels.back().Coarsen(context));
    levels.push_back(std::move(coarse));
  }
  for (int cycle = 0; cycle < cycles; ++cycle) TEXSYNTH_RETURN_IF_ERROR(Cycle(levels, context));
  return absl::OkStatus();
}

}  // namespace texsynth
