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
#include "engine/runtime/wide_vectors.h"
#include "engine/surface/rows.h"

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
  HeightView(const cv::Mat& pixels, const cv::Mat1b& usable) {
    cv::Mat plane;
    cv::extractChannel(pixels, plane, 0);
    const auto [across, down] = JudgeWrapping(ToRgba(plane), usable);
    const cv::Point wrapped(across == Wrapping::kSeamless ? kReach : 0,
                            down == Wrapping::kSeamless ? kReach : 0);
    const auto padded = [&](const cv::Mat& image, int beyond) {
      const cv::Point rest = cv::Point(kReach, kReach) - wrapped;
      cv::Mat result;
      cv::copyMakeBorder(image, result, wrapped.y, wrapped.y, wrapped.x, wrapped.x,
                         cv::BORDER_WRAP | cv::BORDER_ISOLATED);
      cv::copyMakeBorder(result, result, rest.y, rest.y, rest.x, rest.x, cv::BORDER_CONSTANT,
                         beyond);
      return result;
    };
    padded(plane, 0).convertTo(heights_, CV_32F);
    // What lies beyond an edge is like neither side of the mask.
    usable_ = padded(usable, 1);
  }

  // Sets the three planes of `row` to the values from `start` on.
  void Read(cv::Point start, PlanarRow& row) const {
    const float* heights = &heights_(start + cv::Point(kReach, kReach));
    const uint8_t* usable = &usable_(start + cv::Point(kReach, kReach));
    for (int axis = 0; axis < 2; ++axis) {
      const ptrdiff_t apart = ptrdiff_t{kReach} * (axis == 0 ? 1 : heights_.cols);
      float* __restrict slopes = row[axis];
      for (int x = 0, count = row.size(); x < count; ++x) {
        // Reads no pixel across the border of a mask.
        const auto before = static_cast<float>(usable[x - apart] == usable[x]);
        const auto after = static_cast<float>(usable[x + apart] == usable[x]);
        const float rise =
            before * (heights[x] - heights[x - apart]) + after * (heights[x + apart] - heights[x]);
        slopes[x] = rise * (1 - before * after / 2) / kReach;
      }
    }
    std::copy_n(heights, row.size(), row[2]);
  }

 private:
  // A wider span than one pixel sees the relief rather than its grain.
  static constexpr int kReach = 2;

  // With a border that wide.
  cv::Mat1f heights_;
  cv::Mat1b usable_;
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
    PlanarRow pixel;
    pixel.Resize(1, 3);
    for (const cv::Point at : Probes(region.size(), sample.usable(region))) {
      view.Read(at, pixel);
      probed.emplace_back(*pixel[0], *pixel[1], *pixel[2]);
    }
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
    cv::Mat part = result(sample.regions[v]);
    TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(part.cols, part.rows, [&](int begin, int end) {
      PlanarRow row;
      row.Resize(part.cols, 3);
      for (int y = begin; y < end; ++y) {
        views[v].Read({0, y}, row);
        for (int c = 0; c < 3; ++c) {
          std::transform(
              row[c], row[c] + row.size(), row[c],
              [zero = centre[c], by = gains[c]](float value) { return (value - zero) * by + 128; });
        }
        row.Store({0, y}, part);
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
    PlanarRow sums;
    sums.Resize(width, 4);
    PlanarRow map;
    for (int y = begin; y < end; ++y) {
      std::fill_n(sums[0], 4 * width, 128.F);
      for (size_t i = 0; i < columns.size(); ++i) {
        if (columns[i].channel == 0) map.Load(*columns[i].pixels, {0, y}, width);
        WithWideVectors([&, mean = static_cast<float>(columns[i].mean)] {
          const float* values = map[columns[i].channel];
          for (int k = 0; k < 4; ++k) {
            std::transform(sums[k], sums[k] + width, values, sums[k],
                           [mean, axis = axes[i][k]](float sum, float value) {
                             return sum + axis * (value - mean);
                           });
          }
        });
      }
      sums.Store({0, y}, features);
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
