#include "engine/render/membrane.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <utility>

#include "engine/image/float4.h"

namespace texsynth {
namespace {

constexpr size_t kCoarsestNodes = 16;
// Together they leave 1 to 3% of the error.
constexpr int kCycles = 4;
// Constant aggregates correct too little, by nearly half. Beside locked pixels they do not, so a
// larger factor overshoots in a band between them.
constexpr float kOvercorrection = 1.5F;

// These stand in place of a node's index.
constexpr int kLocked = -1;
constexpr int kOutside = -2;

// A node's source, plus the weighted values of its neighbours.
class Pull {
 public:
  Pull(const std::array<int, 4>& offsets, const std::array<uint16_t, 4>& weights)
      : offsets_(offsets) {
    std::ranges::copy(weights, weights_.begin());
  }

  cv::v_float32x4 At(const cv::Vec4f& source, const cv::Vec4f* value) const {
    const auto term = [&](int side) {
      return cv::v_load(value[offsets_[side]].val) * cv::v_setall_f32(weights_[side]);
    };
    return cv::v_load(source.val) + (term(0) + term(1)) + (term(2) + term(3));
  }

 private:
  std::array<int, 4> offsets_;
  std::array<float, 4> weights_;
};

}  // namespace

int Membrane::Level::IndexOf(cv::Point pixel) const {
  const auto end = columns.begin() + row_starts[pixel.y + 1];
  const auto node = std::lower_bound(columns.begin() + row_starts[pixel.y], end, pixel.x);
  return node != end && *node == pixel.x ? static_cast<int>(node - columns.begin()) : -1;
}

void Membrane::Level::Append(const Stencil& stencil) {
  if (runs.empty() || runs.back().stencil != stencil) {
    const int next = runs.empty() ? 0 : runs.back().end;
    runs.push_back({next, next, stencil});
  }
  ++runs.back().end;
}

Membrane::Level Membrane::Level::Coarsen() {
  Level coarse{.row_starts = {0}};
  parents.resize(columns.size());
  const int rows = static_cast<int>(row_starts.size()) - 1;
  for (int y = 0; y < rows; y += 2) {
    // Merges the two rows, which are each in order.
    std::array<int, 2> next = {row_starts[y], row_starts[y + 1]};
    const std::array<int, 2> ends = {row_starts[y + 1], row_starts[std::min(y + 2, rows)]};
    const auto column = [&](int row) {
      return next[row] < ends[row] ? columns[next[row]] / 2 : INT32_MAX;
    };
    for (int x = 0; (x = std::min(column(0), column(1))) != INT32_MAX;
         coarse.columns.push_back(x)) {
      for (int row = 0; row < 2; ++row) {
        while (column(row) == x) parents[next[row]++] = static_cast<int>(coarse.columns.size());
      }
    }
    coarse.row_starts.push_back(static_cast<int>(coarse.columns.size()));
  }
  std::vector<Stencil> sums(coarse.columns.size());
  for (const auto& [begin, end, stencil] : runs) {
    for (int i = begin; i < end; ++i) {
      Stencil& sum = sums[parents[i]];
      sum.diagonal += stencil.diagonal;
      for (int side = 0; side < 4; ++side) {
        if (const int offset = parents[i + stencil.offsets[side]] - parents[i]; offset == 0) {
          sum.diagonal -= stencil.weights[side];
        } else {
          sum.offsets[side] = offset;
          sum.weights[side] += stencil.weights[side];
        }
      }
    }
  }
  for (const Stencil& sum : sums) coarse.Append(sum);
  return coarse;
}

Membrane::Membrane(const cv::Mat1b& locked, const Canvas& canvas, float leak) {
  const int width = locked.cols;
  Level fine{.row_starts = {0}};
  fine.columns.reserve(locked.total() - cv::countNonZero(locked));
  for (int y = 0; y < locked.rows; ++y) {
    const uint8_t* locks = locked[y];
    for (int x = 0; x < width; ++x) {
      if (locks[x] == 0) fine.columns.push_back(x);
    }
    fine.row_starts.push_back(static_cast<int>(fine.columns.size()));
  }
  // The index of each pixel of row `y`, from the one before its first to the one after its last.
  const auto indices_in = [&](int y) {
    cv::Point row(0, y);
    const bool exists = canvas.Locate(row);
    std::vector<int> indices(width + 2, exists ? kLocked : kOutside);
    if (!exists) return indices;
    for (int i = fine.row_starts[row.y], end = fine.row_starts[row.y + 1]; i < end; ++i)
      indices[fine.columns[i] + 1] = i;
    indices.front() = canvas.wrap_x ? indices[width] : kOutside;
    indices.back() = canvas.wrap_x ? indices[1] : kOutside;
    return indices;
  };
  std::vector<int> above = indices_in(-1);
  std::vector<int> here = indices_in(0);
  for (int y = 0; y < locked.rows; ++y) {
    std::vector<int> below = indices_in(y + 1);
    for (int i = fine.row_starts[y]; i < fine.row_starts[y + 1]; ++i) {
      const int x = fine.columns[i] + 1;
      const std::array<int, 4> neighbours = {here[x - 1], here[x + 1], above[x], below[x]};
      Stencil stencil{.diagonal = leak};
      for (int side = 0; side < 4; ++side) {
        if (neighbours[side] != kOutside) ++stencil.diagonal;
        if (neighbours[side] < 0) continue;
        stencil.offsets[side] = neighbours[side] - i;
        stencil.weights[side] = 1;
      }
      fine.Append(stencil);
    }
    above = std::exchange(here, std::move(below));
  }
  levels_.push_back(std::move(fine));
  while (levels_.back().columns.size() > kCoarsestNodes)
    levels_.push_back(levels_.back().Coarsen());
}

void Membrane::AddStep(cv::Point pixel, cv::Point next, const cv::Vec4f& step,
                       Values& sources) const {
  if (const int i = levels_.front().IndexOf(pixel); i >= 0) sources[i] -= step;
  if (const int i = levels_.front().IndexOf(next); i >= 0) sources[i] += step;
}

void Membrane::Level::Sweep(bool forwards, const Values& sources, Values& values) const {
  const cv::Vec4f* source = sources.data();
  cv::Vec4f* value = values.data();
  for (size_t r = 0; r < runs.size(); ++r) {
    const auto [begin, end, stencil] = runs[forwards ? r : runs.size() - 1 - r];
    const Pull pull(stencil.offsets, stencil.weights);
    const cv::v_float32x4 share = cv::v_setall_f32(1 / stencil.diagonal);
    // Every other node, and then the rest, so that none waits for the one before it.
    for (const bool odd : {!forwards, forwards}) {
      for (int i = begin + (odd ? 1 : 0); i < end; i += 2)
        cv::v_store(value[i].val, pull.At(source[i], value + i) * share);
    }
  }
}

// A W-cycle, with a sweep forwards before the correction and one backwards after it.
void Membrane::Cycle(std::span<const Level> levels, const Values& sources, Values& values) {
  const Level& level = levels.front();
  level.Sweep(true, sources, values);
  if (levels.size() > 1) {
    Values residuals(levels[1].columns.size());
    Values correction(residuals.size());
    const int* parents = level.parents.data();
    cv::Vec4f* value = values.data();
    for (const auto& [begin, end, stencil] : level.runs) {
      const Pull pull(stencil.offsets, stencil.weights);
      const cv::v_float32x4 diagonal = cv::v_setall_f32(stencil.diagonal);
      for (int i = begin; i < end; ++i) {
        float* sum = residuals[parents[i]].val;
        cv::v_store(sum, cv::v_load(sum) + (pull.At(sources[i], value + i) -
                                            cv::v_load(value[i].val) * diagonal));
      }
    }
    // Scattered pixels merge slowly, and two visits would then double the work on each level.
    const int visits = 5 * residuals.size() <= 2 * values.size() ? 2 : 1;
    for (int visit = 0; visit < visits; ++visit) Cycle(levels.subspan(1), residuals, correction);
    const cv::v_float32x4 factor = cv::v_setall_f32(visits == 2 ? kOvercorrection : 1);
    for (size_t i = 0, count = values.size(); i < count; ++i) {
      cv::v_store(value[i].val,
                  cv::v_load(value[i].val) + cv::v_load(correction[parents[i]].val) * factor);
    }
  }
  level.Sweep(false, sources, values);
}

Membrane::Values Membrane::Solve(const Values& sources) const {
  Values values(sources.size());
  for (int cycle = 0; cycle < kCycles; ++cycle) Cycle(levels_, sources, values);
  return values;
}

}  // namespace texsynth
