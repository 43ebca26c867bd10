#include "engine/analysis/guide_feature.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "engine/analysis/structure.h"
#include "engine/image/statistics.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// On the copy a patch is about 80 pixels wide, which puts filters at the scale of its joints.
Reduction ForPatch(const Sample& sample, int patch) {
  constexpr int kReducedPatch = 80;
  const int longest = std::max(sample.features.cols, sample.features.rows);
  const int factor = std::max(1, patch / kReducedPatch);
  return {sample.size(), (longest + factor - 1) / factor};
}

// The structure tensor of each `block` of the copy: the energy of its edges times the cosine and
// the sine of twice their angle, then that energy itself. It is 0 where the sample is unusable.
cv::Mat3f Tensors(const Features& features, const cv::Mat1b& usable, const Reduction& reduction,
                  int block) {
  cv::Mat1b shade;
  cv::cvtColor(reduction.Mean(features), shade, cv::COLOR_RGBA2GRAY);
  cv::Mat1b known;
  cv::erode(reduction.Nearest(usable), known, cv::Mat1b(3, 3, 1));
  cv::Mat1s across;
  cv::Mat1s down;
  cv::spatialGradient(shade, across, down);
  // This keeps quantisation noise in flat areas from having a direction.
  constexpr int kFlat = 4;
  cv::Mat3f tensors((shade.size() + cv::Size(block - 1, block - 1)) / block, cv::Vec3f());
  for (int y = 0; y < shade.rows; ++y) {
    for (int left = 0; left < shade.cols; left += block) {
      cv::Vec3i sum;
      for (int x = left; x < std::min(left + block, shade.cols); ++x) {
        const int a = across(y, x);
        const int d = down(y, x);
        if (known(y, x) != 0) sum += cv::Vec3i(a * a - d * d, 2 * a * d, a * a + d * d + kFlat);
      }
      tensors(y / block, left / block) += static_cast<cv::Vec3f>(sum);
    }
  }
  return tensors;
}

// See Grain::banding. A band is a fifth of the sample wide, so that a few planks even out in it.
cv::Vec2d Banding(const Features& features, const cv::Mat1b& usable, const Reduction& reduction) {
  constexpr int kBands = 5;
  constexpr double kLeastVisibleVariance = 25;
  cv::Mat1b shade;
  cv::cvtColor(reduction.Mean(features), shade, cv::COLOR_RGBA2GRAY);
  const cv::Mat1b known = reduction.Nearest(usable);
  cv::Scalar mean;
  cv::Scalar deviation;
  MeanAndDeviation(shade, mean, deviation, known);
  cv::Vec2d between;
  for (int axis = 0; axis < 2; ++axis) {
    const int length = axis == 0 ? shade.cols : shade.rows;
    for (int i = 0; i < kBands; ++i) {
      const cv::Range range(length * i / kBands, length * (i + 1) / kBands);
      const auto band = [&](const cv::Mat& plane) {
        return axis == 0 ? plane.colRange(range) : plane.rowRange(range);
      };
      const int count = cv::countNonZero(band(known));
      const double step = cv::sum(band(shade) & band(known))[0] / std::max(count, 1) - mean[0];
      between[axis] += step * step * count;
    }
  }
  return between / (std::max(cv::countNonZero(known), 1) *
                    (deviation[0] * deviation[0] + kLeastVisibleVariance));
}

