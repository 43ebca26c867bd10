#include "engine/photo/strays.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>

#include "engine/photo/block_grid.h"

namespace texsynth {
namespace {

// The weights of an appearance's parts, beside 1 for the logarithm of brightness.
constexpr float kColourWeight = 1.5F;
constexpr float kContrastWeight = 0.15F;
// A district is a square of about this many blocks a side. A picture has some 25 of them.
constexpr int kDistrictSide = 11;
constexpr size_t kMinDistricts = 8;
// A block is as foreign as its distance to the district that this share of all are nearer than.
constexpr double kDistrictShare = 0.55;
// Added to the typical distance, so that a plain surface does not make every speck foreign.
constexpr float kLeastTypicalDistance = 0.03F;
// Regions are made of the blocks that are this many typical distances away.
constexpr float kForeignRatio = 2;
// A region's mass is the integral of that ratio's excess, over a picture of area 1. Most strays
// reach in from an edge, while an odd stone or a stain may lie anywhere.
constexpr double kMinMassAtEdge = 0.03;
constexpr double kMinMassInside = 0.05;
// Where there is one stray there are often more, so the others need only this share of that mass.
constexpr double kConspicuityOfOthers = 0.25;
// The least mean distance in a region. It is that of a brightness of 4 to 5.
constexpr double kMinDistance = 0.22;
// The typical distance in a scene. Rubble and mossy walls reach about three quarters of it.
constexpr float kSceneDistance = 0.19F;
// A scene's distance is also this many times what its colours would give if they were well mixed.
constexpr float kSceneRatio = 1.3F;

using Appearances = cv::Mat4f;
using District = std::vector<cv::Vec4f>;

// Slow changes of light and colour, which are fitted to the `surface` blocks, are taken out.
Appearances AppearancesOf(const BlockGrid& grid, const cv::Mat1b& surface) {
  const auto smooth = [&](const cv::Mat1f& plane) { return SmoothKnown(plane, grid.known, 1); };
  const cv::Mat1f brightness = WithoutTrend(smooth(grid.brightness), surface, /*is_curved=*/true);
  const cv::Mat1f redness = WithoutTrend(smooth(grid.redness), surface, false);
  const cv::Mat1f yellowness = WithoutTrend(smooth(grid.yellowness), surface, false);
  const cv::Mat1f contrast = SmoothKnown(grid.contrast, grid.known, 2);
  Appearances appearances(grid.size());
  for (int i = 0; i < grid.size().area(); ++i) {
    appearances(i) = {brightness(i), kColourWeight * redness(i), kColourWeight * yellowness(i),
                      kContrastWeight * contrast(i)};
  }
  return appearances;
}

// The appearances in each district that is at least a third `surface`, at every fifth block.
std::vector<District> Districts(const Appearances& appearances, const cv::Mat1b& surface) {
  const cv::Size count(std::max(1, cvRound(1.0 * surface.cols / kDistrictSide)),
                       std::max(1, cvRound(1.0 * surface.rows / kDistrictSide)));
  std::vector<District> districts(count.area());
  for (int y = 0; y < surface.rows; ++y) {
    // Every row and column is sampled, since joints run along them.
    for (int x = 2 * y % 5; x < surface.cols; x += 5) {
      if (surface(y, x) == 0) continue;
      districts[y * count.height / surface.rows * count.width + x * count.width / surface.cols]
          .push_back(appearances(y, x));
    }
  }
  std::erase_if(districts, [](const auto& district) {
    return std::ssize(district) < kDistrictSide * kDistrictSide / 5 / 3;
  });
  return districts;
}

// Deals the same appearances out again, so that each district draws on the whole picture.
std::vector<District> Shuffled(const std::vector<District>& districts) {
  std::vector<District> shuffled(districts.size());
  size_t dealt = 0;
  for (const District& district : districts) {
    for (const cv::Vec4f& appearance : district)
      shuffled[dealt++ % shuffled.size()].push_back(appearance);
  }
  return shuffled;
}

// How far each block is from anything in most districts. The second nearest block of a district
// counts, since one may be alike by chance.
cv::Mat1f Foreignness(const Appearances& appearances, const std::vector<District>& districts) {
  cv::Mat1f foreignness(appearances.size());
  std::vector<float> distances(districts.size());
  for (int i = 0; i < appearances.size().area(); ++i) {
    const cv::Vec4f& own = appearances(i);
    std::ranges::transform(districts, distances.begin(), [&](const auto& district) {
      float nearest = INFINITY;
      float second = INFINITY;
      for (const cv::Vec4f& other : district) {
        const float distance = (other - own).dot(other - own);
        second = std::min(second, std::max(nearest, distance));
        nearest = std::min(nearest, distance);
      }
      return second;
    });
    foreignness(i) = std::sqrt(Quantile(distances, kDistrictShare));
  }
  return foreignness;
}

struct Region {
  int label = 0;
  int blocks = 0;
  double mass = 0;
  double distances = 0;
  cv::Vec2d places;
  cv::Vec4d appearances;
  bool reaches_edge = false;

