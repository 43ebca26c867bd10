// Lines are averaged as vectors of twice their angle, so that opposite ones agree.
#include "engine/methods/auto/direction/field.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "engine/image/angles.h"
#include "engine/image/distances.h"
#include "engine/image/points.h"

namespace texsynth {
namespace {

// A square canvas has this many blocks a side, or more for a narrow stroke.
constexpr double kUsualBlocks = 80;
constexpr double kLeastBlockPixels = 4;
// A stroke is traced on a copy with at most this many pixels a side, if it is square.
constexpr double kTracedPixels = 400;
constexpr double kBlocksPerStroke = 6;
// A shorter vector of a flow map is the noise around mid-grey.
constexpr double kLeastFlow = 0.06;
// In widths of the stroke: the smoothing that outvotes its ends, and the one that keeps its bends.
constexpr double kCoarseSigma = 0.8;
constexpr double kFineSigma = 0.3;
// How well the edges around a place agree, on average. It is about 0.2 in a disc or a square.
constexpr double kLeastCoherence = 0.45;

cv::Size GridOf(cv::Size size, double block) {
  return {std::max(1, cvRound(size.width / block)), std::max(1, cvRound(size.height / block))};
}

double MeanSide(cv::Size size) { return std::sqrt(static_cast<double>(Area(size))); }

double LengthOf(const cv::Vec2d& vector) { return std::sqrt(vector.dot(vector)); }

// It keeps its length.
cv::Vec2d Doubled(const cv::Vec2d& v) {
  return cv::Vec2d(v[0] * v[0] - v[1] * v[1], 2 * v[0] * v[1]) / std::max(LengthOf(v), 1e-12);
}

// Spreads `values` by about `sigma` nodes, but only among those that `open` marks. With `pinned`,
// the others stay as they are but feed their neighbours.
cv::Mat2d Diffused(const cv::Mat2d& values, const cv::Mat1b& open, const Canvas& grid, double sigma,
                   int least_rounds, bool pinned = false) {
  constexpr double kRate = 0.2;
  std::vector<std::array<int, 5>> stars;
  ForPoints({{}, grid.size}, [&](cv::Point at) {
    if (open(at) == 0) return;
    std::array<int, 5>& star = stars.emplace_back();
    star.fill(at.y * grid.size.width + at.x);
    for (int way = 0; way < 4; ++way) {
      if (cv::Point next = at + kNeighbourSteps[way];
          grid.Locate(next) && (pinned || open(next) != 0)) {
        star[way + 1] = next.y * grid.size.width + next.x;
      }
    }
  });
  cv::Mat2d from = values.clone();
  cv::Mat2d to = values.clone();
  for (int i = std::max(least_rounds, cvCeil(sigma * sigma / (2 * kRate))); i > 0; --i) {
    const cv::Vec2d* old = from[0];
    for (const auto& [own, a, b, c, d] : stars)
      to[0][own] = (old[own] + old[a] + old[b] + old[c] + old[d]) * kRate;
    std::swap(from, to);
  }
  return from;
}

cv::Mat1d DegreesOfDoubled(const cv::Mat2d& lines) {
  cv::Mat1d degrees(lines.size());
  std::transform(lines.begin(), lines.end(), degrees.begin(),
                 [](const cv::Vec2d& line) { return DegreesOf(line) / 2; });
  return degrees;
}

// The doubled direction of the edges of `mask`, with a length that sums to their own.
cv::Mat2d EdgesOf(const cv::Mat1b& mask, const Canvas& canvas) {
  constexpr double kSigma = 1.5;
  constexpr int kMargin = 8;
  cv::Rect inner;
  cv::Mat1b soft;
  cv::GaussianBlur(WithWrapMargin(mask, canvas, kMargin, inner), soft, {}, kSigma, kSigma,
                   cv::BORDER_REPLICATE);
  const auto value = [&](int x, int y) {
    return soft(std::clamp(y + inner.y, 0, soft.rows - 1),
                std::clamp(x + inner.x, 0, soft.cols - 1));
  };
  cv::Mat2d edges(mask.size());
  ForPoints({{}, mask.size()}, [&](cv::Point at) {
    const auto [x, y] = at;
    edges(at) = Doubled(
        cv::Vec2d(value(x, y - 1) - value(x, y + 1), value(x + 1, y) - value(x - 1, y)) / 510);
  });
  return edges;
}

}  // namespace

Field EvenField(const Canvas& canvas, double degrees) {
  const cv::Mat1b all(std::min(4, canvas.size.height), std::min(4, canvas.size.width), 255);
  return {canvas, cv::Mat1d(all.size(), degrees), all, all, /*is_whole=*/true};
}

std::optional<Field> FieldOfFlow(const Canvas& canvas, const cv::Mat2f& flow) {
  const cv::Size size =
      GridOf(canvas.size, std::max(kLeastBlockPixels, MeanSide(canvas.size) / kUsualBlocks));
  cv::Mat2d lines(size);
  cv::Mat2d vectors(size);
  Field field{canvas, cv::Mat1d(size), cv::Mat1b(size), cv::Mat1b(size, 255), /*is_whole=*/true};
  const auto span = [](int node, int nodes, int length) {
    const int first = static_cast<int>((node + 0.5 * (length < nodes)) * length / nodes);
    return cv::Range(first, std::max(first + 1, (node + 1) * length / nodes));
  };
  ForPoints({{}, size}, [&](cv::Point at) {
    const cv::Mat2f block =
        flow(span(at.y, size.height, flow.rows), span(at.x, size.width, flow.cols));
    cv::Vec2d line;
    cv::Vec2d sum;
    for (const cv::Vec2f& vector : block) {
      line += Doubled(vector);
      sum += static_cast<cv::Vec2d>(vector);
    }
    const double length = LengthOf(line);
    const bool is_asked = length > kLeastFlow * static_cast<double>(block.total());
    field.asked(at) = is_asked ? 255 : 0;
    lines(at) = is_asked ? line / length : cv::Vec2d();
    vectors(at) = sum;
  });
  if (cv::countNonZero(field.asked) == 0) return std::nullopt;
  const cv::Mat1b unknown = ~field.asked;
  field.degrees = DegreesOfDoubled(
      Diffused(lines, unknown, field.grid(), 0, size.width + size.height, /*pinned=*/true));
  ForPoints({{}, size}, [&](cv::Point at) {
    if (std::abs(std::remainder(DegreesOf(vectors(at)) - field.degrees(at), 360)) > 90)
      field.degrees(at) += 180;
  });
  return field;
}

std::optional<Field> FieldOfStroke(const Canvas& canvas, const cv::Mat1b& mask, double margin) {
  const double traced_pixel = std::max(1.0, MeanSide(canvas.size) / kTracedPixels);
  cv::Mat1b traced;
  cv::resize(mask, traced, GridOf(canvas.size, traced_pixel), 0, 0, cv::INTER_NEAREST);
  const cv::Mat2d edges = EdgesOf(traced, canvas);
  double outline = 0;
  for (const cv::Vec2d& edge : edges) outline += LengthOf(edge);
  if (outline == 0) return std::nullopt;
  const double width = 2 * traced_pixel * cv::countNonZero(traced) / outline;
  const double block =
      std::max({kLeastBlockPixels, 2 * traced_pixel,
                std::min(width / kBlocksPerStroke, MeanSide(canvas.size) / kUsualBlocks)});
  const cv::Size size = GridOf(canvas.size, block);

  cv::Mat2d lines(size, cv::Vec2d());
  Field field{canvas, cv::Mat1d(size), cv::Mat1b(size, 0)};
  ForPoints({{}, traced.size()}, [&](cv::Point at) {
    const cv::Point node(at.x * size.width / traced.cols, at.y * size.height / traced.rows);
    lines(node) += edges(at);
    field.asked(node) |= traced(at);
  });
  const Canvas grid = field.grid();
  const int reach = std::min(cvCeil(margin / block) + 1, size.width + size.height);
  field.domain = Dilated(field.asked, grid, reach);

  // The edges at a stroke's ends run across it. They are told by differing from most around them.
  const cv::Mat1b near = Dilated(field.asked, grid, 1);
  cv::Mat2d strengths(size);
  std::transform(lines.begin(), lines.end(), strengths.begin(),
                 [](const cv::Vec2d& line) { return cv::Vec2d(LengthOf(line), 0); });
  const double nodes = width / block;
  const cv::Mat2d coarse = Diffused(lines, near, grid, kCoarseSigma * nodes, 1);
  strengths = Diffused(strengths, near, grid, kCoarseSigma * nodes, 1);
  double coherence = 0;
  ForPoints({{}, size}, [&](cv::Point at) {
    if (field.asked(at) != 0) coherence += LengthOf(coarse(at)) / (strengths(at)[0] + 1e-12);
    const double cosine =
        lines(at).dot(coarse(at)) / (LengthOf(lines(at)) * LengthOf(coarse(at)) + 1e-12);
    const double squared = cosine > 0 ? cosine * cosine : 0;
    lines(at) *= squared * squared;
  });
  if (coherence < kLeastCoherence * cv::countNonZero(field.asked)) return std::nullopt;
  lines = Diffused(lines, near, grid, kFineSigma * nodes, cvCeil(nodes));
  // A place that few edges have reached, such as a round end, goes by those farther off.
  constexpr double kFaint = 0.1;
  ForPoints({{}, size}, [&](cv::Point at) { lines(at) += coarse(at) * kFaint; });
  field.degrees =
      DegreesOfDoubled(Diffused(lines, field.domain & ~near, grid, 0, 2 * reach, /*pinned=*/true));
  return field;
}

}  // namespace texsynth
