#include "engine/methods/auto/pattern.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>
#include <optional>

#include "engine/image/source_map.h"
#include "engine/methods/auto/autocorrelation.h"

namespace texsynth {
namespace {

constexpr double kShortestPeriod = 4;

double Cross(cv::Vec2d a, cv::Vec2d b) { return a[0] * b[1] - a[1] * b[0]; }
double Length(cv::Vec2d v) { return std::sqrt(v.dot(v)); }

// A line family's ridge in the autocorrelation.
class Ridge {
 public:
  Ridge(const Autocorrelation& correlation, cv::Vec2d direction)
      : correlation_(&correlation), along_(direction / Length(direction)) {}

  cv::Vec2d normal() const { return {-along_[1], along_[0]}; }

  // The mean correlation far along the lines and `offset` across them; only lines that persist
  // contribute. Empty if that is out of reach.
  std::optional<double> At(double offset) const {
    const cv::Size reach = correlation_->reach();
    const double farthest = 0.9 * std::min(reach.width, reach.height);
    constexpr int kSteps = 24;
    double sum = 0;
    int count = 0;
    for (int i = -kSteps; i <= kSteps; ++i) {
      const cv::Vec2d shift = along_ * (farthest * i / kSteps) + normal() * offset;
      if (std::abs(i) < kSteps / 5 || (offset == 0 && i < 0) || !correlation_->Covers(shift))
        continue;
      sum += correlation_->At(shift);
      ++count;
    }
    if (count < kSteps / 2) return std::nullopt;
    return sum / count;
  }

  // At each whole offset from 0 on.
  std::vector<double> Profile() const {
    std::vector<double> profile;
    while (const auto value = At(static_cast<double>(profile.size()))) profile.push_back(*value);
    return profile;
  }

 private:
  const Autocorrelation* correlation_;
  cv::Vec2d along_;
};

double Interpolate(const std::vector<double>& profile, double offset) {
  const auto index = static_cast<size_t>(offset);
  if (index + 1 >= profile.size()) return 0;
  return profile[index] +
         (profile[index + 1] - profile[index]) * (offset - static_cast<double>(index));
}

// The shortest spacing whose multiples match nearly as well as any; 0 if none does well.
double PeriodOf(const std::vector<double>& profile) {
  const double end = static_cast<double>(profile.size()) - 1;
  std::vector<std::pair<double, double>> scores;
  double best = 0;
  for (double period = kShortestPeriod; period < end * 0.55; period *= 1.002) {
    // Hand-laid courses vary by an eighth of their spacing or so.
    const auto around = [&](double offset) {
      double sum = 0;
      for (int i = -2; i <= 2; ++i) sum += Interpolate(profile, std::abs(offset + i * period / 20));
      return sum;
    };
    const int count = static_cast<int>(end / period);
    // Half the true period scores too, but does not match at its own first step.
    if (around(period) < around(2 * period) / 3) continue;
    double sum = 0;
    for (int n = 1; n <= count; ++n)
      sum += around(n * period) - std::max(0.0, around((n - 0.5) * period));
    // A few matches may be chance, so they count for less than many.
    scores.emplace_back(period, sum / (count + 1) / std::max(around(0), 2 * profile[0]));
    best = std::max(best, scores.back().second);
  }
  if (best < 0.48) return 0;
  auto peak = std::ranges::find_if(scores, [&](const auto& s) { return s.second > 0.8 * best; });
  while (peak + 1 != scores.end() && peak[1].second >= peak->second) ++peak;
  return peak->first;
}

// Finds the strongest lines that cross those `known`, and takes what they explain out of
// `correlation`: they match at any shift along them, and would hide all else.
std::optional<Lines> ExtractLines(Autocorrelation& correlation, const std::vector<Lines>& known) {
  constexpr int kSlopes = 256;
  std::optional<Ridge> best;
  double strength = 1.6 * correlation.noise();
  for (int i = -kSlopes; i < kSlopes; ++i) {
    for (const cv::Vec2d& direction : {cv::Vec2d(kSlopes, i), cv::Vec2d(-i, kSlopes)}) {
      const Ridge ridge(correlation, direction);
      if (!known.empty() && std::abs(Cross(ridge.normal(), known[0].normal)) < 0.5) continue;
      if (const double value = ridge.At(0).value_or(0); value > strength) {
        strength = value;
        best = ridge;
      }
    }
  }
  if (!best) return std::nullopt;
  const cv::Vec2d normal = best->normal();
  const std::vector<double> profile = best->Profile();
  correlation.Subtract(
      [&](cv::Vec2d shift) { return Interpolate(profile, std::abs(shift.dot(normal))); });
  return Lines{normal, PeriodOf(profile) * correlation.reduction(), strength};
}

class LatticeFinder {
 public:
  explicit LatticeFinder(const Autocorrelation& correlation) : correlation_(correlation) {}

