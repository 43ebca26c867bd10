#include "engine/photo/scale_gradient.h"

#include <opencv2/imgproc.hpp>
#include <vector>

#include "engine/analysis/cells.h"

namespace texsynth {
namespace {

constexpr size_t kMinStones = 16;
// The F statistic of the trend. Chance gives more in about one picture of a thousand.
constexpr double kMinSignificance = 8;

// Newton's method, which rounds alike everywhere. `value` is within a few hundred times of 1.
double CubeRoot(double value) {
  double root = 1;
  for (int i = 0; i < 24; ++i) root = (2 * root + value / (root * root)) / 3;
  return root;
}

}  // namespace

std::optional<cv::Vec2d> FindScaleGradient(const Features& picture, const cv::Mat1b& usable,
                                           Runner& runner) {
  const Cells cells =
      CellFinder({{.image = {picture}}}, {}, picture, usable, {picture.size()}).Anywhere(runner);
  if (cells.kind == Cells::Kind::kNone) return std::nullopt;
  const cv::Size size = cells.stones.size();
  const double side = std::max(size.width, size.height);
  const double typical = cells.size * size.width / picture.cols;
  cv::Mat1i labels;
  cv::Mat1i stats;
  cv::Mat1d centres;
  cv::connectedComponentsWithStats(cells.stones, labels, stats, centres, 4, CV_32S, cv::CCL_SAUF);
  // A stone's area in the picture is proportional to the cube of its inverse depth, so the cube
  // root is linear in position.
  std::vector<std::pair<cv::Vec3d, double>> stones;
  cv::Matx33d products;
  cv::Vec3d sums;
  for (int i = 1; i < stats.rows; ++i) {
    const cv::Rect box(stats(i, 0), stats(i, 1), stats(i, 2), stats(i, 3));
    if (box.x == 0 || box.y == 0 || box.br().x == size.width || box.br().y == size.height) continue;
    const cv::Vec3d place((centres(i, 0) - size.width / 2.0) / side,
                          (centres(i, 1) - size.height / 2.0) / side, 1);
    const double nearness = CubeRoot(stats(i, cv::CC_STAT_AREA) / (typical * typical));
    stones.emplace_back(place, nearness);
    products += place * place.t();
    sums += place * nearness;
  }
  if (stones.size() < kMinStones) return std::nullopt;
  const auto count = static_cast<double>(stones.size());
  const cv::Vec3d plane = products.inv() * sums;
  double explained = 0;
  double unexplained = 0;
  for (const auto& [place, nearness] : stones) {
    const double fitted = plane.dot(place);
    explained += (fitted - sums[2] / count) * (fitted - sums[2] / count);
    unexplained += (nearness - fitted) * (nearness - fitted);
  }
  if (!(plane[2] > 0 && explained / 2 > kMinSignificance * unexplained / (count - 3)))
    return std::nullopt;
  return cv::Vec2d(plane[0], plane[1]) / -plane[2];
}

}  // namespace texsynth
