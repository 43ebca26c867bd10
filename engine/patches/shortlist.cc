#include "engine/patches/shortlist.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "engine/image/box_reduction.h"
#include "engine/image/geometry.h"
#include "engine/image/points.h"
#include "engine/patches/rotation.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// The coarsest level, where every corner is tried, shows a patch at no more than this size.
constexpr int kCoarsePatch = 56;
// Where there are more corners than this across, a random block of them is tried.
constexpr int kMostCorners = 132;
// The block is also at most this many patches wide, so that a canvas takes no longer to cover with
// tiny patches than with large ones.
constexpr int kMostPatchesSearched = 3;
// A scatter of about this many known pixels tells patches apart as well as all of them.
constexpr int kPixelsCompared = 352;

// Where a lattice leaves more corners than this, a random choice of them is tried.
constexpr int kMostLatticeCorners = 200;
// Scores are multiplied by up to one more than this at random, so that seeds differ.
constexpr double kRankingNoise = 0.1;

Stencil Scatter(const Features& pixels, const cv::Mat1b& known) {
  constexpr int kRun = 8;
  const int stride = cv::countNonZero(known) / kPixelsCompared + 1;
  if (stride == 1) return {pixels, known};
  cv::Mat1b some(known.size(), 0);
  Random random(0);
  for (int y = 0; y < known.rows; ++y) {
    for (int x = random.Below(stride * kRun) - kRun + 1; x < known.cols; x += stride * kRun) {
      const int start = std::max(x, 0);
      std::copy(known[y] + start, known[y] + std::min(x + kRun, known.cols), some[y] + start);
    }
  }
  return {pixels, some};
}

}  // namespace

absl::StatusOr<Shortlister> Shortlister::Create(const Sample& sample, int patch,
                                                const Context& context) {
  Shortlister shortlister;
  shortlister.regions_ = sample.regions;
  shortlister.corners_across_ = std::min(kMostCorners, kMostPatchesSearched * patch);
  const Rotation rotation = FindRotation(sample);
  TEXSYNTH_ASSIGN_OR_RETURN(shortlister.features_, Rotated(sample.features, rotation, context));
  shortlister.error_scale_ = 1 / (rotation.gain * rotation.gain);
  for (Features image = shortlister.features_;; image = Halved(image), patch /= 2) {
    TEXSYNTH_ASSIGN_OR_RETURN(PatchSearch level,
                              PatchSearch::Create(image, context, rotation.channels));
    shortlister.levels_.push_back(std::move(level));
    if (patch <= kCoarsePatch) break;
  }
  if (cv::countNonZero(sample.usable) < sample.size().area()) {
    cv::integral((sample.usable == 0) & 1, shortlister.unusable_, CV_32S);
  }
  return shortlister;
}

bool Shortlister::Usable(cv::Rect patch) const {
  return unusable_.empty() || SumOver(unusable_, patch) == 0;
}

std::vector<Candidate> Shortlister::LocalMinima(const Query& query, const Stencil& stencil,
                                                cv::Rect corners, Random& random) const {
  const cv::Size size = query.window.size();
  const auto line_factor = [&](cv::Point corner) {
    return query.preference.LineFactor(query.region, corner);
  };
  const int level = static_cast<int>(levels_.size()) - 1;
  cv::Rect block = RectAtLevel(corners, level);
  if (block.empty()) return {};
  const cv::Size tried(std::min(block.width, corners_across_),
                       std::min(block.height, corners_across_));
  block = {block.x + random.Between(0, block.width - tried.width),
           block.y + random.Between(0, block.height - tried.height), tried.width, tried.height};
  // The best patches for a hole usually lie near it.
  if (const std::optional<cv::Point> home = query.preference.home(); home && query.region == 0) {
    const cv::Rect all = RectAtLevel(corners, level);
    block.x = std::clamp((home->x >> level) - tried.width / 2, all.x, all.br().x - tried.width);
    block.y = std::clamp((home->y >> level) - tried.height / 2, all.y, all.br().y - tried.height);
  }
  const double per_pixel = error_scale_ / std::max(1, stencil.pixel_count());
  cv::Mat_<float> misfits(tried + cv::Size(2, 2), INFINITY);
  std::vector<int64_t> errors(tried.width);
  const auto corner_at = [&](int x, int y) {
    return (block.tl() + cv::Point(x, y)) * (1 << level);
  };
  const bool plain = unusable_.empty() && !query.preference.has_planned_lines();
  for (int y = 0; y < tried.height; ++y) {
    levels_.back().RowErrors(stencil, block.tl() + cv::Point(0, y), tried.width, errors.data());
    float* row = &misfits(y + 1, 1);
    for (int x = 0; x < tried.width; ++x)
      row[x] = static_cast<float>(static_cast<double>(errors[x]) * per_pixel + query.floor);
    for (int x = 0; x < tried.width && !plain; ++x) {
      const cv::Point corner = corner_at(x, y);
      row[x] = Usable({corner, size}) ? static_cast<float>(row[x] * line_factor(corner)) : INFINITY;
    }
  }
  std::vector<Candidate> minima;
  std::vector<float> beside(tried.width);
  for (int y = 0; y < tried.height; ++y) {
    const float* row = &misfits(y + 1, 1);
    const float* above = &misfits(y, 1);
    const float* below = &misfits(y + 2, 1);
    for (int x = 0; x < tried.width; ++x)
      beside[x] = std::min(std::min(row[x - 1], row[x + 1]), std::min(above[x], below[x]));
    for (int x = 0; x < tried.width; ++x) {
      // A corner beside a better one is the same patch, badly aligned.
      if (row[x] > beside[x] || std::isinf(row[x])) continue;
      const cv::Point corner = corner_at(x, y);
      minima.push_back({corner, row[x] / line_factor(corner), query.region});
    }
  }
  return minima;
}

