#include "engine/analysis/sample.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>
#include <set>

#include "engine/analysis/tiling.h"
#include "engine/image/depth.h"
#include "engine/image/probes.h"
#include "engine/image/rgba.h"
#include "engine/image/statistics.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

double DefaultWeight(Role role) {
  switch (role) {
    case Role::kBaseColor:
    case Role::kOpacity:
      return 1;
    case Role::kHeight:
    case Role::kNormalGl:
    case Role::kNormalDx:
      return 0.7;
    case Role::kOther:
      return 0;
    default:
      return 0.3;
  }
}

// Below this deviation, what varies is the noise of rounding or compression.
double NoiseFloor(int depth) { return depth == CV_8U ? 3 : FullScale(depth) / 1000; }

// One channel of one map, as an input of the principal component analysis.
struct Column {
  const cv::Mat* pixels;
  int channel;
  double mean = 0;
  double gain = 0;
};

// Scales each map to a deviation equal to its weight, so that a faint height map counts as asked.
std::vector<Column> WeighColumns(const Material& material, const std::vector<double>& weights,
                                 const std::vector<cv::Point>& probes) {
  std::vector<Column> columns;
  for (size_t m = 0; m < material.size(); ++m) {
    if (weights[m] <= 0) continue;
    const cv::Mat& pixels = material[m].image.pixels;
    const size_t first = columns.size();
    const auto count = static_cast<double>(probes.size());
    double variance = 0;
    for (int c = 0; c < pixels.channels(); ++c) {
      Column& column = columns.emplace_back(Column{&pixels, c});
      for (const cv::Point probe : probes) column.mean += ValueAt(pixels, probe, c) / count;
      for (const cv::Point probe : probes) {
        const double offset = ValueAt(pixels, probe, c) - column.mean;
        variance += offset * offset / count;
      }
    }
    for (size_t i = first; i < columns.size(); ++i) {
      columns[i].gain = weights[m] / std::max(std::sqrt(variance), NoiseFloor(pixels.depth()));
    }
  }
  return columns;
}

std::vector<double> MapWeights(const Material& material, const RoleWeights& weights) {
  std::vector<double> result;
  bool has_normal = false;
  for (const Map& map : material) {
    // Sets often hold the same normals in both conventions.
    const bool repeats = IsNormal(map.role) && has_normal && !weights.contains(map.role);
    result.push_back(repeats ? 0 : WeightOf(map.role, weights));
    has_normal = has_normal || IsNormal(map.role);
  }
  if (std::ranges::max(result) <= 0 && weights.empty()) std::ranges::fill(result, 1);
  return result;
}

// What each column adds to each feature, per unit of its value above its mean.
std::vector<cv::Vec4f> PrincipalAxes(const std::vector<Column>& columns,
                                     const std::vector<cv::Point>& probes) {
  const int count = static_cast<int>(columns.size());
  cv::Mat1d covariance(count, count, 0.0);
  std::vector<double> values(count);
  for (const cv::Point probe : probes) {
    for (int i = 0; i < count; ++i) {
      const Column& column = columns[i];
      values[i] = (ValueAt(*column.pixels, probe, column.channel) - column.mean) * column.gain;
    }
    for (int i = 0; i < count; ++i) {
      for (int j = 0; j < count; ++j) covariance(i, j) += values[i] * values[j];
    }
  }
  cv::Mat1d energies;
  cv::Mat1d axes;
  Eigendecompose(covariance, energies, axes);
  constexpr double kDeviation = 36;  // Of the first feature: leaves 3.5 deviations of headroom.
  const double scale =
      kDeviation / std::sqrt(std::max(energies(0) / static_cast<double>(probes.size()), 1e-12));
  std::vector<cv::Vec4f> result(count);
  for (int i = 0; i < count; ++i) {
    for (int k = 0; k < std::min(4, count); ++k) {
      result[i][k] = static_cast<float>(axes(k, i) * columns[i].gain * scale);
    }
  }
  return result;
}

