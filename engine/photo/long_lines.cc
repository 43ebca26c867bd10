#include "engine/photo/long_lines.h"

#include <algorithm>
#include <array>
#include <numbers>
#include <opencv2/imgproc.hpp>
#include <optional>

#include "engine/analysis/reduction.h"
#include "engine/photo/least_squares.h"

namespace texsynth {
namespace {

constexpr int kLongestSide = 352;
constexpr int kShortestSide = 48;
// The normals of lines are tried in this many steps of half a degree.
constexpr int kAngles = 360;
constexpr double kAngleStep = std::numbers::pi / kAngles;
// An edge votes for the lines within this many steps of its own direction. With any direction, the
// corners of bricks would line up along diagonals.
constexpr int kVotingSteps = 36;
// The convergences that are tried: this many steps of this size to each side of zero.
constexpr int kConvergenceSteps = 70;
constexpr double kConvergenceStep = 0.02;
// A line that is turned from the fan's central one by more than this sine is nearly its horizon.
constexpr double kMaxSine = 0.75;
// A fan holds the lines that miss it by less than the first number of steps. Those up to the second
// are beside it, and those up to the third can be in no other.
constexpr double kToleranceSteps = 4;
constexpr double kBesideSteps = 24;
constexpr double kSeparationSteps = 50;
// A fan must have this share of the edges' energy, as if from this many equal lines. Faint lines
// must be many, so the product of the two has a bound too.
constexpr double kMinShare = 0.0006;
constexpr double kMinLines = 3;
constexpr double kMinEvidence = 0.005;
// It must be this many times as dense as the lines beside it.
constexpr double kMinContrast = 6;

// The unit vector at each of the angles.
const std::array<cv::Vec2d, kAngles>& Normals() {
  static const auto normals = [] {
    // The cosine and sine of one step.
    const cv::Matx22d turn(0.9999619230641713, -0.008726535498373935, 0.008726535498373935,
                           0.9999619230641713);
    std::array<cv::Vec2d, kAngles> table = {{{1, 0}}};
    for (int i = 1; i < kAngles; ++i) table[i] = turn * table[i - 1];
    return table;
  }();
  return normals;
}

// The angle, in steps, whose sine is `sine`. It is exact to a step up to a sine of 0.75.
double ArcsineSteps(double sine) {
  const double s = sine * sine;
  return sine * (1 + s * (1. / 6 + s * (3. / 40 + s * 0.07))) / kAngleStep;
}

struct Edge {
  // From the picture's centre, in pixels.
  cv::Vec2f place;
  // The angle of its normal, in steps.
  int angle;
  // From 0 to 1, relative to the edges around it. So faint joints count as much as bold cracks.
  float strength;
};

// One for each pixel of `known`, from the structure tensor over brightness and opponent colours.
std::vector<Edge> FindEdges(const Features& picture, const cv::Mat1b& known) {
  Features smooth;
  cv::GaussianBlur(picture, smooth, {5, 5}, 0);
  cv::Mat4s across;
  cv::Mat4s down;
  cv::Scharr(smooth, across, CV_16S, 1, 0);
  cv::Scharr(smooth, down, CV_16S, 0, 1);
  const auto opponents = [](const cv::Vec4s& v) {
    return cv::Vec3i(v[0] + 2 * v[1] + v[2], 6 * (v[0] - v[1]), 2 * (v[0] + v[1] - 2 * v[2])) / 8;
  };
  // The tensor's anisotropic part, which is a vector at twice the normal's angle.
  cv::Mat2i doubled(picture.size());
  for (int i = 0; i < picture.size().area(); ++i) {
    const cv::Vec3i x = opponents(across(i));
    const cv::Vec3i y = opponents(down(i));
    doubled(i) = {x.dot(x) - y.dot(y), 2 * x.dot(y)};
  }
  cv::boxFilter(doubled, doubled, -1, {3, 3}, {-1, -1}, /*normalize=*/false);
  cv::Mat1i slopes(picture.size());
  for (int i = 0; i < picture.size().area(); ++i) {
    const cv::Vec2d vector = doubled(i);
    slopes(i) = known(i) == 0 ? 0 : cvRound(std::sqrt(std::sqrt(vector.dot(vector))));
  }
  constexpr int kSurround = 41;
  constexpr float kNoiseSlope = 15;
  cv::Mat1i sums;
  cv::Mat1i counts;
  cv::boxFilter(slopes, sums, CV_32S, {kSurround, kSurround}, {-1, -1}, false);
  cv::boxFilter(known & 1, counts, CV_32S, {kSurround, kSurround}, {-1, -1}, false);
  std::vector<Edge> edges;
  for (int y = 0; y < picture.rows; ++y) {
    for (int x = 0; x < picture.cols; ++x) {
      if (known(y, x) == 0) continue;
      const cv::Vec2d vector = doubled(y, x);
      // Twice the angle runs round the whole circle, of which the table holds the first half.
      const cv::Vec2d upper = vector[1] < 0 ? -vector : vector;
      const auto steps =
          std::ranges::partition_point(Normals(),
                                       [&](const cv::Vec2d& normal) {
                                         return normal[0] * upper[1] > normal[1] * upper[0];
                                       }) -
          Normals().begin();
      const auto slope = static_cast<float>(slopes(y, x));
      const float usual = static_cast<float>(sums(y, x)) / static_cast<float>(counts(y, x));
      edges.push_back({cv::Vec2d(x - (picture.cols - 1) / 2.0, y - (picture.rows - 1) / 2.0),
                       static_cast<int>(steps + (vector[1] < 0 ? kAngles : 0)) / 2 % kAngles,
                       slope / (slope + 2 * usual + kNoiseSlope)});
    }
  }
  return edges;
}

// A box filter of that `radius`, applied twice.
std::vector<float> Blurred(std::vector<float> values, int radius) {
  const int count = static_cast<int>(values.size());
  std::vector<double> sums(count + 1);
  for (int pass = 0; pass < 2; ++pass) {
    for (int i = 0; i < count; ++i) sums[i + 1] = sums[i] + values[i];
    for (int i = 0; i < count; ++i) {
      values[i] = static_cast<float>(
          (sums[std::min(count, i + radius + 1)] - sums[std::max(0, i - radius)]) /
          (2 * radius + 1));
    }
  }
  return values;
}

struct Line {
  // The angle of its normal, in steps.
  double angle;
  // Its signed distance from the centre, in units of the picture's longer side.
  double offset;
  // Its share of the edges' energy.
  double share;
};

// For each line, the square of how far its edges exceed those of the parallel lines around it.
class HoughTransform {
 public:
  HoughTransform(const std::vector<Edge>& edges, cv::Size size, Runner& runner)
      : side_(std::max(size.width, size.height)),
        reach_(cvCeil(std::sqrt(size.width * size.width + size.height * size.height) / 2) + 2),
        energies_(kAngles, 2 * reach_ + 1) {
    constexpr int kSurroundRadius = 9;
    // The lengths of lines change slowly with their angle.
    constexpr int kStepsPerLength = 8;
    std::vector<std::vector<Edge>> by_angle(kAngles);
    float total = 1;
    for (const Edge& edge : edges) {
      by_angle[edge.angle].push_back(edge);
      total += edge.strength * edge.strength;
    }
    runner.For(kAngles / kStepsPerLength + 1, [&](int group) {
      const int middle = group * kStepsPerLength;
      std::vector<float> lengths(energies_.cols);
      for (const Edge& edge : edges) Vote(edge, std::min(middle, kAngles - 1), 1, lengths);
      lengths = Blurred(lengths, 1);
      const std::vector<float> lengths_around = Blurred(lengths, kSurroundRadius);
      const int end = std::min(middle + kStepsPerLength / 2, kAngles);
      for (int angle = std::max(middle - kStepsPerLength / 2, 0); angle < end; ++angle) {
        std::vector<float> votes(energies_.cols);
        for (int turn = -kVotingSteps; turn <= kVotingSteps; ++turn) {
          const float weight = 1 - static_cast<float>(turn * turn) / (kVotingSteps * kVotingSteps);
          for (const Edge& edge : by_angle[Wrap(angle + turn, kAngles)])
            Vote(edge, angle, weight * edge.strength, votes);
        }
        votes = Blurred(votes, 1);
        const std::vector<float> around = Blurred(votes, kSurroundRadius);
        for (int i = 0; i < energies_.cols; ++i) {
          const float excess =
              std::max(0.F, votes[i] - around[i] * lengths[i] / (lengths_around[i] + 1));
          energies_(angle, i) =
              excess * excess / (lengths[i] + static_cast<float>(side_) / 8) / total;
        }
      }
    });
  }

