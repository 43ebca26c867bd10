#include "engine/check/usage.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/check/fault_map.h"
#include "engine/image/points.h"
#include "engine/image/quantile.h"

namespace texsynth {
namespace {

// A sample is about this many squares wide, and has at most this many.
constexpr double kSquaresAcross = 30;
constexpr int kMostSquares = 2048;
// Of a square that is judged, at least this share is usable.
constexpr double kLeastUsableShare = 0.9;
constexpr float kDetailWeight = 3;
constexpr size_t kFewestWindows = 32;
// A window's rarity is the distance within which this share of all windows look like it.
constexpr double kRarityShare = 0.1;
constexpr double kLeastVisibleDistance = 3;
constexpr size_t kProbedWindows = 31;

// Fewer copies are no repeat, even where plain tiling would show only one.
constexpr double kLeastFairCopies = 2;
// Windows within this share of the rarity pass for the same thing, and share their copies.
constexpr double kTwinDistance = 0.25;
// A repeat is a fault where the copies beyond the fair ones, as a share of those, times the
// window's rarity, over the root of the usual one, come to this.
constexpr double kFaultyRepeat = 18.5;

// Whatever it looks like, the area within this radius of squares is a fault at this many times the
// fair copies. A sample of few whole stones comes to that.
constexpr int kAreaRadius = 2;
constexpr double kFaultyCopiesOfArea = 3.7;
constexpr double kLeastFairCopiesOfArea = 1.4;

// A window's loss is how much farther it is from its nearest matches in the output, this share of
// all, than from those in the sample.
constexpr double kNearestShare = 0.03;
// The mean loss that is a fault, as a share of the usual rarity.
constexpr double kFaultyLoss = 0.17;
// A smaller output, in sample areas, need not show everything.
constexpr double kLeastCopiesToMiss = 0.9;

}  // namespace

// A histogram of how far all windows are from one.
class UsageCheck::Neighbours {
 public:
  // `copies` is by window.
  Neighbours(const std::vector<Window>& windows, const std::vector<float>& copies, size_t own) {
    for (size_t i = 0; i < windows.size(); ++i) {
      const Look step = windows[i].look - windows[own].look;
      const int bin =
          std::min(static_cast<int>(kBinsPerLevel * std::sqrt(step.dot(step))), kBins - 1);
      ++in_sample_[bin];
      in_output_[bin] += copies[i];
    }
    std::partial_sum(in_sample_.begin(), in_sample_.end(), in_sample_.begin());
    std::partial_sum(in_output_.begin(), in_output_.end(), in_output_.begin());
  }

  // The distance within which `share` of the sample lies, or of the output.
  double InSample(double share) const { return Reach(in_sample_, share); }
  double InOutput(double share) const { return Reach(in_output_, share); }

  // The mean copies of the windows within `distance`.
  double CopiesWithin(double distance) const {
    const auto bin = static_cast<size_t>(distance * kBinsPerLevel);
    return in_output_[bin] / in_sample_[bin];
  }

 private:
  static constexpr int kBinsPerLevel = 2;
  static constexpr int kBins = 512;
  using Sums = std::array<float, kBins>;

  static double Reach(const Sums& sums, double share) {
    const auto bin = std::ranges::lower_bound(sums, share * sums.back()) - sums.begin();
    return static_cast<double>(bin) / kBinsPerLevel;
  }