// The two slopes and the level of one view of a height map.
class HeightView {
 public:
  HeightView(const cv::Mat& pixels, cv::Mat1b usable) : usable_(std::move(usable)) {
    cv::Mat plane;
    cv::extractChannel(pixels, plane, 0);
    plane.convertTo(heights_, CV_32F);
    const auto [across, down] = JudgeWrapping(ToRgba(plane), usable_);
    canvas_ = {pixels.size(), across == Wrapping::kSeamless, down == Wrapping::kSeamless};
  }

  cv::Vec3f At(cv::Point at) const { return {Slope(at, {1, 0}), Slope(at, {0, 1}), heights_(at)}; }

 private:
  // Reads no pixel across the border of a mask.
  float Slope(cv::Point at, cv::Point axis) const {
    // A wider span than one pixel sees the relief rather than its grain.
    constexpr int kReach = 2;
    float rise = 0;
    float run = 0;
    for (const int side : {-1, 1}) {
      cv::Point other = at + side * kReach * axis;
      if (!canvas_.Locate(other) || usable_(other) != usable_(at)) continue;
      rise += static_cast<float>(side) * (heights_(other) - heights_(at));
      run += kReach;
    }
    return run > 0 ? rise / run : 0;
  }

  cv::Mat1f heights_;
  cv::Mat1b usable_;
  Canvas canvas_;
};

absl::StatusOr<cv::Mat> SlopesAndLevel(const cv::Mat& heights, const Sample& sample,
                                       const Context& context) {
  // The deviations that they get. The level still tells a flat top from a flat floor.
  constexpr double kSlopeDeviation = 32;
  constexpr double kLevelDeviation = 16;
  std::vector<HeightView> views;
  std::vector<cv::Vec3d> probed;
  for (const cv::Rect& region : sample.regions) {
    const HeightView& view = views.emplace_back(heights(region), sample.usable(region));
    for (const cv::Point at : Probes(region.size(), sample.usable(region)))
      probed.emplace_back(view.At(at));
  }
  const auto count = static_cast<double>(probed.size());
  cv::Vec3d mean;
  cv::Vec3d variance;
  for (const cv::Vec3d& value : probed) mean += value / count;
  for (const cv::Vec3d& value : probed) variance += (value - mean).mul(value - mean) / count;
  const auto gain = [](double deviation, double squared) {
    return squared > 0 ? deviation / std::sqrt(squared) : 0;
  };
  const double slope_gain = gain(kSlopeDeviation, (variance[0] + variance[1]) / 2);
  // A height that is flat but for rounding must stay as faint as it is.
  const double presence = std::min(1.0, std::sqrt(variance[2]) / NoiseFloor(heights.depth()));
  const cv::Vec3f gains =
      cv::Vec3d(slope_gain, slope_gain, gain(kLevelDeviation, variance[2])) * presence;
  const cv::Vec3f centre = mean;
  cv::Mat3b result(heights.size(), cv::Vec3b::all(128));
  for (size_t v = 0; v < views.size(); ++v) {
    cv::Mat3b part = result(sample.regions[v]);
    TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(part.cols, part.rows, [&](int begin, int end) {
      for (int y = begin; y < end; ++y) {
        for (int x = 0; x < part.cols; ++x)
          part(y, x) = (views[v].At({x, y}) - centre).mul(gains) + cv::Vec3f::all(128);
      }
    }));
  }
  return cv::Mat(result);
}

}  // namespace

double WeightOf(Role role, const RoleWeights& weights) {
  const auto given = weights.find(role);
  return given != weights.end() ? given->second : DefaultWeight(role);
}

