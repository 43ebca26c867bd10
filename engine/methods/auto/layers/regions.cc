#include "engine/methods/auto/layers/regions.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>

namespace texsynth {
namespace {

// Nodes of the grid across a blob, and at most along the canvas.
constexpr double kNodesPerBlob = 32;
constexpr double kMostNodes = 1024;
// The radius of each octave's boxes in nodes, and its share of the noise.
constexpr std::pair<int, double> kOctaves[] = {{9, 1}, {4, 0.5}, {2, 0.22}, {1, 0.1}};
constexpr int kBalancingSteps = 40;
// Variants start to differ at this share of the canvas's short side from an edge, and at twice that
// distance have nothing in common.
constexpr double kSharedMargin = 0.1;

// Box sums along the rows, which wrap, transposed.
cv::Mat1d BoxedAndTransposed(const cv::Mat1d& image, int radius) {
  radius = std::min(radius, (image.cols - 1) / 4);
  cv::Mat1d result(image.cols, image.rows);
  for (int y = 0; y < image.rows; ++y) {
    const double* row = image[y];
    double sum = 0;
    for (int x = -radius - 1; x < radius; ++x) sum += row[Wrap(x, image.cols)];
    for (int x = 0; x < image.cols; ++x) {
      sum += row[Wrap(x + radius, image.cols)] - row[Wrap(x - radius - 1, image.cols)];
      result(x, y) = sum;
    }
  }
  return result;
}

void Standardize(cv::Mat1d& image) {
  const auto count = static_cast<double>(image.total());
  double mean = 0;
  double variance = 0;
  for (const double value : image) mean += value / count;
  for (const double value : image) variance += (value - mean) * (value - mean) / count;
  const double deviation = std::max(std::sqrt(variance), 1e-9);
  for (double& value : image) value = (value - mean) / deviation;
}

// Raises and lowers the fields until each is the highest on the same share of the nodes.
void Balance(std::vector<Noise>& fields) {
  const int count = static_cast<int>(fields.size());
  const int nodes = fields[0].grid().size().area();
  const int stride = (nodes >> 14) | 1;
  std::vector<float> offsets(count);
  for (int step = 0; step < kBalancingSteps; ++step) {
    std::vector<float> shares(count);
    for (int node = 0; node < nodes; node += stride) {
      const auto value = [&](int i) { return fields[i].grid()[0][node] + offsets[i]; };
      int best = 0;
      for (int i = 1; i < count; ++i) best = value(i) > value(best) ? i : best;
      shares[best] += 1.F * stride / nodes;
    }
    for (int i = 0; i < count; ++i) offsets[i] += std::max((1 - shares[i] * count) / 4, -0.5F);
  }
  for (int i = 0; i < count; ++i) {
    for (float& value : fields[i].grid()) value += offsets[i];
  }
}

void FadeAtEdges(const Canvas& canvas, const cv::Mat1f& first, cv::Mat1f& grid) {
  const double margin = kSharedMargin * ShortSide(canvas.size);
  const auto weight = [&](bool wraps, int node, int nodes, int length) {
    const double distance = 1.0 * std::min(node, nodes - node) * length / nodes;
    return wraps ? std::clamp(distance / margin - 1, 0.0, 1.0) : 1;
  };
  for (int y = 0; y < grid.rows; ++y) {
    for (int x = 0; x < grid.cols; ++x) {
      const double own = weight(canvas.wrap_x, x, grid.cols, canvas.size.width) *
                         weight(canvas.wrap_y, y, grid.rows, canvas.size.height);
      grid(y, x) = static_cast<float>(own * grid(y, x) + (1 - own) * first(y, x));
    }
  }
}

}  // namespace

Noise::Noise(cv::Size size, double blob, Random random) : size_(size) {
  const double step =
      std::max(blob / kNodesPerBlob, std::max(size.width, size.height) / kMostNodes);
  cv::Mat1d sum(cvCeil(size.height / step), cvCeil(size.width / step), 0.0);
  for (const auto& [radius, share] : kOctaves) {
    cv::Mat1d octave(sum.size());
    for (double& value : octave) value = random.Unit() - 0.5;
    // Three boxes on each axis are nearly a Gaussian, which is round.
    for (int pass = 0; pass < 6; ++pass) octave = BoxedAndTransposed(octave, radius);
    Standardize(octave);
    for (size_t i = 0; i < sum.total(); ++i) sum[0][i] += share * octave[0][i];
  }
  Standardize(sum);
  sum.convertTo(grid_, CV_32F);
}

void Noise::Row(int y, std::vector<float>& values) const {
  const double down = 1.0 * y * grid_.rows / size_.height;
  const int top = static_cast<int>(down);
  const float* upper = grid_[top];
  const float* lower = grid_[Wrap(top + 1, grid_.rows)];
  std::vector<float> nodes(grid_.cols + 2);
  for (int i = 0; i < std::ssize(nodes); ++i) {
    const int x = Wrap(i, grid_.cols);
    nodes[i] = upper[x] + (lower[x] - upper[x]) * static_cast<float>(down - top);
  }
  values.resize(size_.width);
  const float scale = 1.F * grid_.cols / size_.width;
  for (int x = 0; x < size_.width; ++x) {
    const int left = static_cast<int>(x * scale);
    values[x] = nodes[left] + (nodes[left + 1] - nodes[left]) * (x * scale - left);
  }
}

cv::Mat1b DrawRegions(const Canvas& canvas, int count, double blob, Random shared,
                      std::optional<Random> own) {
  cv::Mat1b regions(canvas.size, 0);
  if (count == 1) return regions;
  const auto balanced = [&](Random random) {
    std::vector<Noise> fields;
    fields.reserve(count);
    for (int i = 0; i < count; ++i) fields.emplace_back(canvas.size, blob, random.Fork(i));
    Balance(fields);
    return fields;
  };
  std::vector<Noise> fields = balanced(own.value_or(shared));
  if (own) {
    std::vector<Noise> first = balanced(shared);
    for (int i = 0; i < count; ++i) FadeAtEdges(canvas, first[i].grid(), fields[i].grid());
  }
  std::vector<float> highest;
  std::vector<float> values;
  for (int y = 0; y < regions.rows; ++y) {
    uint8_t* row = regions[y];
    fields[0].Row(y, highest);
    for (int i = 1; i < count; ++i) {
      fields[i].Row(y, values);
      for (size_t x = 0; x < values.size(); ++x) {
        row[x] = values[x] > highest[x] ? i : row[x];
        highest[x] = std::max(highest[x], values[x]);
      }
    }
  }
  return regions;
}

}  // namespace texsynth
