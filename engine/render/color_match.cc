#include "engine/render/color_match.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>

#include "engine/image/probes.h"
#include "engine/image/quantile.h"

namespace texsynth {
namespace {

// The limits on the deviation of the result, over that of the picture.
constexpr double kLeastContrast = 0.8;
constexpr double kMostContrast = 2;
// This share of its variance is added on every axis. A picture's faintest hues are the noise of its
// compression, which must not become the reference's variety.
constexpr double kNoiseShare = 0.003;

struct Spread {
  cv::Vec3d mean;
  cv::Matx33d covariance;
};

Spread SpreadOf(const Colors& colors) {
  const double weight = 1 / static_cast<double>(colors.size());
  Spread spread;
  for (const cv::Vec3d& color : colors) spread.mean += color * weight;
  for (const cv::Vec3d& color : colors)
    spread.covariance += (color - spread.mean) * (color - spread.mean).t() * weight;
  return spread;
}

cv::Matx33d WithNoise(const cv::Matx33d& covariance) {
  return covariance + cv::Matx33d::eye() * (kNoiseShare * cv::trace(covariance) + 1e-7);
}

// Of a positive definite matrix, by the iteration of Denman and Beavers.
cv::Matx33d SquareRoot(const cv::Matx33d& matrix) {
  const double scale = cv::trace(matrix);
  cv::Matx33d root = matrix * (1 / scale);
  cv::Matx33d inverse = cv::Matx33d::eye();
  for (int i = 0; i < 24; ++i) {
    const cv::Matx33d next = (root + inverse.inv()) * 0.5;
    inverse = (inverse + root.inv()) * 0.5;
    root = next;
  }
  return root * std::sqrt(scale);
}

// The unit vector along which the colours vary most, towards the lighter ones.
cv::Vec3d MainAxis(const cv::Matx33d& covariance) {
  cv::Vec3d axis(0.3, 0.6, 0.1);
  for (int i = 0; i < 32; ++i) axis = cv::normalize(static_cast<cv::Vec3d>(covariance * axis));
  return axis;
}

// The largest factor, up to 1, on the hues of `made` that keeps them among those of `reference`.
// Both are given less their means.
double RoomForHues(const Colors& made, const Colors& reference) {
  constexpr double kOutlierShare = 0.005;
  // No one sees so small an excess.
  constexpr double kSlack = 0.01;
  const auto reach = [](const Colors& colors, const cv::Vec3d& way) {
    std::vector<double> lengths(colors.size());
    std::ranges::transform(colors, lengths.begin(),
                           [&](const cv::Vec3d& one) { return one.dot(way); });
    return Quantile(lengths, 1 - kOutlierShare);
  };
  double room = 1;
  for (int c = 0; c < 3; ++c) {
    for (const double side : {-1, 1}) {
      cv::Vec3d way = cv::Vec3d::all(-side / 3);
      way[c] += side;
      const double allowed = std::max(reach(reference, way), 0.0) + kSlack;
      room = std::min(room, allowed / std::max(reach(made, way), allowed));
    }
  }
  return room;
}

Colors Deviations(Colors colors, const cv::Vec3d& mean, const cv::Matx33d& linear) {
  for (cv::Vec3d& color : colors) color = linear * (color - mean);
  return colors;
}

// How much room a mean colour leaves for contrast.
double RoomAround(const cv::Vec3d& color, bool clips) {
  const double grey = (color[0] + color[1] + color[2]) / 3;
  return std::max(clips ? std::min(grey, 1 - grey) : grey, 1e-3);
}

}  // namespace

Colors ColorsOf(const Image& image, const cv::Mat1b& usable) {
  const cv::Mat& pixels = image.pixels;
  const double white = FullScale(pixels.depth());
  const bool has_opacity = image.has_alpha() && !image.tags.unspecified_alpha;
  Colors colors;
  for (const cv::Point at : Probes(pixels.size(), usable)) {
    const double alpha = has_opacity ? ValueAt(pixels, at, pixels.channels() - 1) / white : 1;
    if (alpha < 0.5 || (!usable.empty() && usable(at) == 0)) continue;
    cv::Vec3d& color = colors.emplace_back();
    for (int c = 0; c < 3; ++c) {
      color[c] = ValueAt(pixels, at, pixels.channels() < 3 ? 0 : c) / white /
                 (image.tags.premultiplied ? alpha : 1);
    }
  }
  return colors;
}

ColorChange MatchColors(const Colors& own, const Colors& reference, bool clips) {
  if (own.empty() || reference.empty()) return ColorChange::eye();
  const Spread from = SpreadOf(own);
  const Spread to = SpreadOf(reference);
  const cv::Matx33d has = WithNoise(from.covariance);
  cv::Matx33d wanted = WithNoise(to.covariance);
  wanted *= std::min(1.0, kMostContrast * kMostContrast * cv::trace(has) / cv::trace(wanted));
  const cv::Matx33d root = SquareRoot(has);
  cv::Matx33d linear = root.inv() * SquareRoot(root * wanted * root) * root.inv();

  // Thin joints lie many deviations out, and would get hues that the reference lacks.
  const cv::Vec3d grey = cv::Vec3d::all(1 / std::sqrt(3.0));
  const cv::Matx33d tones = grey * grey.t() * linear;
  linear =
      tones + (linear - tones) * RoomForHues(Deviations(own, from.mean, linear),
                                             Deviations(reference, to.mean, cv::Matx33d::eye()));

  // Adds grey along the main axis until a step on it keeps enough of its length.
  const cv::Vec3d axis = MainAxis(has);
  const cv::Vec3d step = linear * axis;
  const double least =
      kLeastContrast *
      std::min(1.0, std::sqrt(RoomAround(to.mean, clips) / RoomAround(from.mean, clips)));
  if (const double lack = least * least - step.dot(step); lack > 0) {
    const double light = step.dot(grey);
    linear += grey * axis.t() * (std::sqrt(light * light + lack) - light);
  }

  cv::Vec3d offset = to.mean - linear * from.mean;
  for (int round = 0; round < 3 && clips; ++round) {
    cv::Vec3d mean;
    for (const cv::Vec3d& color : own) {
      const cv::Vec3d changed = linear * color + offset;
      for (int c = 0; c < 3; ++c) mean[c] += std::clamp(changed[c], 0.0, 1.0);
    }
    offset += to.mean - mean / static_cast<double>(own.size());
  }
  ColorChange change;
  for (int c = 0; c < 3; ++c) {
    for (int k = 0; k < 4; ++k) change(c, k) = static_cast<float>(k < 3 ? linear(c, k) : offset[c]);
  }
  return change;
}

absl::Status ChangeColors(const std::vector<ColorChange>& changes, const cv::Mat1b& choices,
                          const Context& context, Image& image) {
  cv::Mat& pixels = image.pixels;
  const auto white = static_cast<float>(FullScale(pixels.depth()));
  const bool is_premultiplied = image.tags.premultiplied && image.has_alpha();
  return context.ParallelRows(pixels.cols, pixels.rows, [&](int begin, int end) {
    WithDepthOf(pixels, [&, step = pixels.channels(), width = pixels.cols]<typename T>(T) {
      for (int y = begin; y < end; ++y) {
        const uint8_t* choice = choices[y];
        T* pixel = pixels.ptr<T>(y);
        for (int x = 0; x < width; ++x, pixel += step) {
          const float* m = changes[choice[x]].val;
          const std::array<float, 4> old = {1.F * pixel[0], 1.F * pixel[1], 1.F * pixel[2],
                                            is_premultiplied ? pixel[3] : white};
          for (int c = 0; c < 3; ++c, m += 4) {
            pixel[c] = cv::saturate_cast<T>(
                std::max(0.F, m[0] * old[0] + m[1] * old[1] + m[2] * old[2] + m[3] * old[3]));
          }
        }
      }
    });
  });
}

}  // namespace texsynth