absl::StatusOr<Features> MakeFeatures(const Material& material, const cv::Mat1b& usable,
                                      const RoleWeights& weights, const Context& context) {
  Features features(usable.size());
  // Maps that are only carried along must not change the result, even by being there.
  const auto counts = [&](const Map& map) {
    return map.role != Role::kOther || WeightOf(map.role, weights) > 0;
  };
  const Map& main = MainMap(material);
  if (material.size() == 1 ||
      (std::ranges::count_if(material, counts) == 1 && WeightOf(main.role, weights) > 0)) {
    const cv::Mat& pixels = main.image.pixels;
    const ValueRange range = FeatureRange(pixels);
    TEXSYNTH_RETURN_IF_ERROR(
        context.ParallelRows(features.cols, features.rows, [&](int begin, int end) {
          ToRgba(pixels.rowRange(begin, end), range).copyTo(features.rowRange(begin, end));
        }));
    return features;
  }
  const std::vector<cv::Point> probes = Probes(usable.size(), usable);
  const std::vector<Column> columns = WeighColumns(material, MapWeights(material, weights), probes);
  if (columns.empty()) return Invalid("weights: every map has weight 0; raise at least one");
  const std::vector<cv::Vec4f> axes = PrincipalAxes(columns, probes);
  const auto project = [&](int begin, int end) {
    const int width = features.cols;
    // A row for each feature, so that the loops compile to vector code.
    cv::Mat1f sums(4, width);
    cv::Mat1b bytes;
    std::vector<float> offsets(width);
    for (int y = begin; y < end; ++y) {
      std::fill_n(sums[0], sums.total(), 128.F);
      for (size_t i = 0; i < columns.size(); ++i) {
        const cv::Mat& pixels = *columns[i].pixels;
        WithDepthOf(pixels, [&, step = pixels.channels()]<typename T>(T) {
          const T* in = pixels.ptr<T>(y) + columns[i].channel;
          const auto mean = static_cast<float>(columns[i].mean);
          for (int x = 0; x < width; ++x) offsets[x] = in[x * step] - mean;
        });
        for (int k = 0; k < 4; ++k) {
          float* __restrict sum = sums[k];
          const float axis = axes[i][k];
          for (int x = 0; x < width; ++x) sum[x] += axis * offsets[x];
        }
      }
      sums.convertTo(bytes, CV_8U);
      const std::array<cv::Mat, 4> planes = {bytes.row(0), bytes.row(1), bytes.row(2),
                                             bytes.row(3)};
      cv::merge(planes.data(), planes.size(), features.row(y));
    }
  };
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(features.cols, features.rows, project));
  return features;
}

absl::Status ReplaceHeightBySlopes(const Sample& sample, const RoleWeights& weights,
                                   const Context& context, Material& material) {
  for (Map& map : material) {
    if (map.role != Role::kHeight || map.channels[0] || map.image.has_alpha() ||
        WeightOf(map.role, weights) == 0)
      continue;
    TEXSYNTH_ASSIGN_OR_RETURN(map.image.pixels, SlopesAndLevel(map.image.pixels, sample, context));
  }
  return absl::OkStatus();
}

bool IsDiscrete(const Material& material, cv::Size size) {
  // A main map of another size may be a flat stand-in, which says nothing of the others.
  const auto has_size = [&](const Map& map) { return map.image.pixels.size() == size; };
  const Map& main = MainMap(material);
  const cv::Mat& pixels =
      (has_size(main) ? main : *std::ranges::find_if(material, has_size)).image.pixels;
  constexpr int kLargestSprite = 64;
  if (std::max(pixels.cols, pixels.rows) <= kLargestSprite) return true;
  std::set<std::array<double, 3>> colors;
  bool grey = true;
  for (const cv::Point probe : Probes(pixels.size())) {
    std::array<double, 3> color{};
    for (int c = 0; c < 3; ++c) color[c] = ValueAt(pixels, probe, c % ColorChannels(pixels));
    grey = grey && color[0] == color[1] && color[1] == color[2];
    colors.insert(color);
    if (colors.size() > 256) return false;
  }
  if (colors.size() <= 32) return true;
  // Every 8-bit grey photograph fits a palette, and so does a dark one. But a photograph's colours
  // are adjacent values, whereas the colours of a drawn palette lie apart.
  const double level = FullScale(pixels.depth()) / 255;
  const auto has_twin = [&](const std::array<double, 3>& color) {
    return std::ranges::count_if(colors, [&](const std::array<double, 3>& other) {
             return std::ranges::equal(
                 color, other, [&](double a, double b) { return std::abs(a - b) < 1.5 * level; });
           }) > 1;
  };
  return !grey && 2 * std::ranges::count_if(colors, has_twin) < std::ssize(colors);
}

}  // namespace texsynth
