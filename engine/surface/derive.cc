#include "engine/surface/derive.h"

#include <algorithm>
#include <array>
#include <opencv2/core.hpp>

#include "engine/image/probes.h"
#include "engine/image/rounding.h"
#include "engine/runtime/status.h"
#include "engine/runtime/wide_vectors.h"
#include "engine/surface/normals.h"
#include "engine/surface/poisson.h"
#include "engine/surface/rows.h"

namespace texsynth {
namespace {

double SideOf(cv::Size size) { return std::sqrt(static_cast<double>(Area(size))); }

// The heights with a margin, in which an edge that does not tile is repeated.
cv::Mat1f Padded(const HeightField& field, cv::Size margin) {
  const auto border = [](bool wraps) { return wraps ? cv::BORDER_WRAP : cv::BORDER_REPLICATE; };
  cv::Mat1f wide;
  cv::Mat1f padded;
  cv::copyMakeBorder(field.heights, wide, 0, 0, margin.width, margin.width, border(field.wrap_x));
  cv::copyMakeBorder(wide, padded, margin.height, margin.height, 0, 0, border(field.wrap_y));
  return padded;
}

// The root mean square of the slopes along both axes, in values per pixel.
double TypicalSlope(const cv::Mat& heights, int channel) {
  constexpr int kSpan = 2;
  if (ShortSide(heights.size()) <= kSpan) return 0;
  const std::vector<cv::Point> probes = Probes(heights.size() - cv::Size(kSpan, kSpan));
  double squares = 0;
  for (const cv::Point at : probes) {
    for (const cv::Point step : {cv::Point(kSpan, 0), cv::Point(0, kSpan)}) {
      const double rise = ValueAt(heights, at + step, channel) - ValueAt(heights, at, channel);
      squares += rise * rise;
    }
  }
  return std::sqrt(squares / static_cast<double>(2 * probes.size())) / kSpan;
}

// The step between the values that `channel` can hold if it has only 8 bits, or else 0.
float CoarseStep(const cv::Mat& heights, int channel) {
  if (heights.depth() == CV_8U) return 1;
  constexpr int kWidenedStep = 257;
  const auto is_widened = [&](cv::Point at) {
    return static_cast<int>(ValueAt(heights, at, channel)) % kWidenedStep == 0;
  };
  return heights.depth() == CV_16U && std::ranges::all_of(Probes(heights.size()), is_widened)
             ? kWidenedStep
             : 0;
}

// Blurs at ever finer spacings, but only where rounding to `step` can explain the bend. So real
// edges stay sharp, and the ground beside them stays flat.
absl::Status SmoothTerraces(float step, const Context& context, HeightField& field) {
  const cv::Mat1f rounded = field.heights.clone();
  const int width = rounded.cols;
  const auto smooth = [&](cv::Size apart) {
    const cv::Mat1f padded = Padded(field, apart);
    return context.ParallelRows(width, rounded.rows, [&](int begin, int end) {
      for (int y = begin; y < end; ++y) {
        const float* before = padded[y];
        const float* after = &padded(y + 2 * apart.height, 2 * apart.width);
        const float* given = rounded[y];
        float* __restrict here = field.heights[y];
        for (int x = 0; x < width; ++x) {
          const float bend = before[x] + after[x] - 2 * here[x];
          const float moved = here[x] + (std::abs(bend) < 1.5F * step ? bend / 4 : 0);
          here[x] = std::min(std::max(moved, given[x] - step / 2), given[x] + step / 2);
        }
      }
    });
  };
  for (const int spacing : {8, 4, 3, 2, 1, 1}) {
    TEXSYNTH_RETURN_IF_ERROR(smooth({spacing, 0}));
    TEXSYNTH_RETURN_IF_ERROR(smooth({0, spacing}));
  }
  return absl::OkStatus();
}

absl::StatusOr<cv::Mat2f> SlopesOf(const Map& normals, const Context& context) {
  const cv::Mat& pixels = normals.image.pixels;
  const ChannelLayout layout = LayoutOf(normals);
  cv::Mat2f slopes(pixels.size(), cv::Vec2f());
  if (!layout.normals) return slopes;
  const NormalPixels reader(layout);
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(pixels.cols, pixels.rows, [&](int begin, int end) {
    WithDepthOf(pixels, [&]<typename T>(T) {
      for (int y = begin; y < end; ++y) {
        for (int x = 0; x < pixels.cols; ++x) slopes(y, x) = reader.Slope(pixels.ptr<T>(y, x));
      }
    });
  }));
  return slopes;
}

// The steps between neighbours, less the mean slope.
PoissonProblem StepsOf(const cv::Mat2f& slopes, const Canvas& canvas, double reach,
                       const Context& context) {
  cv::Vec2d sum;
  for (const cv::Vec2f& slope : slopes) sum += static_cast<cv::Vec2d>(slope);
  const cv::Vec2f mean = sum / static_cast<double>(slopes.total());
  PoissonProblem problem{canvas, reach, PoissonSources(canvas.size)};
  for (int y = 0; y < slopes.rows && !context.stopped(); ++y) {
    for (int x = 0; x < slopes.cols; ++x) {
      for (int axis = 0; axis < 2; ++axis) {
        cv::Point next(x + 1 - axis, y + axis);
        if (!canvas.Locate(next)) continue;
        problem.sources.AddStep({x, y}, next,
                                (slopes(y, x)[axis] + slopes(next)[axis]) / 2 - mean[axis]);
      }
    }
  }
  return problem;
}

// The offsets at which the horizon is looked for in one of 16 directions, up to `reach` pixels
// away.
std::vector<cv::Point> HorizonProbes(int direction, int reach) {
  constexpr std::array<double, 5> kCosines = {1, 0.92388, 0.70711, 0.38268, 0};
  cv::Vec2d unit(kCosines[direction % 4], kCosines[4 - direction % 4]);
  for (int turns = direction / 4; turns > 0; --turns) unit = {-unit[1], unit[0]};
  // Neighbouring directions look at other distances, or an edge would show as rings.
  constexpr std::array<double, 4> kNearest = {1, 1.36, 1.17, 1.59};
  std::vector<cv::Point> offsets;
  for (double distance = kNearest[(direction + direction / 4) % 4]; distance <= reach;
       distance *= 1.85) {
    offsets.emplace_back(cvRound(unit[0] * distance), cvRound(unit[1] * distance));
  }
  return offsets;
}

}  // namespace

