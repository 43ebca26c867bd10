#include "engine/methods/auto/cells/usage.h"

#include <algorithm>
#include <cmath>

#include "engine/image/quantile.h"

namespace texsynth {
namespace {

// Copies this many stone sizes apart are seen together.
constexpr double kNearby = 1.5;
constexpr double kNearPenalty = 2;

// The penalty grows with the square of a cell's excess copies, so that it outweighs the fit of a
// cell that suits every outline. A cell whose share is 0 would also get this much for each.
constexpr double kSquaredPenalty = 2;
constexpr double kLandmarkPenalty = 5;

// A cell is compared with this many others. Its rarity is the distance to the one at this rank.
constexpr size_t kReferences = 64;
constexpr double kRankOfRarity = 0.06;
constexpr float kLeastVisibleDistance = 3;
// Up to this multiple of the median rarity a cell is ordinary. Beyond it, its share falls with the
// square of the excess.
constexpr float kOrdinaryRarity = 1.3F;
constexpr float kLeastShare = 0.45F;
// The eye finds a hue again sooner than a tone.
constexpr float kHueWeight = 2;

// The mean over a stone of its brightness, two hues and the fourth feature; then their deviations.
using Look = cv::Vec<float, 8>;

Look LookOf(const CellLibrary& library, int label, const Features& features) {
  constexpr int kProbesAcross = 12;
  const cv::Rect box = library.cells()[label].box;
  cv::Vec4f sum;
  cv::Vec4f squares;
  float count = 0;
  for (int y = box.y; y < box.br().y; y += box.height / kProbesAcross + 1) {
    for (int x = box.x; x < box.br().x; x += box.width / kProbesAcross + 1) {
      if (library.LabelAt(cv::Point(x, y)) != label || library.DistanceAt({x, y}) > 0) continue;
      const cv::Vec4f pixel = features(y, x);
      const cv::Vec4f opponents((pixel[0] + pixel[1] + pixel[2]) / 3,
                                kHueWeight * (pixel[0] - pixel[1]),
                                kHueWeight * (pixel[1] - pixel[2]), pixel[3]);
      sum += opponents;
      squares += opponents.mul(opponents);
      ++count;
    }
  }
  Look look;
  for (int c = 0; c < 4 && count > 0; ++c) {
    look[c] = sum[c] / count;
    look[4 + c] = std::sqrt(std::max(squares[c] / count - look[c] * look[c], 0.F));
  }
  return look;
}

}  // namespace

std::vector<float> SharesOfCells(const CellLibrary& library, const Features& features) {
  const std::vector<int>& whole = library.whole();
  std::vector<float> shares(whole.size(), 1);
  if (whole.size() < 3) return shares;
  std::vector<Look> looks(whole.size());
  std::ranges::transform(whole, looks.begin(),
                         [&](int label) { return LookOf(library, label, features); });
  std::vector<float> rarities(whole.size());
  std::vector<float> distances;
  for (size_t i = 0; i < looks.size(); ++i) {
    distances.clear();
    for (size_t k = 0; k < looks.size(); k += looks.size() / kReferences + 1) {
      if (k != i) distances.push_back((looks[i] - looks[k]).dot(looks[i] - looks[k]));
    }
    rarities[i] = std::sqrt(Quantile(distances, kRankOfRarity));
  }
  const float ordinary = kOrdinaryRarity * (Quantile(rarities, 0.5) + kLeastVisibleDistance);
  std::ranges::transform(rarities, shares.begin(), [&](float rarity) {
    return rarity <= ordinary ? 1 : std::max(ordinary * ordinary / (rarity * rarity), kLeastShare);
  });
  return shares;
}

CellUsage::CellUsage(const CellLibrary& library, cv::Size period)
    : library_(library),
      period_(period),
      blocks_(std::max(1, static_cast<int>(period.width / (kNearby * library.size()))),
              std::max(1, static_cast<int>(period.height / (kNearby * library.size())))),
      per_cell_(1.0 / static_cast<double>(library.whole().size())),
      counts_(library.cells().size()),
      shown_(blocks_.area()) {}

cv::Point CellUsage::BlockOf(const cv::Vec2d& place) const {
  return {cvFloor(place[0] * blocks_.width / period_.width),
          cvFloor(place[1] * blocks_.height / period_.height)};
}

void CellUsage::Add(int label, const cv::Vec2d& place) {
  shown_[IndexOf(BlockOf(place))].push_back(label);
  ++counts_[label];
  mean_ += per_cell_;
}

double CellUsage::Penalty(int label, const cv::Vec2d& place) const {
  const cv::Point block = BlockOf(place);
  ptrdiff_t near = 0;
  for (int i = 0; i < 9 && counts_[label] > 0; ++i)
    near += std::ranges::count(shown_[IndexOf(block + cv::Point(i % 3 - 1, i / 3 - 1))], label);
  const double share = library_.cells()[label].share;
  const double excess = counts_[label] / (share * std::max(mean_, 1.0)) - 1;
  return excess +
         (excess > 0 ? (kSquaredPenalty * excess + kLandmarkPenalty * (1 - share)) * excess : 0) +
         kNearPenalty * static_cast<double>(near);
}

}  // namespace texsynth
