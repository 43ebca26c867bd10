#include "engine/analysis/line_fans.h"

#include <algorithm>
#include <array>
#include <numbers>
#include <opencv2/imgproc.hpp>
#include <optional>

#include "engine/image/geometry.h"

namespace texsynth {
namespace {

constexpr double kDegree = std::numbers::pi / 180;

// Gradients are summed over blocks of this side, and an edgelet is 3x3 blocks.
constexpr int kBlock = 3;
// The least coherence of an edgelet's structure tensor. Corners and grain have less.
constexpr double kMinCoherence = 0.6;
// The convergences that are tried: this many steps of this size to each side of zero.
constexpr int kConvergenceSteps = 24;
constexpr double kConvergenceStep = 0.05;
// An edgelet belongs to a fan within the first angle, and is removed with the fan within the
// second.
constexpr double kInlierAngle = 3.5 * kDegree;
constexpr double kNeighbourAngle = 12 * kDegree;
// The least shares of the first fan, and of those that cross it. Edges in all directions give a
// fan of up to 0.08 by chance.
constexpr double kMinFirstShare = 0.1;
constexpr double kMinShare = 0.035;
// Edgelets must be this many times as dense within a fan as beside it. Flowing grain is less so.
constexpr double kMinContrast = 3;
// The parts of the picture whose disagreement gives the uncertainty, along each side.
constexpr int kParts = 4;

struct Edgelet {
  cv::Vec2d place;
  cv::Vec2d normal;
  double weight;
  // The angle of the edgelet's line in degrees, and the line's signed distance from the centre.
  float angle;
  float offset;
  int part;
};

// atan2 to within a third of a degree, in arithmetic that rounds the same on every processor.
double Arctangent(double y, double x) {
  const auto near = [](double ratio) { return ratio / (1 + 0.28086 * ratio * ratio); };
  return std::abs(y) <= std::abs(x) ? near(y / x) : std::numbers::pi / 2 - near(x / y);
}

// The structure tensor of each block: xx, xy and yy, over all colours.
cv::Mat_<cv::Vec3i> BlockTensors(const Features& picture) {
  Features smooth;
  cv::GaussianBlur(picture, smooth, {5, 5}, 0);
  cv::Mat_<cv::Vec3i> tensors(picture.size() / kBlock, cv::Vec3i());
  for (int y = 1; y < std::min(picture.rows - 1, tensors.rows * kBlock); ++y) {
    const uint8_t* above = smooth.ptr(y - 1);
    const uint8_t* row = smooth.ptr(y);
    const uint8_t* below = smooth.ptr(y + 1);
    for (int x = 1; x < std::min(picture.cols - 1, tensors.cols * kBlock); ++x) {
      cv::Vec3i& tensor = tensors(y / kBlock, x / kBlock);
      for (int i = 4 * x; i < 4 * x + 3; ++i) {
        // Scharr's filter, which favours no direction.
        const int falling = below[i + 4] - above[i - 4];
        const int rising = above[i + 4] - below[i - 4];
        const int across = 10 * (row[i + 4] - row[i - 4]) + 3 * (falling + rising);
        const int down = 10 * (below[i] - above[i]) + 3 * (falling - rising);
        tensor += cv::Vec3i(across * across, across * down, down * down);
      }
    }
  }
  return tensors;
}

// Weights are shares of all edges, the incoherent ones included.
std::vector<Edgelet> FindEdgelets(const Features& picture, const cv::Mat1b& usable) {
  const cv::Mat_<cv::Vec3i> tensors = BlockTensors(picture);
  cv::Mat1b known;
  cv::erode(usable, known, cv::Mat1b(4 * kBlock + 1, 4 * kBlock + 1, 1));
  const double side = std::max(picture.cols, picture.rows);
  std::vector<Edgelet> edgelets;
  double total = 1;
  for (int y = 2; y + 2 < tensors.rows; ++y) {
    for (int x = 2; x + 2 < tensors.cols; ++x) {
      if (known(y * kBlock + 1, x * kBlock + 1) == 0) continue;
      cv::Vec3d sum;
      for (int i = 0; i < 9; ++i)
        sum += static_cast<cv::Vec3d>(tensors(y + i / 3 - 1, x + i % 3 - 1));
      const double energy = sum[0] + sum[2];
      const cv::Vec2d doubled(sum[0] - sum[2], 2 * sum[1]);
      const double directed = std::sqrt(doubled.dot(doubled));
      total += std::sqrt(energy);
      if (directed <= kMinCoherence * energy) continue;
      const cv::Vec2d half = doubled[0] >= 0 ? cv::Vec2d(directed + doubled[0], doubled[1])
                                             : cv::Vec2d(doubled[1], directed - doubled[0]);
      cv::Vec2d along = cv::Vec2d(half[1], -half[0]) / std::sqrt(half.dot(half));
      // The angle is from -45 to 135 degrees.
      if (along[0] + along[1] < 0) along = -along;
      const cv::Vec2d normal(-along[1], along[0]);
      const cv::Vec2d place((x * kBlock + 1.5 - picture.cols / 2.0) / side,
                            (y * kBlock + 1.5 - picture.rows / 2.0) / side);
      edgelets.push_back({place, normal, std::sqrt(directed),
                          static_cast<float>(Arctangent(along[1], along[0]) / kDegree),
                          static_cast<float>(normal.dot(place) / kDegree),
                          y * kParts / tensors.rows * kParts + x * kParts / tensors.cols});
    }
  }
  for (Edgelet& edgelet : edgelets) edgelet.weight /= total;
  return edgelets;
}

// The sine of the angle between an edgelet and the fan's line through it.
double Residual(const Edgelet& edgelet, const LineFan& fan) {
  const cv::Vec2d line = fan.direction - fan.convergence * edgelet.place;
  return edgelet.normal.dot(line) / std::sqrt(line.dot(line) + 1e-9);
}

// A Hough transform over the direction and the convergence.
LineFan Vote(const std::vector<Edgelet>& edgelets) {
  // Bins of a degree, round the whole circle: the opposite direction has the opposite convergence.
  constexpr int kBins = 360;
  constexpr size_t kMaxVoters = 3000;
  const size_t stride = edgelets.size() / kMaxVoters + 1;
  const auto bin_of = [](const Edgelet& edgelet, float convergence) {
    const float sine = convergence * edgelet.offset;
    const float arcsine = sine * (1 + sine * sine * static_cast<float>(kDegree * kDegree / 6));
    return cvFloor(edgelet.angle + arcsine + kBins + 0.5F) % kBins;
  };
  LineFan best;
  int best_bin = 0;
  for (int step = 0; step <= kConvergenceSteps; ++step) {
    const auto convergence = static_cast<float>(step * kConvergenceStep);
    std::array<double, kBins> bins{};
    for (size_t i = 0; i < edgelets.size(); i += stride) {
      bins[bin_of(edgelets[i], convergence)] += edgelets[i].weight;
      bins[(bin_of(edgelets[i], -convergence) + kBins / 2) % kBins] += edgelets[i].weight;
    }
    for (int bin = 0; bin < kBins; ++bin) {
      double votes = 0;
      for (int d = -2; d <= 2; ++d) votes += (3 - std::abs(d)) * bins[Wrap(bin + d, kBins)];
      if (votes <= best.share) continue;
      best = {.convergence = convergence, .share = votes};
      best_bin = bin;
    }
  }
  // The cosine and sine of one degree.
  const cv::Matx22d turn(0.9998476951563913, -0.01745240643728351, 0.01745240643728351,
                         0.9998476951563913);
  best.direction = {1, 0};
  for (int i = 0; i < best_bin; ++i) best.direction = turn * best.direction;
  return best;
}

// Least squares with Tukey's weights. Also sets the uncertainty, by a jackknife over the parts.
void Refine(const std::vector<Edgelet>& edgelets, LineFan& fan) {
  constexpr int kRounds = 6;
  // The normal equations of a turn and a change of convergence: three products, two right sides.
  using Equations = cv::Vec<double, 5>;
  const auto solve = [](const Equations& e) {
    return cv::Vec2d(e[2] * e[3] - e[1] * e[4], e[0] * e[4] - e[1] * e[3]) /
           (e[0] * e[2] - e[1] * e[1] + 1e-12);
  };
  std::vector<Edgelet> near;
  std::ranges::copy_if(edgelets, std::back_inserter(near), [&](const Edgelet& edgelet) {
    return std::abs(Residual(edgelet, fan)) < 2 * kInlierAngle;
  });
  for (int round = 0; round < kRounds; ++round) {
    std::array<Equations, size_t{kParts} * kParts> parts;
    Equations all;
    const cv::Vec2d across(-fan.direction[1], fan.direction[0]);
    for (const Edgelet& edgelet : near) {
      const double residual = Residual(edgelet, fan);
      const double closeness = 1 - residual * residual / (kInlierAngle * kInlierAngle);
      if (closeness <= 0) continue;
      const double a = edgelet.normal.dot(across);
      const double b = -edgelet.normal.dot(edgelet.place);
      const double miss = -edgelet.normal.dot(fan.direction) - fan.convergence * b;
      parts[edgelet.part] += Equations(a * a, a * b, b * b, a * miss, b * miss) *
                             (edgelet.weight * closeness * closeness);
    }
    for (const Equations& part : parts) all += part;
    const cv::Vec2d change = solve(all);
    double variance = 0;
    for (const Equations& part : parts) {
      const double shift = solve(all - part)[1] - change[1];
      variance += shift * shift;
    }
    const cv::Vec2d turned = fan.direction + across * change[0];
    fan = {turned / std::sqrt(turned.dot(turned)), fan.convergence + change[1],
           std::sqrt(variance)};
  }
}

// Finds the strongest fan and removes its edgelets. Empty if they do not stand out from nearby
// directions.
std::optional<LineFan> ExtractFan(std::vector<Edgelet>& edgelets) {
  LineFan fan = Vote(edgelets);
  Refine(edgelets, fan);
  double beside = 0;
  std::erase_if(edgelets, [&](const Edgelet& edgelet) {
    const double residual = std::abs(Residual(edgelet, fan));
    if (residual >= kNeighbourAngle) return false;
    (residual < kInlierAngle ? fan.share : beside) += edgelet.weight;
    return true;
  });
  const double contrast =
      fan.share / kInlierAngle / (beside / (kNeighbourAngle - kInlierAngle) + 1e-9);
  return contrast >= kMinContrast ? std::optional(fan) : std::nullopt;
}

}  // namespace

bool LineFan::Converges() const {
  constexpr double kMinConvergence = 0.04;
  constexpr double kMinSignificance = 5;
  return std::abs(convergence) > std::max(kMinConvergence, kMinSignificance * uncertainty);
}

std::vector<LineFan> FindLineFans(const Features& picture, const cv::Mat1b& usable) {
  constexpr int kShortestSide = 48;
  constexpr size_t kMaxFans = 3;
  std::vector<LineFan> fans;
  if (ShortSide(picture.size()) < kShortestSide) return fans;
  std::vector<Edgelet> edgelets = FindEdgelets(picture, usable);
  while (fans.size() < kMaxFans) {
    const std::optional<LineFan> fan = ExtractFan(edgelets);
    if (!fan || fan->share < (fans.empty() ? kMinFirstShare : kMinShare)) break;
    fans.push_back(*fan);
  }
  return fans;
}

}  // namespace texsynth