double UsualDepth(const cv::Mat& heights, int channel) {
  // Both are about the median over 14 materials, whose normals tell their depth.
  constexpr double kShareOfSide = 1.0 / 16;
  constexpr double kSteepestSlope = 0.25;
  double low = 0;
  double high = 0;
  if (heights.depth() == CV_32F) {
    cv::Mat plane;
    cv::extractChannel(heights, plane, channel);
    cv::minMaxIdx(plane, &low, &high);
  }
  const double depth = kShareOfSide * SideOf(heights.size()) / std::max(1.0, high - low);
  // Fine features, such as small tiles, are shallow even where their map spans black to white.
  const double slope = depth * TypicalSlope(heights, channel) / FullScale(heights.depth());
  return slope > kSteepestSlope ? depth * kSteepestSlope / slope : depth;
}

std::optional<double> DepthByNormals(const cv::Mat& heights, int channel, const Map& normals) {
  constexpr int kSpan = 4;
  constexpr double kLeastCorrelation = 0.3;
  const cv::Mat& pixels = normals.image.pixels;
  const ChannelLayout layout = LayoutOf(normals);
  if (!layout.normals || ShortSide(heights.size()) <= kSpan) return std::nullopt;
  const NormalPixels reader(layout);
  const cv::Vec2d scale = ScaleBetween(heights.size(), pixels.size());
  const auto slope_at = [&](cv::Point at) {
    return WithDepthOf(pixels, [&]<typename T>(T) {
      return reader.Slope(pixels.ptr<T>(static_cast<int>((at.y + 0.5) * scale[1]),
                                        static_cast<int>((at.x + 0.5) * scale[0])));
    });
  };
  // Of the rise that the height shows over a few pixels, the one that the normals show, and 1.
  cv::Matx33d moments;
  for (const cv::Point at : Probes(heights.size() - cv::Size(kSpan, kSpan))) {
    for (int axis = 0; axis < 2; ++axis) {
      const cv::Point step(1 - axis, axis);
      cv::Vec3d rises(ValueAt(heights, at + kSpan * step, channel) - ValueAt(heights, at, channel),
                      0, 1);
      for (int i = 0; i <= kSpan; ++i) {
        rises[1] += slope_at(at + i * step)[axis] * (i % kSpan == 0 ? 0.5 : 1);
      }
      moments += rises * rises.t();
    }
  }
  const auto covariance = [&](int i, int j) {
    return moments(i, j) - moments(i, 2) * moments(j, 2) / moments(2, 2);
  };
  const double shared = covariance(0, 1);
  const double spread = covariance(0, 0) * covariance(1, 1);
  if (!(spread > 0) || shared * shared <= kLeastCorrelation * kLeastCorrelation * spread) {
    return std::nullopt;
  }
  return shared / covariance(0, 0) * FullScale(heights.depth());
}