  // The local maxima. A line that is cut short also has a long ridge, which must not count again.
  std::vector<Line> Lines() const {
    std::vector<Line> lines;
    for (int angle = 0; angle < kAngles; ++angle) {
      for (int offset = kPeakRadius - reach_; offset <= reach_ - kPeakRadius; ++offset) {
        if (!IsPeak(angle, offset)) continue;
        const double peak = At(angle, offset);
        const double before = At(angle - 1, offset);
        const double after = At(angle + 1, offset);
        lines.push_back(
            {angle + (after - before) / (2 * (2 * peak - before - after)), offset / side_, peak});
      }
    }
    return lines;
  }

 private:
  static constexpr int kPeakRadius = 2;

  void Vote(const Edge& edge, int angle, float weight, std::vector<float>& lines) const {
    const float at = edge.place.dot(normals_[angle]) + static_cast<float>(reach_);
    const int first = static_cast<int>(at);
    const float rest = weight * (at - static_cast<float>(first));
    lines[first] += weight - rest;
    lines[first + 1] += rest;
  }

  // Half a turn gives the same line with the opposite offset.
  float At(int angle, int offset) const {
    const bool is_turned = angle < 0 || angle >= kAngles;
    return energies_(angle < 0   ? angle + kAngles
                     : is_turned ? angle - kAngles
                                 : angle,
                     reach_ + (is_turned ? -offset : offset));
  }

