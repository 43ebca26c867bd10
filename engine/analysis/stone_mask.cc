#include "engine/analysis/stone_mask.h"

#include <algorithm>
#include <array>
#include <opencv2/imgproc.hpp>
#include <utility>
#include <vector>

#include "engine/analysis/stones.h"
#include "engine/image/geometry.h"
#include "engine/image/points.h"

namespace texsynth {
namespace {

// Two parts of a mask are separate stones if the neck between them is narrower than this share of
// the smaller part's width.
constexpr float kWidestNeck = 0.55F;
// Joints and stones smaller than this share of a typical stone are noise.
constexpr double kLargestSpeck = 1.0 / 15;
// A sliver of stone is kept if it runs along a hole for this many pixels.
constexpr int kShortestSliver = 3;

cv::Mat1b Framed(const cv::Mat1b& image, uint8_t value) {
  cv::Mat1b framed;
  cv::copyMakeBorder(image, framed, 1, 1, 1, 1, cv::BORDER_CONSTANT | cv::BORDER_ISOLATED, value);
  return framed;
}

// Fills the joints that are specks inside a stone, apart from the net of real ones.
void FillSpecks(cv::Mat1b& stones, double stone_area) {
  const Stones joints = JudgeStones(stones, 0, true);
  for (size_t i = 0, total = stones.total(); i < total; ++i) {
    const int label = joints.labels[0][i];
    if (label != 0 && joints.areas[label] < kLargestSpeck * stone_area) stones[0][i] = 255;
  }
}

// Labels the stones, splitting those that only touch through a gap in a joint. This is a watershed
// of the distance to the joints, whose basins merge unless the neck between them is narrow.
cv::Mat1i SplitAtNecks(const cv::Mat1b& stones) {
  const cv::Mat1b framed = Framed(stones, 0);
  cv::Mat1f depth;
  cv::distanceTransform(stones, depth, cv::DIST_L2, 3);
  cv::copyMakeBorder(depth, depth, 1, 1, 1, 1, cv::BORDER_CONSTANT, 0);
  constexpr int kLevels = 256;
  std::array<std::vector<int>, kLevels> by_depth;
  for (int i = 0; i < framed.size().area(); ++i) {
    if (framed[0][i] != 0)
      by_depth[static_cast<int>(std::min(depth[0][i] * 3, kLevels - 1.F))].push_back(i);
  }
  cv::Mat1i parents(framed.size(), -1);
  int* parent = parents[0];
  const float* depths = depth[0];
  const auto root = [&](int i) {
    while (parent[i] != i) i = parent[i] = parent[parent[i]];
    return i;
  };
  for (int level = kLevels - 1; level >= 0; --level) {
    for (const int i : by_depth[level]) {
      int own = parent[i] = i;
      for (const int next : {i - 1, i + 1, i - framed.cols, i + framed.cols}) {
        if (parent[next] < 0 || parent[next] == own) continue;
        int deep = root(next);
        int shallow = own;
        if (depths[shallow] > depths[deep]) std::swap(deep, shallow);
        if (depths[i] + 0.5F >= kWidestNeck * depths[shallow]) own = parent[shallow] = deep;
      }
    }
  }
  cv::Mat1i labels(stones.size(), 0);
  for (int y = 0; y < stones.rows; ++y) {
    for (int x = 0; x < stones.cols; ++x) {
      if (stones(y, x) != 0) labels(y, x) = root((y + 1) * framed.cols + x + 1);
    }
  }
  return labels;
}

// Fills each stone out to its convex hull, as far as that keeps clear of the others. A stain beside
// a joint would otherwise pull the joint's middle into the stone.
void FillDents(cv::Mat1b& mask) {
  constexpr int kClearance = 2;
  Stones stones = JudgeStones(~mask, 0, true);
  cv::Mat1i& labels = stones.labels;
  std::vector<std::vector<cv::Point>> rims(stones.areas.size());
  for (int y = 0; y < mask.rows; ++y) {
    for (int x = 0; x < mask.cols; ++x) {
      const bool inside = x > 0 && x + 1 < mask.cols && mask(y, x - 1) != 0 && mask(y, x + 1) != 0;
      if (mask(y, x) != 0 && !inside) rims[labels(y, x)].emplace_back(x, y);
    }
  }
  for (int label = 1; label < std::ssize(rims); ++label) {
    if (stones.convexity[label] == 0) continue;
    std::vector<cv::Point> hull;
    cv::convexHull(rims[label], hull);
    const cv::Rect box = cv::boundingRect(hull);
    for (cv::Point& corner : hull) corner -= box.tl();
    cv::Mat1b inside(box.size(), 0);
    cv::fillConvexPoly(inside, hull, 255);
    cv::polylines(inside, hull, true, 0);  // The steps of a slanted edge are no dents.
    ForPoints(box, [&](cv::Point at) {
      if (mask(at) != 0 || inside(at - box.tl()) == 0) return;
      bool clear = true;
      ForPoints(SquareAround(at, kClearance) & cv::Rect({}, mask.size()), [&](cv::Point near) {
        clear = clear && (labels(near) == 0 || labels(near) == label);
      });
      if (!clear) return;
      mask(at) = 255;
      labels(at) = label;
    });
  }
}

}  // namespace

cv::Mat1b CleanStones(const cv::Mat1b& jointness, int threshold, double stone_area,
                      const cv::Mat1b& usable) {
  cv::Mat1b stones = jointness <= threshold;
  FillSpecks(stones, stone_area);
  const cv::Mat1i labels = SplitAtNecks(stones);
  std::vector<int> areas((labels.rows + 2) * (labels.cols + 2));
  cv::Mat1b clear;
  cv::erode(usable, clear, cv::Mat1b(3, 3, 1));
  // A pixel beside a hole counts as this much area.
  const int hidden = cvCeil(kLargestSpeck * stone_area / kShortestSliver);
  for (size_t i = 0, total = labels.total(); i < total; ++i)
    areas[labels[0][i]] += clear[0][i] != 0 ? 1 : hidden;
  const auto kept = [&](int label) {
    return label != 0 && areas[label] >= kLargestSpeck * stone_area;
  };
  for (int y = 0; y < labels.rows; ++y) {
    for (int x = 0; x < labels.cols; ++x) {
      const int own = labels(y, x);
      const auto other = [&](int label) { return label != own && kept(label); };
      const bool borders = other(labels(y, std::min(x + 1, labels.cols - 1))) ||
                           other(labels(std::min(y + 1, labels.rows - 1), x));
      stones(y, x) = kept(own) && !borders ? 255 : 0;
    }
  }
  const cv::Mat1b unfilled = stones.clone();
  FillDents(stones);
  // A filled pixel that does not touch its stone would become a stone of its own.
  return GrownStones(unfilled, ~stones, 0);
}

cv::Mat1b GrownStones(const cv::Mat1b& seeds, const cv::Mat1b& ground, int highest) {
  const cv::Mat1b jointness = Framed(ground, 255);
  cv::Mat1b stones = Framed(seeds, 0);
  cv::Mat1i labels;
  LabelParts(stones, labels);
  const int width = stones.cols;
  std::vector<std::vector<int>> queues(highest + 1);
  cv::Mat1b waiting = ~stones & (jointness <= highest);
  const auto enqueue = [&](int i, int level) {
    if (std::exchange(waiting[0][i], 0) != 0)
      queues[std::max<int>(level, jointness[0][i])].push_back(i);
  };
  for (int i = width; i + width < stones.size().area(); ++i) {
    const uint8_t* at = stones[0] + i;
    if ((at[-1] | at[1] | at[-width] | at[width]) != 0) enqueue(i, 0);
  }
  for (int level = 0; level <= highest; ++level) {
    for (size_t next = 0; next < queues[level].size(); ++next) {
      const int i = queues[level][next];
      int least = INT32_MAX;
      int most = 0;
      for (int k = 0; k < 9; ++k) {
        const int label = labels[0][i + (k / 3 - 1) * width + k % 3 - 1];
        if (label != 0) least = std::min(least, label);
        most = std::max(most, label);
      }
      if (least != most) continue;
      labels[0][i] = most;
      stones[0][i] = 255;
      for (const int other : {i - 1, i + 1, i - width, i + width}) enqueue(other, level);
    }
  }
  return stones({{1, 1}, seeds.size()}).clone();
}

}  // namespace texsynth