absl::StatusOr<HeightField> HeightsOfMap(const cv::Mat& heights, int channel, double depth,
                                         const Canvas& tiling, const Context& context) {
  HeightField field{{}, tiling.wrap_x, tiling.wrap_y};
  cv::Mat plane;
  cv::extractChannel(heights, plane, channel);
  plane.convertTo(field.heights, CV_32F);
  plane.release();
  if (const float step = CoarseStep(heights, channel); step > 0) {
    TEXSYNTH_RETURN_IF_ERROR(SmoothTerraces(step, context, field));
  }
  const auto gain = static_cast<float>(depth / FullScale(heights.depth()));
  for (float& height : field.heights) height *= gain;
  return field;
}

absl::StatusOr<HeightField> HeightsOfNormals(const Map& normals, const Canvas& tiling,
                                             const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(cv::Mat2f slopes, SlopesOf(normals, context));
  // A faint bias in the normals would otherwise add up to a bowl or a dome.
  const double reach = SideOf(slopes.size()) / 4;
  return HeightsOfSlopes(std::move(slopes), tiling, reach, context);
}

absl::StatusOr<HeightField> HeightsOfSlopes(cv::Mat2f slopes, const Canvas& tiling, double reach,
                                            const Context& context) {
  constexpr int kCycles = 5;
  const Canvas canvas{slopes.size(), tiling.wrap_x, tiling.wrap_y};
  const PoissonProblem problem = StepsOf(slopes, canvas, reach, context);
  slopes.release();
  HeightField field{cv::Mat1f(canvas.size, 0.F), canvas.wrap_x, canvas.wrap_y};
  TEXSYNTH_RETURN_IF_ERROR(SolvePoisson(problem, kCycles, context, field.heights));
  return field;
}