// `sample` with `plane`, which is smaller and has a mean of about 0, mixed into the fourth feature
// at `weight` times the deviation of the rest.
absl::StatusOr<Sample> WithPlane(const Sample& sample, const cv::Mat1s& plane, double weight,
                                 const Context& context) {
  cv::Scalar mean;
  cv::Scalar deviation;
  Features some;
  cv::Mat1b usable;
  cv::resize(sample.features, some, plane.size(), 0, 0, cv::INTER_NEAREST);
  cv::resize(sample.usable, usable, plane.size(), 0, 0, cv::INTER_NEAREST);
  MeanAndDeviation(some, mean, deviation, usable);
  constexpr double kMaxDeviation = 56;  // More would not fit a byte.
  const double wanted = std::min(weight * std::sqrt(deviation.dot(deviation)), kMaxDeviation);
  const double found =
      std::sqrt(cv::norm(plane, cv::NORM_L2SQR) / static_cast<double>(plane.total()));
  const int gain = cvRound(256 * wanted / std::max(found, 1.0));
  cv::Mat1b channel(plane.size());
  std::transform(plane[0], plane[0] + plane.total(), channel[0],
                 [&](int value) { return cv::saturate_cast<uint8_t>(112 + value * gain / 256); });
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  cv::resize(channel, channel, sample.size(), 0, 0, cv::INTER_LINEAR_EXACT);

  Sample result = sample;
  result.features = Features(sample.size());
  const int middle = cvRound(mean[3]);
  TEXSYNTH_RETURN_IF_ERROR(
      context.ParallelRows(channel.cols, channel.rows, [&](int begin, int end) {
        sample.features.rowRange(begin, end).copyTo(result.features.rowRange(begin, end));
        for (int y = begin; y < end; ++y) {
          uint8_t* fourth = result.features.ptr(y) + 3;
          const uint8_t* structure = channel[y];
          for (int x = 0, width = channel.cols; x < width; ++x, fourth += 4) {
            *fourth = cv::saturate_cast<uint8_t>(structure[x] + (*fourth - middle) * 3 / 4);
          }
        }
      }));
  return result;
}

}  // namespace

absl::StatusOr<Sample> WithStructure(const Sample& sample, int patch, Orientation orientation,
                                     const Context& context) {
  cv::Mat1s edges = FindStructure(sample.features, sample.usable, ForPatch(sample, patch)).edges;
  if (orientation != Orientation::kNone) {
    constexpr int kPersistence = 65;
    cv::Mat1s lasting;
    cv::blur(edges, lasting,
             orientation == Orientation::kHorizontal ? cv::Size(kPersistence, 1)
                                                     : cv::Size(1, kPersistence));
    edges += lasting * 2;
  }
  return WithPlane(sample, edges, 1, context);
}

Grain MeasureGrain(const Features& features, const cv::Mat1b& usable) {
  constexpr int kLongestSide = 256;
  constexpr int kBlock = 16;
  const Reduction reduction(features.size(), kLongestSide);
  if (reduction.factor() < 1 || ShortSide(reduction.size()) < 4 * kBlock) return {};
  double sum = 0;
  cv::Vec2d direction;
  int count = 0;
  for (const cv::Vec3f& tensor : Tensors(features, usable, reduction, kBlock)) {
    if (tensor[2] == 0) continue;
    sum += std::sqrt(tensor[0] * tensor[0] + tensor[1] * tensor[1]) / tensor[2];
    direction += cv::Vec2d(tensor[0], tensor[1]) / tensor[2];
    ++count;
  }
  return {sum / std::max(count, 1), direction / std::max(count, 1),
          Banding(features, usable, reduction)};
}

absl::StatusOr<Sample> WithDirection(const Sample& sample, int patch, const Context& context) {
  constexpr int kBlock = 4;
  // Directions that differ by less than this, in radians of twice the angle, count as the same.
  constexpr double kMinSpread = 0.45;
  const cv::Mat3f tensors =
      Tensors(sample.features, sample.usable, ForPatch(sample, patch), kBlock);
  cv::Mat2f directions(tensors.size());
  cv::Vec2d mean;
  cv::Matx22d products;
  for (int i = 0; i < tensors.size().area(); ++i) {
    const cv::Rect near =
        SquareAround({i % tensors.cols, i / tensors.cols}, 1) & cv::Rect({}, tensors.size());
    cv::Vec3f sum(0, 0, 1);
    for (int y = near.y; y < near.br().y; ++y) {
      for (int x = near.x; x < near.br().x; ++x) sum += tensors(y, x);
    }
    const cv::Vec2d direction = directions(i) = cv::Vec2f(sum[0], sum[1]) / sum[2];
    mean += direction / tensors.size().area();
    products += direction * direction.t() * (1.0 / tensors.size().area());
  }
  // One feature is free, so it takes the axis along which directions differ most.
  cv::Vec2d variances;
  cv::Matx22d axes;
  Eigendecompose(products - mean * mean.t(), variances, axes);
  cv::Mat1s plane(tensors.size());
  for (int i = 0; i < plane.size().area(); ++i)
    plane(i) = cv::saturate_cast<int16_t>(
        1024 * (axes * (static_cast<cv::Vec2d>(directions(i)) - mean))[0]);
  const double spread = std::sqrt(std::max(variances[0], 0.0));
  return WithPlane(sample, plane, std::min(1.0, spread / kMinSpread), context);
}

}  // namespace texsynth