  std::optional<cv::Matx22d> Find() const {
    const std::vector<cv::Vec2d> peaks = ShortPeaks();
    std::vector<std::pair<double, cv::Matx22d>> bases;
    double best = 0;
    for (size_t i = 0; i < peaks.size(); ++i) {
      for (size_t j = 0; j < i; ++j) {
        const cv::Vec2d a = peaks[j];
        const cv::Vec2d b = peaks[i];
        // Every lattice has a basis that is this near to square.
        if (std::abs(a.dot(b)) > 0.6 * a.dot(a)) continue;
        const cv::Matx22d basis = Refined({a[0], b[0], a[1], b[1]});
        bases.emplace_back(Contrast(basis), basis);
        best = std::max(best, bases.back().first);
      }
    }
    if (best < 0.8 * correlation_.noise()) return std::nullopt;
    std::erase_if(bases, [&](const auto& basis) { return basis.first < 0.7 * best; });
    return std::ranges::min(
               bases, {}, [](const auto& basis) { return std::abs(cv::determinant(basis.second)); })
        .second;
  }

 private:
  double At(cv::Vec2d shift) const {
    return correlation_.Covers(shift) ? correlation_.At(shift) : 0;
  }

  // The shortest of the shifts that match clearly better than all around them.
  std::vector<cv::Vec2d> ShortPeaks() const {
    const cv::Size reach = correlation_.reach();
    std::vector<std::pair<double, cv::Vec2d>> peaks;
    double highest = 0;
    for (int y = 0; y < reach.height; ++y) {
      for (int x = y == 0 ? 1 : 1 - reach.width; x < reach.width; ++x) {
        const cv::Vec2d shift(x, y);
        const double value = At(shift);
        if (value < 0.6 * correlation_.noise() || Length(shift) < kShortestPeriod) continue;
        if (Climb(shift, 3) != shift) continue;
        peaks.emplace_back(value, shift);
        highest = std::max(highest, value);
      }
    }
    std::vector<cv::Vec2d> shifts;
    for (const auto& [value, shift] : peaks) {
      if (value > 0.4 * highest) shifts.push_back(shift);
    }
    std::ranges::stable_sort(shifts, {}, Length);
    shifts.resize(std::min<size_t>(shifts.size(), 16));
    return shifts;
  }

  // The best whole shift within `radius` of `shift`.
  cv::Vec2d Climb(cv::Vec2d shift, int radius) const {
    const cv::Vec2d centre(cvRound(shift[0]), cvRound(shift[1]));
    cv::Vec2d best = centre;
    double highest = At(best);
    for (int y = -radius; y <= radius; ++y) {
      for (int x = -radius; x <= radius; ++x) {
        if (const double value = At(centre + cv::Vec2d(x, y)); value > highest) {
          highest = value;
          best = centre + cv::Vec2d(x, y);
        }
      }
    }
    return best;
  }

  // Calls `visit` with the coordinates of each covered lattice point, of one half plane, up to
  // `order` steps away.
  template <typename Visit>
  void ForPoints(const cv::Matx22d& basis, cv::Vec2d offset, int order, const Visit& visit) const {
    for (int j = 0; j <= order; ++j) {
      for (int i = -order; i <= order; ++i) {
        const cv::Vec2d point = cv::Vec2d(i, j) + offset;
        if ((point[1] > 0 || point[0] > 0) && correlation_.Covers(basis * point)) visit(point);
      }
    }
  }

  // Least squares through ever farther peaks, which gives the basis to a fraction of a pixel.
  cv::Matx22d Refined(cv::Matx22d basis) const {
    for (const int order : {2, 6}) {
      cv::Matx22d found_by_point;
      cv::Matx22d point_by_point;
      ForPoints(basis, {}, order, [&](cv::Vec2d point) {
        const cv::Vec2d found = Climb(basis * point, 2);
        const double weight = std::max(At(found), 1e-3);
        found_by_point += weight * weight * (found * point.t());
        point_by_point += weight * weight * (point * point.t());
      });
      if (cv::determinant(point_by_point) > 1e-9) basis = found_by_point * point_by_point.inv();
    }
    return basis;
  }

  // How much better the lattice's points match than those halfway between them.
  double Contrast(const cv::Matx22d& basis) const {
    const auto mean = [&](cv::Vec2d offset) {
      double sum = 0;
      double count = 3;  // Few points may match by chance, so they count for less.
      ForPoints(basis, offset, 6, [&](cv::Vec2d point) {
        sum += At(basis * point);
        ++count;
      });
      return sum / count;
    };
    return mean({}) - std::max({0.0, mean({0.5, 0}), mean({0, 0.5}), mean({0.5, 0.5})});
  }

