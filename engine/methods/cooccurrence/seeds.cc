#include "engine/methods/cooccurrence/seeds.h"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <numeric>
#include <utility>
#include <vector>

#include "engine/image/features.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Repeats levels if the sample has fewer than four.
std::array<int, 4> CommonestLevels(const Torus& torus) {
  const std::vector<int64_t>& counts = torus.histogram;
  std::vector<int> ranked(counts.size());
  std::iota(ranked.begin(), ranked.end(), 0);
  std::erase_if(ranked, [&](int level) { return counts[level] == 0; });
  std::stable_sort(ranked.begin(), ranked.end(),
                   [&](int a, int b) { return counts[a] > counts[b]; });
  std::array<int, 4> levels;
  for (size_t i = 0; i < 4; ++i) levels[i] = ranked[i % ranked.size()];
  return levels;
}

// What a planted seed would put at the place of a new one, and which way it lies from there.
struct Neighbor {
  cv::Point continued;
  cv::Point direction;
};

// Pixels near the new seed, as offsets from it, with what its neighbours would put there.
using Probes = std::vector<std::pair<cv::Point, cv::Vec4b>>;

// Two seeds' regions meet about halfway between them.
Probes ProbeBorders(const Torus& torus, const std::vector<Neighbor>& neighbors, int step,
                    Random& random) {
  Probes probes;
  for (int i = 0; i < std::min(step, 256); ++i) {
    for (const auto& [continued, direction] : neighbors) {
      const int along = random.Between(-step / 2, step / 2);
      const int across = random.Between(step / 4, step * 3 / 4);
      const cv::Point offset = direction * across + cv::Point(direction.y, direction.x) * along;
      probes.emplace_back(offset, torus.features(torus.Wrapped(continued + offset)));
    }
  }
  return probes;
}

bool NearlyContinues(const Torus& torus, cv::Point position, const Neighbor& neighbor) {
  const cv::Size size = torus.levels.size();
  const cv::Point radius(size / 8);
  const cv::Point shift = torus.Wrapped(position - neighbor.continued + radius);
  return shift.x <= 2 * radius.x && shift.y <= 2 * radius.y;
}

Source ChooseSeed(const Torus& torus, int level, const std::vector<Neighbor>& neighbors, int step,
                  Random random) {
  const Probes probes = ProbeBorders(torus, neighbors, step, random);
  Source best = torus.examples[level];
  int64_t least = INT64_MAX;
  // The count is proportional to the step, so that seeds take a fixed share of the run time.
  const int candidates = std::min(4 * step, 1024);
  for (int tries = 0, compared = 0; tries < 64 * candidates && compared < candidates; ++tries) {
    const int x = random.Below(torus.levels.cols);
    cv::Point position(x, random.Below(torus.levels.rows));
    // Planks and courses only line up with a neighbour's in its very column or row.
    if (!neighbors.empty()) {
      const cv::Point in_line = torus.Wrapped(neighbors[tries % neighbors.size()].continued);
      const int axis = random.Below(4);
      if (axis == 0) position.x = in_line.x;
      if (axis == 1) position.y = in_line.y;
    }
    if (torus.levels(position) != level ||
        std::any_of(neighbors.begin(), neighbors.end(),
                    [&](const Neighbor& n) { return NearlyContinues(torus, position, n); })) {
      continue;
    }
    ++compared;
    int64_t error = 0;
    for (auto probe = probes.begin(); probe != probes.end() && error < least; ++probe) {
      error +=
          SquaredDifference(torus.features(torus.Wrapped(position + probe->first)), probe->second);
    }
    if (error < least) {
      least = error;
      best = SourceAt(position);
    }
  }
  return best;
}

}  // namespace

absl::StatusOr<SourceMap> PlantSeeds(const Torus& torus, cv::Size grid, int step,
                                     const Context& context) {
  const std::array<int, 4> commonest = CommonestLevels(torus);
  SourceMap seeds(grid, kNoSource);
  for (int y = 0; y < grid.height; ++y) {
    for (int x = 0; x < grid.width; ++x) {
      TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(1.0 * y / grid.height));
      std::array<int, 4> levels = commonest;
      Random order = context.RandomAt(x / 2, y / 2, 0);
      for (int i = 3; i > 0; --i) std::swap(levels[i], levels[order.Below(i + 1)]);
      std::vector<Neighbor> neighbors;
      for (const cv::Point way : {cv::Point(-1, 0), {0, -1}, {1, 0}, {0, 1}}) {
        const Source seed = seeds(Wrap(y + way.y, grid.height), Wrap(x + way.x, grid.width));
        if (seed != kNoSource) neighbors.push_back({PositionOf(seed) - way * step, way});
      }
      seeds(y, x) =
          ChooseSeed(torus, levels[y % 2 * 2 + x % 2], neighbors, step, context.RandomAt(x, y, 1));
    }
  }
  return seeds;
}

}  // namespace texsynth
