#include "engine/analysis/lattice.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <vector>

namespace texsynth {
namespace {

double Length(const cv::Vec2d& v) { return std::sqrt(v.dot(v)); }

class LatticeFinder {
 public:
  explicit LatticeFinder(const Autocorrelation& correlation) : correlation_(correlation) {}

  std::optional<cv::Matx22d> Find() const {
    const std::vector<cv::Vec2d> peaks = ShortPeaks();
    std::vector<std::pair<double, cv::Matx22d>> bases;
    double best = 0;
    for (size_t i = 0; i < peaks.size(); ++i) {
      for (size_t j = 0; j < i; ++j) {
        const cv::Vec2d& a = peaks[j];
        const cv::Vec2d& b = peaks[i];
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
  double At(const cv::Vec2d& shift) const {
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
  cv::Vec2d Climb(const cv::Vec2d& shift, int radius) const {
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

  // How much better the lattice's points match than those halfway between them.
  double Contrast(const cv::Matx22d& basis) const {
    const auto mean = [&](const cv::Vec2d& offset) {
      double sum = 0;
      double count = 3;  // Few points may match by chance, so they count for less.
      ForPoints(basis, offset, 6, [&](const cv::Vec2d& point) {
        sum += At(basis * point);
        ++count;
      });
      return sum / count;
    };
    return mean({}) - std::max({0.0, mean({0.5, 0}), mean({0, 0.5}), mean({0.5, 0.5})});
  }

  const Autocorrelation& correlation_;
};

}  // namespace

std::optional<cv::Matx22d> FindLattice(const Autocorrelation& correlation) {
  return LatticeFinder(correlation).Find();
}

}  // namespace texsynth