std::vector<Candidate> Shortlister::AtCorners(const Query& query,
                                              std::vector<cv::Point> corners) const {
  const Stencil stencil = Scatter(query.window, query.known);
  std::erase_if(corners, [&](cv::Point corner) { return !Usable({corner, query.window.size()}); });
  const std::vector<int64_t> errors = levels_.front().ErrorsAt(stencil, corners);
  std::vector<Candidate> candidates;
  for (size_t i = 0; i < corners.size(); ++i) {
    const double misfit =
        error_scale_ * static_cast<double>(errors[i]) / std::max(1, stencil.pixel_count());
    candidates.push_back({corners[i], misfit + query.floor, query.region});
  }
  return candidates;
}

std::vector<Candidate> Shortlister::Best(const Query& query,
                                         const std::vector<Candidate>& candidates,
                                         Random random) const {
  const int level = static_cast<int>(levels_.size()) - 1;
  const int count = query.count;
  std::vector<std::pair<double, Candidate>> ranked;
  ranked.reserve(candidates.size());
  for (const Candidate& one : candidates) {
    const double noise = 1 + kRankingNoise * random.Unit();
    ranked.emplace_back(one.misfit * query.preference.Factor(one.region, one.corner) * noise, one);
  }
  const auto end = ranked.begin() + std::min<ptrdiff_t>(std::ssize(ranked), 8 * count);
  std::ranges::partial_sort(ranked, end, {}, [](const auto& entry) {
    return std::tuple(entry.first, entry.second.corner.y, entry.second.corner.x);
  });
  ranked.erase(end, ranked.end());
  std::vector<Candidate> best;
  for (const auto& entry : ranked) {
    const auto near = [&](const Candidate& other) {
      const cv::Point apart = other.corner - entry.second.corner;
      return std::max(std::abs(apart.x), std::abs(apart.y)) <= 2 << level;
    };
    if (std::ranges::none_of(best, near)) best.push_back(entry.second);
    if (std::ssize(best) == count) break;
  }
  return best;
}

void Shortlister::Refine(const Stencil& stencil, int level, cv::Size size, cv::Rect corners,
                         std::vector<Candidate>& candidates) const {
  const auto centre_of = [&](const Candidate& one) {
    return cv::Point(one.corner.x >> level, one.corner.y >> level);
  };
  const auto block_of = [&](const Candidate& one) {
    return cv::Rect(centre_of(one) - cv::Point(2, 1), cv::Size(5, 3)) & RectAtLevel(corners, level);
  };
  std::vector<cv::Point> tried;
  for (const Candidate& one : candidates)
    ForPoints(block_of(one), [&](cv::Point at) { tried.push_back(at); });
  const std::vector<int64_t> errors = levels_[level].ErrorsAt(stencil, tried);
  auto next = errors.begin();
  for (Candidate& one : candidates) {
    const cv::Point centre = centre_of(one);
    std::pair<int64_t, bool> least = {INT64_MAX, true};
    ForPoints(block_of(one), [&](cv::Point at) {
      const std::pair<int64_t, bool> error = {*next++, at != centre};
      if (error >= least || !Usable({at * (1 << level), size})) return;
      least = error;
      one.corner = at * (1 << level);
    });
  }
}

std::vector<Candidate> Shortlister::Find(const Query& query, Random random) const {
  const cv::Rect& region = regions_[query.region];
  const cv::Size size = query.window.size();
  if (size.width > region.width || size.height > region.height) return {};
  const cv::Rect corners(region.tl(), region.size() - size + cv::Size(1, 1));
  if (!query.preference.has_lattice()) return Search(query, corners, random);
  const std::vector<cv::Point> in_step =
      query.preference.LatticeCorners(query.region, corners, kMostLatticeCorners, random.Fork(0));
  std::vector<Candidate> candidates = Best(query, AtCorners(query, in_step), random);
  // An empty pixel must be covered, even if no patch in step fits the sample or its mask.
  const bool needed = cv::countNonZero(query.known) < size.area();
  return candidates.empty() && needed ? Search(query, corners, random) : candidates;
}

std::vector<Candidate> Shortlister::Search(const Query& query, cv::Rect corners,
                                           Random random) const {
  const Features& window = query.window;
  std::vector<Stencil> stencils;
  Features pixels = window;
  cv::Mat1b counted = query.known;
  while (stencils.size() + 1 < levels_.size()) {
    stencils.push_back(Scatter(pixels, counted));
    pixels = Halved(pixels);
    counted = HalvedMask(counted);
  }
  const std::vector<Candidate> minima =
      LocalMinima(query, Scatter(pixels, counted), corners, random);
  std::vector<Candidate> candidates = Best(query, minima, random);
  for (int level = static_cast<int>(stencils.size()) - 1; level >= 0; --level)
    Refine(stencils[level], level, window.size(), corners, candidates);
  for (Candidate& candidate : candidates) {
    // A coarse level cannot place thin lines exactly, and may rank all the right patches out.
    const cv::Point aligned = query.preference.OntoLines(query.region, candidate.corner);
    if (corners.contains(aligned) && Usable({aligned, window.size()})) candidate.corner = aligned;
  }
  return candidates;
}

}  // namespace texsynth
