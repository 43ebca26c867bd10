#include "engine/analysis/stones.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <opencv2/core.hpp>

#include "engine/analysis/moments.h"

namespace texsynth {
namespace {

// Smaller components, in pixels, are specks. Larger ones, as a fraction of the image, are not
// stones.
constexpr int kSmallestStone = 40;
constexpr double kLargestStone = 1.0 / 7;

// Area over the root of the covariance's determinant is 12 for a parallelogram, 12.6 for an ellipse
// and 10.4 for a triangle. Dents and holes lower it.
float Convexity(const Moments& part) {
  constexpr double kRagged = 9.9;
  constexpr double kConvex = 11.4;
  constexpr double kMaxElongation = 9;
  if (part.area() == 0) return 0;
  const cv::Matx22d covariance = part.Covariance();
  const double spread = std::sqrt(cv::determinant(covariance));
  if (cv::trace(covariance) > kMaxElongation * spread) return 0;
  return static_cast<float>(
      std::clamp((part.area() / spread - kRagged) / (kConvex - kRagged), 0.0, 1.0));
}

struct Run {
  int y;
  int begin;
  int end;
  int parent;
};

int Root(std::vector<Run>& runs, int i) {
  while (runs[i].parent != i) i = runs[i].parent = runs[runs[i].parent].parent;
  return i;
}

// The runs of pixels at or under `threshold`. Each is joined to an earlier one that it touches.
std::vector<Run> ConnectedRuns(const cv::Mat1b& image, int threshold) {
  std::vector<Run> runs;
  runs.reserve(image.total() / 8);
  const int width = image.cols;
  const auto limit = static_cast<uint8_t>(threshold);
  std::vector<int> edges(width + 2);
  // A row's flags are padded with zeros on both sides.
  std::vector<uint8_t> padded(width + 66);
  uint8_t* __restrict flags = padded.data();
  for (int y = 0, above = 0; y < image.rows; ++y) {
    const uint8_t* row = image[y];
    for (int x = 0; x < width; ++x) flags[x + 1] = row[x] <= limit ? 1 : 0;
    // A product gathers eight flags into the bits of a byte, the first lowest.
    static_assert(std::endian::native == std::endian::little);
    int count = 0;
    for (int start = 0; start < width; start += 64) {
      uint64_t changes = 0;
      for (int byte = 0; byte < 8; ++byte) {
        std::array<uint64_t, 2> eight;
        std::memcpy(eight.data(), flags + start + 8 * byte, 8);
        std::memcpy(&eight[1], flags + start + 8 * byte + 1, 8);
        changes |= ((eight[0] ^ eight[1]) * 0x0102040810204080 >> 56) << (8 * byte);
      }
      for (; changes != 0; changes &= changes - 1)
        edges[count++] = start + std::countr_zero(changes);
    }
    edges[count] = image.cols;
    const int first = static_cast<int>(runs.size());
    for (int e = 0; e < count; e += 2) {
      int root = static_cast<int>(runs.size());
      runs.push_back({y, edges[e], edges[e + 1], root});
      while (above < first && runs[above].end <= edges[e]) ++above;
      for (int i = above; i < first && runs[i].begin < edges[e + 1]; ++i) {
        const int other = Root(runs, i);
        runs[std::max(other, root)].parent = std::min(other, root);
        root = std::min(other, root);
      }
    }
    above = first;
  }
  return runs;
}

// The label of each run, and then their count plus one. A run's parent comes before it.
std::vector<int> LabelsOf(const std::vector<Run>& runs) {
  std::vector<int> labels(runs.size() + 1);
  int count = 1;
  for (int i = 0; i < std::ssize(runs); ++i)
    labels[i] = runs[i].parent == i ? count++ : labels[runs[i].parent];
  labels.back() = count;
  return labels;
}

cv::Mat1i Painted(const std::vector<Run>& runs, const std::vector<int>& labels, cv::Size size) {
  cv::Mat1i painted(size);
  std::fill_n(painted[0], painted.total(), 0);
  for (size_t i = 0; i < runs.size(); ++i)
    std::fill(painted[runs[i].y] + runs[i].begin, painted[runs[i].y] + runs[i].end, labels[i]);
  return painted;
}

}  // namespace

int LabelParts(const cv::Mat1b& mask, cv::Mat1i& labels) {
  const std::vector<Run> runs = ConnectedRuns(mask == 0, 0);
  const std::vector<int> of_runs = LabelsOf(runs);
  labels = Painted(runs, of_runs, mask.size());
  return of_runs.back();
}

Stones JudgeStones(const cv::Mat1b& jointness, int threshold, bool with_labels) {
  const std::vector<Run> runs = ConnectedRuns(jointness, threshold);
  const std::vector<int> labels = LabelsOf(runs);
  const int count = labels.back();
  Stones stones{.areas = std::vector<int>(count)};
  if (with_labels) stones.labels = Painted(runs, labels, jointness.size());
  std::vector<int>& areas = stones.areas;
  for (size_t i = 0; i < runs.size(); ++i) areas[labels[i]] += runs[i].end - runs[i].begin;
  // Most runs lie in specks or in one vast part, whose shapes do not matter.
  std::vector<Moments> parts(count);
  const auto largest = static_cast<int>(kLargestStone * static_cast<double>(jointness.total()));
  for (size_t i = 0; i < runs.size(); ++i) {
    const Run& run = runs[i];
    if (areas[labels[i]] >= kSmallestStone && areas[labels[i]] <= largest)
      parts[labels[i]].AddRun(run.y, run.begin, run.end);
  }
  stones.convexity.resize(count);
  for (int label = 1; label < count; ++label) {
    stones.convexity[label] = Convexity(parts[label]);
    const double share = 1.0 * areas[label] / jointness.size().area();
    stones.share += share;
    stones.convex_share += share * stones.convexity[label];
  }
  return stones;
}

}  // namespace texsynth