  // The mass as a multiple of what a stray needs.
  double Conspicuity() const {
    if (distances <= kMinDistance * blocks) return 0;
    return mass / (reaches_edge ? kMinMassAtEdge : kMinMassInside);
  }

  // Whether it is one of three or more of a kind that do not all reach in from the edge, as accent
  // tiles and patches of rust are.
  bool RecursAmong(const std::vector<Region>& regions) const {
    constexpr double kMaxMassRatio = 6;
    const cv::Vec4d own = appearances / blocks;
    int alike = 0;
    bool any_is_inside = false;
    for (const Region& other : regions) {
      const cv::Vec4d difference = other.appearances / other.blocks - own;
      if (kMaxMassRatio * other.mass < mass || 4 * difference.dot(difference) > own.dot(own))
        continue;
      ++alike;
      any_is_inside = any_is_inside || !other.reaches_edge;
    }
    return alike >= 3 && any_is_inside;
  }

  Stray Summary() const {
    const bool is_coloured =
        std::max(std::abs(appearances[1]), std::abs(appearances[2])) > std::abs(appearances[0]);
    return {is_coloured          ? Stray::Tone::kColoured
            : appearances[0] < 0 ? Stray::Tone::kDark
                                 : Stray::Tone::kBright,
            places / blocks};
  }
};

// The connected runs of foreign blocks that are strays, the heaviest first.
std::vector<Region> FindRegions(const Appearances& appearances, const cv::Mat1f& foreignness,
                                float typical, const cv::Mat1b& known, cv::Mat1i& labels) {
  // Thin runs are joints or cracks, unless they are twice as foreign.
  cv::Mat1b foreign = (foreignness > kForeignRatio * typical) & known;
  cv::erode(foreign, foreign, cv::Mat());
  cv::dilate(foreign, foreign, cv::Mat());
  foreign |= (foreignness > 2 * kForeignRatio * typical) & known;
  std::vector<Region> regions(cv::connectedComponents(foreign, labels, 8, CV_32S, cv::CCL_SAUF));
  cv::Mat1b inner;
  cv::erode(known, inner, cv::Mat(), {-1, -1}, 1, cv::BORDER_CONSTANT, 0);
  const double area = cv::countNonZero(known);
  for (int y = 0; y < labels.rows; ++y) {
    for (int x = 0; x < labels.cols; ++x) {
      if (labels(y, x) == 0) continue;
      Region& region = regions[labels(y, x)];
      region.label = labels(y, x);
      ++region.blocks;
      region.mass += (foreignness(y, x) / typical - kForeignRatio) / area;
      region.distances += foreignness(y, x);
      region.places += cv::Vec2d((x + 0.5) / labels.cols, (y + 0.5) / labels.rows);
      region.appearances += static_cast<cv::Vec4d>(appearances(y, x));
      region.reaches_edge = region.reaches_edge || inner(y, x) == 0;
    }
  }
  regions.erase(regions.begin());
  std::vector<Region> strays;
  std::ranges::copy_if(regions, std::back_inserter(strays), [&](const Region& region) {
    return region.Conspicuity() > kConspicuityOfOthers && !region.RecursAmong(regions);
  });
  if (std::ranges::none_of(strays, [](const Region& stray) { return stray.Conspicuity() > 1; }))
    return {};
  std::ranges::stable_sort(strays, std::greater(), &Region::mass);
  return strays;
}

// A shallow stray along much of a side is the end of the surface, also where it is less foreign.
void CompleteBands(cv::Mat1b& strays) {
  constexpr int kMaxDepthsPerSide = 8;
  for (int side = 0; side < 4; ++side) {
    std::vector<float> depths;
    for (int y = 0; y < strays.rows; ++y) {
      const auto depth = std::find(strays[y], strays[y] + strays.cols, 0) - strays[y];
      if (depth > 0 && depth * kMaxDepthsPerSide <= strays.cols)
        depths.push_back(static_cast<float>(depth));
    }
    if (4 * std::ssize(depths) > strays.rows)
      strays.colRange(0, cvRound(Quantile(depths, 0.5))) = 255;
    cv::Mat1b turned;
    cv::rotate(strays, turned, cv::ROTATE_90_CLOCKWISE);
    strays = turned;
  }
}

// Adds a margin for soft edges, and the islands of surface that are too small to trust: parts of an
// object may have the surface's colour.
cv::Mat1b Completed(cv::Mat1b strays) {
  constexpr double kSmallestIsland = 0.03;
  cv::Mat1b mask;
  CompleteBands(strays);
  cv::dilate(strays, mask, cv::Mat());
  cv::Mat1i labels;
  cv::Mat1i stats;
  cv::Mat1d centres;
  cv::connectedComponentsWithStats(~mask, labels, stats, centres, 4, CV_32S, cv::CCL_SAUF);
  for (int i = 0; i < mask.size().area(); ++i) {
    if (stats(labels(i), cv::CC_STAT_AREA) < kSmallestIsland * mask.size().area()) mask(i) = 255;
  }
  return mask;
}

}  // namespace

void Strays::Add(const Strays& later) {
  regions.insert(regions.end(), later.regions.begin(), later.regions.end());
  if (!later.mask.empty()) mask = mask.empty() ? later.mask : cv::Mat1b(mask | later.mask);
  leaves_one_surface = later.leaves_one_surface;
}

Strays FindStrays(const Features& picture, const cv::Mat1b& usable) {
  // Each round judges the picture against the surface that the last one left.
  constexpr int kRounds = 2;
  constexpr double kLargestShare = 0.6;
  const BlockGrid grid(picture, usable);
  const int known = cv::countNonZero(grid.known);
  if (known == 0) return {};
  Strays strays;
  cv::Mat1b mask(grid.size(), 0);
  for (int round = 0; round < kRounds; ++round) {
    const cv::Mat1b surface = grid.known & ~mask;
    const Appearances appearances = AppearancesOf(grid, surface);
    const auto districts = Districts(appearances, surface);
    if (districts.size() < kMinDistricts) break;
    const cv::Mat1f foreignness = Foreignness(appearances, districts);
    const auto median = [&](const cv::Mat1f& plane) {
      return Quantile(KnownValues(plane, surface), 0.5);
    };
    const float typical = median(foreignness);
    strays.leaves_one_surface =
        typical < kSceneDistance ||
        typical < kSceneRatio * median(Foreignness(appearances, Shuffled(districts)));
    cv::Mat1i labels;
    const std::vector<Region> regions =
        FindRegions(appearances, foreignness, typical + kLeastTypicalDistance, grid.known, labels);
    if (regions.empty()) break;
    strays.regions.clear();
    cv::Mat1b found(grid.size(), 0);
    for (const Region& region : regions) {
      strays.regions.push_back(region.Summary());
      found.setTo(255, labels == region.label);
    }
    mask = Completed(found) & grid.known;
    if (cv::countNonZero(mask) > kLargestShare * known) return {.leaves_one_surface = false};
  }
  if (!strays.regions.empty()) {
    // Interpolation rounds off the blocks' corners.
    cv::resize(mask, strays.mask, picture.size(), 0, 0, cv::INTER_LINEAR_EXACT);
    strays.mask = strays.mask > 64;
  }
  return strays;
}

}  // namespace texsynth