  Sums in_sample_{};
  Sums in_output_{};
};

// Over the pixels that show one square.
struct UsageCheck::Sum {
  int pixels = 0;
  int usable = 0;
  Look look;
};

UsageCheck::UsageCheck(const ReducedSample& sample, const Atlas& atlas)
    : squares_(sample.size(), 0) {
  for (int owner = 0; owner < std::ssize(atlas.samples) && sample.shows_shapes(); ++owner) {
    const cv::Size extent = atlas.samples[owner].extent();
    const auto area = static_cast<double>(Area(extent));
    const double side =
        std::max(sample.side * sample.factor / kSquaresAcross, std::sqrt(area / kMostSquares));
    const cv::Size grid(cvRound(extent.width / side), cvRound(extent.height / side));
    if (ShortSide(grid) < 2 || square_count_ + grid.area() > UINT16_MAX) continue;
    Windows windows = WindowsOf(NumberSquares(sample, atlas, owner, grid), grid, square_count_);
    windows.square_area = area / grid.area() / (sample.factor * sample.factor);
    square_count_ += grid.area();
    if (!windows.all.empty()) samples_.push_back(std::move(windows));
  }
}

// Gives the squares of one sample the next numbers in all of its views, and returns their sums.
std::vector<UsageCheck::Sum> UsageCheck::NumberSquares(const ReducedSample& sample,
                                                       const Atlas& atlas, int owner,
                                                       cv::Size grid) {
  std::vector<Sum> sums(grid.area());
  for (size_t v = 0; v < atlas.views.size(); ++v) {
    const View& view = atlas.views[v];
    if (view.sample != owner) continue;
    const cv::Matx33d to_grid =
        ResolutionChange(ScaleBetween(atlas.samples[owner].extent(), grid)) * view.to_sample *
        cv::Matx33d(1, 0, -view.region.x, 0, 1, -view.region.y, 0, 0, 1) *
        ResolutionChange(cv::Vec2d::all(sample.factor));
    const auto along = [&](int axis, cv::Point at, int length) {
      const int square =
          cvRound(to_grid(axis, 0) * at.x + to_grid(axis, 1) * at.y + to_grid(axis, 2));
      // The margin of a sample that tiles wraps around.
      return square >= 0 && square < length ? square : Wrap(square, length);
    };
    ForPoints(sample.regions[v], [&](cv::Point at) {
      const int square = along(1, at, grid.height) * grid.width + along(0, at, grid.width);
      squares_(at) = square_count_ + square;
      Sum& sum = sums[square];
      ++sum.pixels;
      if (sample.usable(at) == 0) return;
      ++sum.usable;
      for (int i = 0; i < 4; ++i) sum.look[i] += static_cast<float>(sample.features(at)[i]);
      sum.look[4] += kDetailWeight * static_cast<float>(sample.detail(at));
    });
  }
  return sums;
}

// `first` is the number of the grid's first square.
UsageCheck::Windows UsageCheck::WindowsOf(const std::vector<Sum>& sums, cv::Size grid, int first) {
  Windows windows{.squares = {first, first + grid.area()}, .grid = grid};
  for (const Sum& sum : sums) windows.usable_squares += 1.0 * sum.usable / std::max(sum.pixels, 1);
  ForPoints({{}, grid - cv::Size(1, 1)}, [&](cv::Point corner) {
    Window window;
    for (int i = 0; i < 4; ++i) {
      const int square = (corner.y + i / 2) * grid.width + corner.x + i % 2;
      const Sum& sum = sums[square];
      if (sum.usable <= kLeastUsableShare * sum.pixels) return;
      window.squares[i] = first + square;
      window.look += sum.look / (4.0 * sum.usable);
    }
    windows.all.push_back(window);
  });
  if (windows.all.size() < kFewestWindows) return {};
  const std::vector<float> no_copies(windows.all.size());
  std::vector<double> rarities;
  for (size_t i = 0; i < kProbedWindows; ++i) {
    const size_t probe = i * 2654435761 % windows.all.size();
    rarities.push_back(Neighbours(windows.all, no_copies, probe).InSample(kRarityShare));
  }
  windows.usual_rarity = Quantile(rarities, 0.5) + kLeastVisibleDistance;
  return windows;
}

void UsageCheck::MarkOverusedAreas(const Windows& windows, const std::vector<int>& uses,
                                   double allowed, std::vector<uint8_t>& severities) {
  const cv::Rect grid({}, windows.grid);
  const auto square = [&](cv::Point at) {
    return windows.squares.start + at.y * grid.width + at.x;
  };
  ForPoints(grid, [&](cv::Point at) {
    const cv::Rect area = SquareAround(at, kAreaRadius) & grid;
    double sum = 0;
    ForPoints(area, [&](cv::Point near) { sum += uses[square(near)]; });
    const double overuse = sum / (area.area() * windows.square_area * allowed) - 1;
    severities[square(at)] = Severity(overuse / (kFaultyCopiesOfArea - 1));
  });
}

UsageCheck::Found UsageCheck::Find(const ReducedOutput& output) const {
  const cv::Mat1w shown = output.Show(squares_);
  std::vector<int> uses(square_count_);
  std::for_each(shown[0], shown[0] + shown.total(), [&](int square) { ++uses[square]; });
  std::vector<uint8_t> severities(square_count_);
  Found found;
  for (const Windows& windows : samples_) {
    const double fair =
        std::reduce(uses.begin() + windows.squares.start, uses.begin() + windows.squares.end, 0.0) /
        windows.square_area / windows.usable_squares;
    std::vector<float> copies;
    for (const Window& window : windows.all) {
      int sum = 0;
      for (const int square : window.squares) sum += uses[square];
      copies.push_back(static_cast<float>(sum / (4 * windows.square_area)));
    }
    const double allowed = std::max(fair, kLeastFairCopies);
    MarkOverusedAreas(windows, uses, std::max(fair, kLeastFairCopiesOfArea), severities);
    double loss = 0;
    for (size_t i = 0; i < copies.size(); ++i) {
      // Most windows are used about fairly.
      if (copies[i] > fair / 2 && copies[i] < 1.5 * allowed) continue;
      const Neighbours near(windows.all, copies, i);
      loss += std::max(near.InOutput(kNearestShare) - near.InSample(kNearestShare), 0.0);
      const double rarity = near.InSample(kRarityShare);
      const double overuse =
          std::min<double>(copies[i], near.CopiesWithin(kTwinDistance * rarity)) / allowed - 1;
      const uint8_t severity =
          Severity(overuse * rarity / std::sqrt(windows.usual_rarity) / kFaultyRepeat);
      for (const int square : windows.all[i].squares)
        severities[square] = std::max(severities[square], severity);
    }
    if (fair >= kLeastCopiesToMiss && !output.is_mix)
      found.missing = loss / std::ssize(copies) / windows.usual_rarity / kFaultyLoss;
  }
  if (std::ranges::max(severities) == 0) return found;
  found.repeats.create(shown.size());
  std::transform(shown[0], shown[0] + shown.total(), output.made[0], found.repeats[0],
                 [&](int square, uint8_t made) { return severities[square] & made; });
  return found;
}

}  // namespace texsynth
