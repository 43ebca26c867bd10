#include "engine/methods/cooccurrence/centre_rule.h"

#include <algorithm>
#include <climits>
#include <cstdlib>
#include <utility>

#include "engine/image/features.h"
#include "engine/runtime/status.h"

namespace texsynth {

absl::StatusOr<CentreRule> CentreRule::Create(const Torus& torus, const Shape& shape,
                                              const Context& context) {
  CentreRule rule(torus, shape);
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(4, [&](int side) {
    rule.sides_[side] = Triangles(torus, shape[side], shape[(side + 1) % 4]);
  }));
  return rule;
}

Source CentreRule::Decide(const std::array<Source, 4>& corners, Random random) const {
  std::array<Source, 4> continued;
  for (int i = 0; i < 4; ++i) {
    continued[i] = SourceAt(torus_->Wrapped(PositionOf(corners[i]) - shape_[i]));
  }
  // The sample holds this very shape, so its centre has J = 4 and wins every tie.
  if (std::count(continued.begin(), continued.end(), continued[0]) == 4) return continued[0];
  return Vote(corners, continued, random);
}

Source CentreRule::Vote(const std::array<Source, 4>& corners,
                        const std::array<Source, 4>& continued, Random random) const {
  const int level_count = torus_->level_count;
  std::array<uint8_t, 256> support = {};  // J(k)
  std::array<Source, 256> pixels;
  std::copy(torus_->examples.begin(), torus_->examples.end(), pixels.begin());
  int corner_sum = 0;
  for (int side = 0; side < 4; ++side) {
    const int level = Level(corners[side]);
    corner_sum += level;
    for (const Triangles::Apex& apex : sides_[side].Apexes(level, Level(corners[(side + 1) % 4]))) {
      ++support[apex.level];
      pixels[apex.level] = apex.position;
    }
  }
  const int greatest = *std::max_element(support.begin(), support.begin() + level_count);

  int nearest = -1;
  for (int k = 0; greatest <= 1 && k < level_count; ++k) {
    if (support[k] != greatest || pixels[k] == kNoSource) continue;
    if (nearest < 0 || std::abs(4 * k - corner_sum) < std::abs(4 * nearest - corner_sum))
      nearest = k;
  }
  const auto wins = [&](int k) { return greatest <= 1 ? k == nearest : support[k] == greatest; };

  // The largest squares all have the same corners. Matching those would give them all the same
  // centre, which would outvote the other seeds and leave a plain tiling.
  const bool far = 8 * shape_[2].y >= std::min(torus_->levels.rows, torus_->levels.cols);
  Source best = kNoSource;
  std::pair<int, int> least = {INT_MAX, INT_MAX};
  const auto offer = [&](Source pixel) {
    const auto corners_continued = std::count(continued.begin(), continued.end(), pixel);
    const std::pair<int, int> cost(4 - corners_continued,
                                   far ? random.Below(INT_MAX) : Mismatch(pixel, corners));
    if (cost >= least) return;
    least = cost;
    best = pixel;
  };
  for (const Source pixel : continued) {
    if (pixel != best && wins(Level(pixel))) offer(pixel);
  }
  if (best != kNoSource) return best;
  for (int k = 0; k < level_count; ++k) {
    if (wins(k)) offer(pixels[k]);
  }
  return best;
}

int CentreRule::Mismatch(Source centre, const std::array<Source, 4>& corners) const {
  int sum = 0;
  for (int i = 0; i < 4; ++i) {
    sum += SquaredDifference(torus_->features(torus_->Wrapped(PositionOf(centre) + shape_[i])),
                             torus_->features(PositionOf(corners[i])));
  }
  return sum;
}

}  // namespace texsynth
