#include "engine/analysis/lattice.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <vector>

namespace texsynth {
namespace {

// More peaks find lattices that a fine weave would hide, and take quadratically longer.
constexpr size_t kShortestPeaks = 12;
constexpr size_t kHighestPeaks = 20;
// A lattice's points must match better than the shifts between them, by this fraction of the
// variance that the latter leave unexplained. A lower value finds fainter patterns.
constexpr double kMinContrast = 0.1;
// The contrast that arises by chance falls with the square root of the number of periods. A lower
// value finds patterns of fewer periods, but also false ones in walls whose stones have random
// lengths.
constexpr double kMinSignificance = 0.55;

double Length(const cv::Vec2d& v) { return std::sqrt(v.dot(v)); }

// The shortest basis of the same lattice, by Lagrange's reduction. `a` and `b` are not parallel.
cv::Matx22d Shortest(cv::Vec2d a, cv::Vec2d b) {
  while (true) {
    if (b.dot(b) < a.dot(a)) std::swap(a, b);
    if (std::abs(a.dot(b)) <= 0.5001 * a.dot(a)) return {a[0], b[0], a[1], b[1]};
    b -= a * std::round(a.dot(b) / a.dot(a));
  }
}

// Whether two bases span the same lattice, to within a pixel or two.
bool SameLattice(const cv::Matx22d& a, const cv::Matx22d& b) {
  cv::Matx22d steps = a.inv() * b;
  for (double& step : steps.val) step = std::round(step);
  return std::abs(cv::determinant(steps)) == 1 && cv::norm(a * steps - b, cv::NORM_INF) < 1.5;
}

class LatticeFinder {
 public:
  LatticeFinder(const Autocorrelation& correlation, const LatticeSearch& search)
      : correlation_(correlation), search_(search) {}

  std::optional<Lattice> Find() const {
    const std::vector<cv::Vec2d> peaks = Peaks();
    std::vector<cv::Matx22d> tried;
    std::vector<Lattice> candidates;
    double best = 0;
    for (size_t i = 0; i < peaks.size(); ++i) {
      for (size_t j = 0; j < i; ++j) {
        const double area = std::abs(peaks[i][0] * peaks[j][1] - peaks[i][1] * peaks[j][0]);
        const double periods = correlation_.size().area() / std::max(area, 1.0);
        if (area < kShortestPeriod * kShortestPeriod || periods < (search_.tiles ? 1.9 : 3))
          continue;
        const cv::Matx22d basis = Shortest(peaks[j], peaks[i]);
        if (Length({basis(0, 0), basis(1, 0)}) < kShortestPeriod || !HoldsTwoPeriods(basis) ||
            std::ranges::any_of(tried, [&](const auto& old) { return SameLattice(old, basis); })) {
          continue;
        }
        tried.push_back(basis);
        const Lattice candidate = Scored(Refined(basis));
        if (!HoldsTwoPeriods(candidate.basis) ||
            candidate.contrast < std::max(kMinContrast, correlation_.noise()) ||
            candidate.contrast * std::sqrt(periods - 1) <
                (DividesTile(candidate.basis) ? kMinSignificance / 2 : kMinSignificance)) {
          continue;
        }
        candidates.push_back(candidate);
        best = std::max(best, candidate.match);
      }
    }
    if (candidates.empty()) return std::nullopt;
    std::erase_if(candidates, [&](const Lattice& one) {
      return one.match < search_.min_relative_match * best;
    });
    const auto area = [](const Lattice& one) { return std::abs(cv::determinant(one.basis)); };
    const double smallest = area(std::ranges::min(candidates, {}, area));
    std::erase_if(candidates, [&](const Lattice& one) { return area(one) > 1.2 * smallest; });
    return std::ranges::max(candidates, {}, &Lattice::match);
  }

 private:
  double At(const cv::Vec2d& shift) const {
    return correlation_.Covers(shift) ? correlation_.At(shift) : 0;
  }

  // Whether the sample holds about two periods each way. Any two rows of bricks match at some
  // shift.
  bool HoldsTwoPeriods(const cv::Matx22d& basis) const {
    constexpr double kLongestStep = 0.53;
    return LongestStep(basis, correlation_.size()) <= kLongestStep;
  }

  // Whether the sample tiles and holds a whole number of periods, which seldom happens by chance.
  bool DividesTile(const cv::Matx22d& basis) const {
    const cv::Size size = correlation_.size();
    const cv::Matx22d counts = basis.inv() * cv::Matx22d(size.width, 0, 0, size.height);
    return search_.tiles && std::ranges::all_of(counts.val, [](double count) {
             return std::abs(count - std::round(count)) < 0.05;
           });
  }