  bool IsPeak(int angle, int offset) const {
    constexpr float kLeastEnergy = 1e-5F;
    if (At(angle, offset) < kLeastEnergy) return false;
    for (int turn = -2 * kPeakRadius; turn <= 2 * kPeakRadius; ++turn) {
      for (int shift = -kPeakRadius; shift <= kPeakRadius; ++shift) {
        if ((turn != 0 || shift != 0) && At(angle + turn, offset + shift) >= At(angle, offset))
          return false;
      }
    }
    return true;
  }

  const std::vector<cv::Vec2f> normals_{Normals().begin(), Normals().end()};
  double side_;
  int reach_;
  // A row for each angle, and a column for each offset from -reach_ on.
  cv::Mat1f energies_;
};

// The lines' shares by the angle that each one's fan would have at the centre, if it had that
// `convergence`.
std::vector<float> SharesByAngle(const std::vector<Line>& lines, double convergence) {
  // The opposite normal has the opposite convergence, so each line is tried with both.
  std::vector<float> shares(kAngles);
  for (const Line& line : lines) {
    for (const int side : {1, -1}) {
      const double sine = convergence * line.offset * side;
      if (std::abs(sine) > kMaxSine) continue;
      const double centre = line.angle + (side < 0 ? kAngles : 0) - ArcsineSteps(sine);
      for (int angle = cvCeil(centre - kToleranceSteps); angle < centre + kToleranceSteps;
           ++angle) {
        const double miss = (angle - centre) / kToleranceSteps;
        if (const int bin = Wrap(angle, 2 * kAngles); bin < kAngles)
          shares[bin] += static_cast<float>(line.share * (1 - miss * miss));
      }
    }
  }
  return shares;
}

// A fan as the Hough transform has it.
struct Curve {
  // The angle of the normal at the centre, in steps.
  int angle = 0;
  double convergence = 0;