absl::StatusOr<cv::Mat> NormalsOf(const HeightField& field, Role role, int depth,
                                  const Context& context) {
  const cv::Size size = field.heights.size();
  const auto half = static_cast<float>(FullScale(depth) / 2);
  const float y_sign = role == Role::kNormalGl ? 1 : -1;
  // The pixels on each side of one. An edge that does not tile has a neighbour on one side only.
  struct Sides {
    Sides(int at, int length, bool wraps)
        : before(wraps ? Wrap(at - 1, length) : std::max(at - 1, 0)),
          after(wraps ? Wrap(at + 1, length) : std::min(at + 1, length - 1)),
          per_pixel(wraps || after - before == 2 ? 0.5F : 1.F) {}
    int before;
    int after;
    float per_pixel;
  };
  cv::Mat normals(size, CV_MAKETYPE(depth, 3));
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(size.width, size.height, [&](int begin, int end) {
    WithWideVectors([&, begin, end] {
      const int width = size.width;
      PlanarRow row;
      row.Resize(width, 3);
      float* __restrict xs = row[0];
      float* __restrict ys = row[1];
      float* __restrict zs = row[2];
      for (int y = begin; y < end; ++y) {
        const float* here = field.heights[y];
        for (int x = 1; x < width - 1; ++x) xs[x] = (here[x + 1] - here[x - 1]) / 2;
        for (const int x : {0, width - 1}) {
          const Sides columns(x, width, field.wrap_x);
          xs[x] = (here[columns.after] - here[columns.before]) * columns.per_pixel;
        }
        const Sides rows(y, size.height, field.wrap_y);
        const float* above = field.heights[rows.before];
        const float* below = field.heights[rows.after];
        for (int x = 0; x < width; ++x) ys[x] = (below[x] - above[x]) * rows.per_pixel * y_sign;
        for (int x = 0; x < width; ++x) {
          const float gain = half / std::sqrt(xs[x] * xs[x] + ys[x] * ys[x] + 1);
          xs[x] = half - gain * xs[x];
          ys[x] = half + gain * ys[x];
          zs[x] = half + gain;
        }
        row.Store({0, y}, normals);
      }
    });
  }));
  return normals;
}

// After Bavoil, Sainz and Dimitrov, "Image-space horizon-based ambient occlusion" (2008).
absl::StatusOr<cv::Mat> OcclusionOf(const HeightField& field, const Context& context) {
  constexpr int kDirections = 16;
  const cv::Size size = field.heights.size();
  const int width = size.width;
  const int reach = std::max(4, cvRound(SideOf(size) / 16));
  const cv::Mat1f padded = Padded(field, {reach, reach});
  cv::Mat1b occlusion(size);
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(width, size.height, [&](int begin, int end) {
    WithWideVectors([&, begin, end] {
      cv::Mat1f hidden(end - begin, width, 0.F);
      std::vector<float> tangents(width);
      for (int direction = 0; direction < kDirections; ++direction) {
        const std::vector<cv::Point> offsets = HorizonProbes(direction, reach);
        for (int y = begin; y < end; ++y) {
          std::ranges::fill(tangents, 0.F);
          float* __restrict tangent = tangents.data();
          const float* here = field.heights[y];
          for (const cv::Point offset : offsets) {
            const float* there = &padded(y + reach + offset.y, reach + offset.x);
            const auto nearness = static_cast<float>(1 / cv::norm(offset));
            for (int x = 0; x < width; ++x) {
              tangent[x] = std::max(tangent[x], (there[x] - here[x]) * nearness);
            }
          }
          float* __restrict sum = hidden[y - begin];
          for (int x = 0; x < width; ++x)
            sum[x] += tangent[x] / std::sqrt(1 + tangent[x] * tangent[x]);
        }
      }
      std::transform(hidden[0], hidden[0] + hidden.total(), occlusion[begin],
                     [&](float sum) { return Saturated<uint8_t>(255 * (1 - sum / kDirections)); });
    });
  }));
  return cv::Mat(occlusion);
}

absl::StatusOr<cv::Mat> HeightPixelsOf(const HeightField& field, double middle, double depth,
                                       const Context& context) {
  constexpr float kWhite = 65535;
  cv::Mat pixels(field.heights.size(), CV_16UC1);
  const auto centre = static_cast<float>(middle);
  const auto gain = static_cast<float>(depth != 0 ? kWhite / depth : 0);
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(pixels.cols, pixels.rows, [&](int begin, int end) {
    PlanarRow row;
    row.Resize(pixels.cols, 1);
    for (int y = begin; y < end; ++y) {
      std::transform(field.heights[y], field.heights[y] + pixels.cols, row[0],
                     [=](float height) { return kWhite / 2 + (height - centre) * gain; });
      row.Store({0, y}, pixels);
    }
  }));
  return pixels;
}

}  // namespace texsynth
