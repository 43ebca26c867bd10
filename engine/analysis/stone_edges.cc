#include "engine/analysis/stone_edges.h"

#include <algorithm>
#include <array>
#include <map>
#include <opencv2/imgproc.hpp>
#include <vector>

#include "engine/analysis/stone_mask.h"
#include "engine/analysis/stones.h"

namespace texsynth {
namespace {

// An edge may move this far into its stone, and a sliver lies this near to a cut.
constexpr int kReachPixels = 2;
constexpr int kSliverPixels = 4;
// A stone must differ from the joints by this many deviations of its own colour.
constexpr double kLeastContrast = 2;
constexpr int kHalfway = 127;

// What lies outside the picture counts as `outside`.
cv::Mat1b Eroded(const cv::Mat1b& mask, int radius, uint8_t outside = 0) {
  cv::Mat1b eroded;
  cv::erode(mask, eroded, cv::Mat1b(2 * radius + 1, 2 * radius + 1, 1), {-1, -1}, 1,
            cv::BORDER_CONSTANT, outside);
  return eroded;
}

// The median colour along the middles of the joints, where the `nearest` stone changes.
cv::Vec4d JointColour(const Features& colours, const cv::Mat1i& nearest, const cv::Mat1b& usable) {
  std::array<std::vector<uint8_t>, 4> values;
  for (int y = 1; y < colours.rows; y += 2) {
    const int* row = nearest[y];
    const int* above = nearest[y - 1];
    for (int x = 1; x < colours.cols; ++x) {
      if ((row[x] == row[x - 1] && row[x] == above[x]) || usable(y, x) == 0) continue;
      for (int c = 0; c < 4; ++c) values[c].push_back(colours(y, x)[c]);
    }
  }
  cv::Vec4d median;
  for (int c = 0; c < 4 && !values[c].empty(); ++c) {
    const auto middle = values[c].begin() + std::ssize(values[c]) / 2;
    std::ranges::nth_element(values[c], middle);
    median[c] = *middle;
  }
  return median;
}

// A colour's dot product with the axis, less the offset, is 0 for a stone's own colour and 255 for
// that of the joints.
struct Ramp {
  cv::Vec4f axis;
  float offset = 0;
  // The two colours differ clearly.
  bool is_clear = false;
};

// One for each number in `nearest`, from the pixels in its stone's core.
std::vector<Ramp> MeasureRamps(const Features& colours, const cv::Mat1i& nearest,
                               const cv::Mat1b& cores, const cv::Vec4d& joint) {
  struct Moments {
    cv::Vec4d sum;
    double squares = 0;
    int count = 0;
  };
  constexpr size_t kStride = 7;
  const size_t total = cores.total();
  std::vector<Moments> stones(*std::max_element(nearest[0], nearest[0] + total) + 1);
  for (size_t i = 0; i < total; i += kStride) {
    if (cores[0][i] == 0) continue;
    Moments& stone = stones[nearest[0][i]];
    const cv::Vec4d colour = colours[0][i];
    stone = {stone.sum + colour, stone.squares + colour.dot(colour), stone.count + 1};
  }
  std::vector<Ramp> ramps(stones.size());
  std::ranges::transform(stones, ramps.begin(), [&](const Moments& stone) -> Ramp {
    if (stone.count == 0) return {};
    const cv::Vec4d mean = stone.sum / stone.count;
    const cv::Vec4d step = joint - mean;
    const double variance = stone.squares / stone.count - mean.dot(mean) + 1;
    if (step.dot(step) < kLeastContrast * kLeastContrast * variance) return {};
    const cv::Vec4d axis = step * (255 / step.dot(step));
    return {axis, static_cast<float>(axis.dot(mean)), true};
  });
  return ramps;
}

// Joins the stones that meet along a line of their own colour, as the parts of one do where it has
// retreated from a cut.
void JoinWithoutJoints(const cv::Mat1b& jointness, const cv::Mat1b& inner, cv::Mat1b& stones) {
  // The mean jointness of the line. Real stones may touch, with only a faint shadow between them.
  constexpr double kMostAtCut = 80;
  constexpr double kMostElsewhere = 15;
  cv::Mat1i labels;
  LabelParts(stones, labels);
  std::map<std::pair<int, int>, std::vector<cv::Point>> borders;
  for (int y = 1; y + 1 < stones.rows; ++y) {
    const int* row = labels[y];
    for (int x = 1; x + 1 < stones.cols; ++x) {
      if (row[x] != 0) continue;
      std::array<int, 4> beside = {row[x - 1], row[x + 1], labels(y - 1, x), labels(y + 1, x)};
      const int last = std::ranges::max(beside);
      std::ranges::replace(beside, 0, last);
      const int first = std::ranges::min(beside);
      const auto is_either = [&](int label) { return label == first || label == last; };
      if (first != last && std::ranges::all_of(beside, is_either))
        borders[{first, last}].emplace_back(x, y);
    }
  }
  for (const auto& [pair, border] : borders) {
    double sum = 0;
    for (const cv::Point at : border) sum += jointness(at);
    const bool is_at_cut =
        std::ranges::any_of(border, [&](cv::Point at) { return inner(at) == 0; });
    if (sum > (is_at_cut ? kMostAtCut : kMostElsewhere) * std::ssize(border)) continue;
    for (const cv::Point at : border) stones(at) = 255;
  }
}

}  // namespace

void FitStonesToEdges(const Features& features, const cv::Mat1b& usable, Cells& cells) {
  const cv::Mat1b mask = cells.stones;
  Features colours;
  cv::Mat1b known;
  cv::resize(features, colours, mask.size(), 0, 0, cv::INTER_NEAREST_EXACT);
  cv::resize(usable, known, mask.size(), 0, 0, cv::INTER_NEAREST_EXACT);
  cv::GaussianBlur(colours, colours, {3, 3}, 0);
  known = Eroded(known, 1, 255);
  cv::Mat1f distances;
  cv::Mat1i nearest;
  cv::distanceTransform(~mask, distances, nearest, cv::DIST_L2, 3, cv::DIST_LABEL_CCOMP);
  // The network may miss a joint along the picture's edge or a hole, so stones retreat from
  // those.
  const cv::Mat1b inner = Eroded(known, kSliverPixels);
  cv::Mat1b stones = Eroded(mask, kReachPixels) & inner;
  const std::vector<Ramp> ramps =
      MeasureRamps(colours, nearest, stones, JointColour(colours, nearest, known));

  cv::Mat1b jointness(mask.size(), 0);
  for (size_t i = 0, total = mask.total(); i < total; ++i) {
    if (stones[0][i] != 0) continue;
    const Ramp& ramp = ramps[nearest[0][i]];
    jointness[0][i] = ramp.is_clear && known[0][i] != 0
                          ? cv::saturate_cast<uint8_t>(ramp.axis.dot(colours[0][i]) - ramp.offset)
                          : ~mask[0][i];
    if (!ramp.is_clear) stones[0][i] = mask[0][i];
  }
  stones = GrownStones(stones, jointness, kHalfway);
  // What has a stone's colour beside a cut, but lies beyond a joint, is a sliver of another stone.
  const cv::Mat1b slivers = (jointness <= kHalfway) & ~inner & Eroded(~stones, kReachPixels, 255);
  if (cv::countNonZero(slivers) > 0) {
    stones |= slivers;
    stones = GrownStones(stones, jointness, kHalfway);
  }
  JoinWithoutJoints(jointness, inner, stones);
  cells.stones = stones;
}

}  // namespace texsynth
