#include "engine/methods/auto/pattern.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>
#include <optional>

#include "engine/methods/auto/autocorrelation.h"

namespace texsynth {
namespace {

// Correlations below this arise by chance in irregular textures.
constexpr double kLeastStrength = 0.06;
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
  for (double period = kShortestPeriod; period < end; period *= 1.001) {
    const int count = static_cast<int>(end / period);
    double sum = 0;
    for (int n = 1; n <= count; ++n) {
      sum += Interpolate(profile, n * period) - Interpolate(profile, (n - 0.5) * period) / 2;
    }
    // One match may be chance, so it counts for less than several.
    scores.emplace_back(period, sum / (count + 0.5) / profile[0]);
    best = std::max(best, scores.back().second);
  }
  if (best < 0.3) return 0;
  auto peak = std::ranges::find_if(scores, [&](const auto& s) { return s.second > 0.8 * best; });
  while (peak + 1 != scores.end() && peak[1].second >= peak->second) ++peak;
  return peak->first;
}

struct Family {
  cv::Vec2d normal;
  std::vector<double> profile;
};

std::vector<Family> FindFamilies(const Autocorrelation& correlation) {
  constexpr int kSlopes = 256;
  std::vector<std::pair<double, Ridge>> ridges;
  for (int i = -kSlopes; i < kSlopes; ++i) {
    for (const cv::Vec2d& direction : {cv::Vec2d(kSlopes, i), cv::Vec2d(-i, kSlopes)}) {
      const Ridge ridge(correlation, direction);
      ridges.emplace_back(ridge.At(0).value_or(0), ridge);
    }
  }
  std::vector<Family> families;
  while (families.size() < 2 && !ridges.empty()) {
    const auto [strength, ridge] = std::ranges::max(ridges, {}, [](auto& r) { return r.first; });
    if (strength < kLeastStrength) break;
    const cv::Vec2d normal = ridge.normal();
    families.push_back({normal, ridge.Profile()});
    std::erase_if(ridges,
                  [&](auto& r) { return std::abs(Cross(r.second.normal(), normal)) < 0.5; });
  }
  return families;
}

// Finds a lattice in what the strongest lines leave unexplained: they match at any shift along
// them, and would hide the peaks.
class LatticeFinder {
 public:
  LatticeFinder(const Autocorrelation& correlation, const std::vector<Family>& families)
      : correlation_(correlation), lines_(families.empty() ? nullptr : &families.front()) {}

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
    if (best < kLeastStrength) return std::nullopt;
    std::erase_if(bases, [&](const auto& basis) { return basis.first < 0.7 * best; });
    return std::ranges::min(
               bases, {}, [](const auto& basis) { return std::abs(cv::determinant(basis.second)); })
        .second;
  }

 private:
  double At(cv::Vec2d shift) const {
    if (!correlation_.Covers(shift)) return 0;
    const double value = correlation_.At(shift);
    return lines_ == nullptr
               ? value
               : value - Interpolate(lines_->profile, std::abs(shift.dot(lines_->normal)));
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
        if (value < kLeastStrength || Length(shift) < kShortestPeriod) continue;
        if (Climb(shift, 3) != shift) continue;
        peaks.emplace_back(value, shift);
        highest = std::max(highest, value);
      }
    }
    std::vector<cv::Vec2d> shifts;
    for (const auto& [value, shift] : peaks) {
      if (value > 0.55 * highest) shifts.push_back(shift);
    }
    std::ranges::stable_sort(shifts, {}, Length);
    shifts.resize(std::min<size_t>(shifts.size(), 12));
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
      double count = 1;  // Few points may match by chance, so they count for less.
      ForPoints(basis, offset, 6, [&](cv::Vec2d point) {
        sum += At(basis * point);
        ++count;
      });
      return sum / count;
    };
    return mean({}) - std::max({0.0, mean({0.5, 0}), mean({0, 0.5}), mean({0.5, 0.5})});
  }

  const Autocorrelation& correlation_;
  const Family* lines_;
};

// The mean step between two rows of pixels: from pixel to pixel, and between means of eight, which
// shows a step in tone that grain would hide.
cv::Vec2d Step(const Features& a, const Features& b) {
  cv::Vec2d sums;
  cv::Vec4i run;
  for (int i = 0; i < static_cast<int>(a.total()); ++i) {
    const cv::Vec4i step = cv::Vec4i(a(i)) - cv::Vec4i(b(i));
    run += step;
    sums[0] += cv::norm(step, cv::NORM_L1);
    if (i % 8 == 7) sums[1] += cv::norm(std::exchange(run, {}), cv::NORM_L1);
  }
  return sums;
}

// `line` gives the rows, or the columns.
template <typename Line>
bool Tiles(int count, const Line& line) {
  if (count < 8) return false;
  const cv::Vec2d wrap = Step(line(0), line(count - 1));
  cv::Vec2d inside;
  for (const int i : {0, 1, count - 3, count - 2}) {
    const cv::Vec2d step = Step(line(i), line(i + 1));
    inside = {std::max(inside[0], step[0]), std::max(inside[1], step[1])};
  }
  return wrap[0] <= 1.15 * inside[0] && wrap[1] <= 1.25 * inside[1];
}

}  // namespace

Pattern FindPattern(const Features& features, const cv::Mat1b& usable) {
  const Autocorrelation correlation(features, usable);
  if (std::min(correlation.reach().width, correlation.reach().height) < 2 * kShortestPeriod)
    return {};
  const std::vector<Family> families = FindFamilies(correlation);
  Pattern pattern;
  for (const Family& family : families) {
    pattern.lines.push_back(
        {family.normal, PeriodOf(family.profile) * correlation.reduction(), family.profile[0]});
  }
  if (const std::optional<cv::Matx22d> basis = LatticeFinder(correlation, families).Find()) {
    const cv::Matx22d waves = (*basis * correlation.reduction()).inv();
    pattern.lattice = {{waves(0, 0), waves(0, 1)}, {waves(1, 0), waves(1, 1)}};
  }
  return pattern;
}

bool TilesAcross(const Features& features) {
  return Tiles(features.cols, [&](int x) { return features.col(x); });
}

bool TilesDown(const Features& features) {
  return Tiles(features.rows, [&](int y) { return features.row(y); });
}

}  // namespace texsynth