  // How far the correlation falls from `shift` in the direction where it falls least. Lines match
  // at any shift along them, so the points of their ridges have none.
  double Prominence(cv::Point shift) const {
    double least = INFINITY;
    for (const cv::Point step : {cv::Point(6, 0), {0, 6}, {4, 4}, {4, -4}}) {
      const double around =
          (correlation_.AtWhole(shift + step) + correlation_.AtWhole(shift - step)) / 2;
      least = std::min(least, correlation_.AtWhole(shift) - around);
    }
    return least;
  }

  // The shortest and the highest of the shifts that match clearly better than all around them, the
  // shortest first.
  std::vector<cv::Vec2d> Peaks() const {
    const cv::Size reach = correlation_.reach() * 7 / 8;
    std::vector<std::pair<double, cv::Vec2d>> peaks;
    for (int y = 0; y < reach.height; ++y) {
      for (int x = y == 0 ? 1 : 1 - reach.width; x < reach.width; ++x) {
        const cv::Vec2d shift(x, y);
        if (correlation_.AtWhole({x, y}) < correlation_.noise() ||
            Length(shift) < kShortestPeriod || Climb(shift, 1) != shift ||
            Climb(shift, 3) != shift) {
          continue;
        }
        peaks.emplace_back(Prominence({x, y}), shift);
      }
    }
    std::ranges::stable_sort(peaks, std::greater(), [](const auto& peak) { return peak.first; });
    std::vector<cv::Vec2d> shifts;
    for (const auto& [prominence, shift] : peaks) {
      if (prominence > 0.3 * peaks.front().first) shifts.push_back(shift);
    }
    std::ranges::stable_sort(shifts, std::greater(),
                             [&](const cv::Vec2d& shift) { return At(shift); });
    std::stable_sort(shifts.begin() + std::min<ptrdiff_t>(kHighestPeaks, std::ssize(shifts)),
                     shifts.end(),
                     [](const cv::Vec2d& a, const cv::Vec2d& b) { return a.dot(a) < b.dot(b); });
    shifts.resize(std::min(shifts.size(), kHighestPeaks + kShortestPeaks));
    std::ranges::stable_sort(shifts, {}, Length);
    return shifts;
  }

  // The best whole shift within `radius` of `shift`.
  cv::Vec2d Climb(const cv::Vec2d& shift, int radius) const {
    const cv::Point centre(cvRound(shift[0]), cvRound(shift[1]));
    cv::Point best = centre;
    double highest = correlation_.AtWhole(best);
    for (int y = -radius; y <= radius; ++y) {
      for (int x = -radius; x <= radius; ++x) {
        if (const double value = correlation_.AtWhole(centre + cv::Point(x, y)); value > highest) {
          highest = value;
          best = centre + cv::Point(x, y);
        }
      }
    }
    return {1.0 * best.x, 1.0 * best.y};
  }

  // Calls `visit` with the coordinates of each covered lattice point, of one half plane, up to
  // `order` steps away.
  template <typename Visit>
  void ForPoints(const cv::Matx22d& basis, const cv::Vec2d& offset, int order,
                 const Visit& visit) const {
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
      ForPoints(basis, {}, order, [&](const cv::Vec2d& point) {
        const cv::Vec2d found = Climb(basis * point, 2);
        const double weight = std::max(At(found), 1e-3);
        found_by_point += weight * weight * (found * point.t());
        point_by_point += weight * weight * (point * point.t());
      });
      if (cv::determinant(point_by_point) > 1e-9) basis = found_by_point * point_by_point.inv();
    }
    return basis;
  }

  Lattice Scored(const cv::Matx22d& basis) const {
    const auto mean = [&](const cv::Vec2d& offset, double prior_weight) {
      double sum = 0;
      double count = prior_weight;
      ForPoints(basis, offset, 6, [&](const cv::Vec2d& point) {
        const double weight = correlation_.Overlap(basis * point);
        sum += weight * At(basis * point);
        count += weight;
      });
      return count > 0 ? sum / count : 0;
    };
    // A few points may match by chance, so they count for less than many.
    const double match = mean({}, 0.2);
    const double between =
        std::max({0.0, mean({0.5, 0}, 0), mean({0, 0.5}, 0), mean({0.5, 0.5}, 0)});
    return {basis, match, (match - between) / std::max(1 - between, 0.1)};
  }

  const Autocorrelation& correlation_;
  LatticeSearch search_;
};

}  // namespace

double LongestStep(const cv::Matx22d& basis, cv::Size size) {
  return std::max(cv::norm(basis.row(0), cv::NORM_INF) / size.width,
                  cv::norm(basis.row(1), cv::NORM_INF) / size.height);
}

std::optional<Lattice> FindLattice(const Autocorrelation& correlation,
                                   const LatticeSearch& search) {
  return LatticeFinder(correlation, search).Find();
}

}  // namespace texsynth