  // `line` with the one of its two normals that is nearer to the fan's.
  Line Facing(const Line& line) const {
    if (std::abs(line.angle - angle) <= kAngles / 2.0) return line;
    return {line.angle + (line.angle < angle ? kAngles : -kAngles), -line.offset, line.share};
  }

  // By how many steps `line` is turned from the fan's line at its offset.
  double Miss(const Line& line) const {
    const Line facing = Facing(line);
    const double sine = convergence * facing.offset;
    return std::abs(sine) > kMaxSine ? kAngles : facing.angle - angle - ArcsineSteps(sine);
  }
};

// The curve through the most energy. The least convergence wins a tie.
Curve Strongest(const std::vector<Line>& lines) {
  Curve best;
  float most = 0;
  for (int i = 0; i <= 2 * kConvergenceSteps; ++i) {
    const int steps = (i + 1) / 2;
    const double convergence = (i % 2 == 0 ? steps : -steps) * kConvergenceStep;
    const std::vector<float> shares = SharesByAngle(lines, convergence);
    const auto peak = std::ranges::max_element(shares);
    if (*peak <= most) continue;
    most = *peak;
    best = {static_cast<int>(peak - shares.begin()), convergence};
  }
  return best;
}

// Fits a fan to the lines near `curve`, whose scatter gives its uncertainty. Empty if they are few,
// or do not stand out from those beside them.
std::optional<LineFan> FitFan(const std::vector<Line>& lines, const Curve& curve) {
  LeastSquares<2> fit;
  double squared_shares = 1e-30;
  double beside = 0;
  for (const Line& line : lines) {
    const double miss = curve.Miss(line);
    if (std::abs(miss) < kToleranceSteps) {
      const double offset = curve.Facing(line).offset;
      const double sine = curve.convergence * offset;
      fit.Add({1, offset / std::sqrt(1 - sine * sine)}, miss * kAngleStep, line.share);
      squared_shares += line.share * line.share;
    } else if (std::abs(miss) < kBesideSteps) {
      beside += line.share;
    }
  }
  const double share = fit.products(0, 0);
  const double count = share * share / squared_shares;
  const double contrast =
      share / kToleranceSteps / (beside / (kBesideSteps - kToleranceSteps) + 1e-9);
  if (share < kMinShare || count < kMinLines || share * count < kMinEvidence ||
      contrast < kMinContrast)
    return std::nullopt;
  const cv::Vec2d change = fit.Solve(2, 1e-4);
  const double spread = fit.products(1, 1) - fit.products(0, 1) * fit.products(0, 1) / share;
  const double scatter = std::max(0.0, fit.ErrorOf(change));
  const cv::Vec2d normal = Normals()[curve.angle];
  const cv::Vec2d direction = cv::Vec2d(-normal[1], normal[0]) - normal * change[0];
  return LineFan{.direction = direction / std::sqrt(direction.dot(direction)),
                 .convergence = curve.convergence + change[1],
                 .uncertainty = std::sqrt(scatter / (spread + 1e-12) / (count - 2)),
                 .share = share};
}

}  // namespace

std::vector<LineFan> FindLongLines(const Features& picture, const cv::Mat1b& usable,
                                   Runner& runner) {
  constexpr int kMaxFans = 3;
  const Reduction reduction(picture.size(), kLongestSide);
  if (reduction.factor() < 1 || ShortSide(reduction.size()) < kShortestSide) return {};
  cv::Mat1b known;
  cv::erode(reduction.Nearest(usable), known, cv::Mat1b(7, 7, 1), {-1, -1}, 1, cv::BORDER_CONSTANT,
            0);
  std::vector<Line> lines =
      HoughTransform(FindEdges(reduction.Mean(picture), known), reduction.size(), runner).Lines();
  std::vector<LineFan> fans;
  for (int tried = 0; tried < kMaxFans; ++tried) {
    const Curve curve = Strongest(lines);
    if (const std::optional<LineFan> fan = FitFan(lines, curve)) fans.push_back(*fan);
    std::erase_if(lines,
                  [&](const Line& line) { return std::abs(curve.Miss(line)) < kSeparationSteps; });
  }
  return fans;
}

}  // namespace texsynth