  const Autocorrelation& correlation_;
};

// Evenly spaced lines are one of the lattice's own waves, and are measured more exactly. Corrects
// `lattice` to hold that wave; false if it is too far off to be the same pattern.
bool Reconcile(std::vector<cv::Vec2d>& lattice, const Lines& lines) {
  const cv::Vec2d wave = lines.normal / lines.period;
  const cv::Vec2d counts =
      cv::Matx22d(lattice[0][0], lattice[1][0], lattice[0][1], lattice[1][1]).inv() * wave;
  const cv::Vec2d whole(cvRound(counts[0]), cvRound(counts[1]));
  if (whole == cv::Vec2d() || Length(counts - whole) > 0.15) return false;
  const cv::Vec2d error = wave - lattice[0] * whole[0] - lattice[1] * whole[1];
  for (int i = 0; i < 2; ++i) lattice[i] += error * (whole[i] / whole.dot(whole));
  return true;
}

// How unlike two rows of pixels are, over a few pixels: in their grain, and in their tone.
cv::Vec2d Unlikeness(const Features& a, const Features& b) {
  constexpr int kSpan = 3;
  std::vector<cv::Vec4d> sums(a.total() + 1);
  cv::Vec2d unlikeness;
  for (int i = 1; i < std::ssize(sums); ++i) {
    sums[i] = sums[i - 1] + cv::Vec4d(a(i - 1)) - cv::Vec4d(b(i - 1));
    if (i < 2 * kSpan) continue;
    const cv::Vec4d tone = sums[i] - sums[i - kSpan];
    const cv::Vec4d grain = tone - (sums[i - kSpan] - sums[i - 2 * kSpan]);
    unlikeness += cv::Vec2d(grain.dot(grain), tone.dot(tone));
  }
  return unlikeness;
}

enum class Wrapping { kBroken, kUnclear, kSeamless };

// Compares the first and last of `count` rows or columns, which `line` gives, with true neighbours
// and with strangers.
template <typename Line>
Wrapping Judge(int count, const Line& line) {
  const auto between = [&](int a, int b) {
    return Unlikeness(line(Wrap(a, count)), line(Wrap(b, count)));
  };
  const cv::Vec2d wrap = between(0, -1);
  const cv::Vec2d neighbours = (between(0, 1) + between(-1, -2)) / 2;
  cv::Vec2d strangers;
  for (const int apart : {3, 5, 8, 13, 21}) {
    strangers += (between(0, -1 - apart) + between(apart, -1)) / 10;
  }
  // Sprites have too few pixels to be sure by, and are nearly always drawn to tile.
  constexpr int kLargestSprite = 64;
  if (count <= kLargestSprite)
    return wrap[1] <= 1.1 * strangers[1] ? Wrapping::kSeamless : Wrapping::kBroken;
  if (wrap[0] > 1.6 * neighbours[0] || wrap[1] > 1.6 * neighbours[1]) return Wrapping::kBroken;
  // Two smooth edges are alike by chance. Only edges that really meet share their grain.
  return wrap[0] < 0.85 * strangers[0] && wrap[1] < 0.7 * strangers[1] ? Wrapping::kSeamless
                                                                       : Wrapping::kUnclear;
}

}  // namespace

Pattern FindPattern(const Features& features, const cv::Mat1b& usable) {
  Autocorrelation correlation(features, usable);
  if (std::min(correlation.reach().width, correlation.reach().height) < 2 * kShortestPeriod)
    return {};
  Pattern pattern;
  while (pattern.lines.size() < 2) {
    const std::optional<Lines> lines = ExtractLines(correlation, pattern.lines);
    if (!lines) break;
    pattern.lines.push_back(*lines);
  }
  if (const std::optional<cv::Matx22d> basis = LatticeFinder(correlation).Find()) {
    const cv::Matx22d waves = (*basis * correlation.reduction()).inv();
    pattern.lattice = {{waves(0, 0), waves(0, 1)}, {waves(1, 0), waves(1, 1)}};
    const bool courses = !pattern.lines.empty() && pattern.lines[0].period > 0;
    if (courses && !Reconcile(pattern.lattice, pattern.lines[0])) pattern.lattice.clear();
  }
  return pattern;
}

Canvas FindTiling(const Features& features) {
  const Wrapping across = Judge(features.cols, [&](int x) { return features.col(x); });
  const Wrapping down = Judge(features.rows, [&](int y) { return features.row(y); });
  // What was made to tile one way was likely made to tile both.
  const bool any = across == Wrapping::kSeamless || down == Wrapping::kSeamless;
  return {features.size(), any && across != Wrapping::kBroken, any && down != Wrapping::kBroken};
}

}  // namespace texsynth
