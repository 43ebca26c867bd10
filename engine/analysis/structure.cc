#include "engine/analysis/structure.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// What stands out from the `span` pixels around it, clipped so that a few strong marks do not
// outweigh many faint joints.
cv::Mat1s Detail(cv::Mat1s values, const cv::Mat1b& usable, int span) {
  values.setTo(cv::mean(values, usable), usable == 0);
  for (int pass = 0; pass < 3; ++pass) cv::blur(values, values, {3, 3});
  cv::Mat1s around;
  cv::blur(values, around, {span, span});
  cv::Mat1s detail = values - around;
  detail.setTo(0, usable == 0);
  const int limit = cvRound(2.5 * cv::mean(cv::abs(detail), usable)[0]) + 4;
  const int gain = (Structure::kRange << 16) / limit;
  std::transform(detail[0], detail[0] + detail.total(), detail[0], [&](int value) {
    return static_cast<int16_t>(std::clamp(value, -limit, limit) * gain / 65536);
  });
  return detail;
}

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
  // Keeps the rounding of flat areas from having a direction.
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
  cv::meanStdDev(some, mean, deviation, usable);
  constexpr double kMostDeviation = 56;  // More would not fit a byte.
  const double wanted = std::min(weight * std::sqrt(deviation.dot(deviation)), kMostDeviation);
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

Structure FindStructure(const Features& features, const cv::Mat1b& usable,
                        const Reduction& reduction) {
  const cv::Size size = reduction.size();
  Features small = reduction.Mean(features);
  cv::Mat1b known = reduction.Nearest(usable);
  cv::GaussianBlur(small, small, {3, 3}, 0);
  cv::erode(known, known, cv::Mat1b(5, 5, 1));  // The rim of a hole is no edge of the texture.
  cv::Mat1s shade(size);
  cv::Mat1s edges(size);
  cv::Mat1s axial(size);
  cv::Mat1s diagonal(size);
  for (int y = 0; y < size.height; ++y) {
    const cv::Vec4b* row = small[y];
    const cv::Vec4b* above = small[std::max(y - 1, 0)];
    const cv::Vec4b* below = small[std::min(y + 1, size.height - 1)];
    for (int x = 0; x < size.width; ++x) {
      const cv::Vec4b& left = row[std::max(x - 1, 0)];
      const cv::Vec4b& right = row[std::min(x + 1, size.width - 1)];
      int strength = 0;
      cv::Vec3i tensor;
      for (int c = 0; c < 4; ++c) {
        const int across = right[c] - left[c];
        const int down = below[x][c] - above[x][c];
        strength += std::abs(across) + std::abs(down);
        tensor += cv::Vec3i(across * across, down * down, 2 * across * down);
      }
      // Keeps the rounding of flat areas from having a direction.
      constexpr int kFlat = 12;
      const float unit = 1024.F / static_cast<float>(tensor[0] + tensor[1] + kFlat);
      axial(y, x) = static_cast<int16_t>(static_cast<float>(tensor[0] - tensor[1]) * unit);
      diagonal(y, x) = static_cast<int16_t>(static_cast<float>(tensor[2]) * unit);
      edges(y, x) = static_cast<int16_t>(8 * strength);
      shade(y, x) = static_cast<int16_t>(8 * (2 * row[x][0] + row[x][1] + row[x][2]));
    }
  }
  return {.shade = Detail(shade, known, 11),
          .edges = Detail(edges, known, 25),
          .axial = Detail(axial, known, 61),
          .diagonal = Detail(diagonal, known, 61),
          .usable = known};
}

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

double MeasureAnisotropy(const Features& features, const cv::Mat1b& usable) {
  constexpr int kLongestSide = 256;
  constexpr int kBlock = 16;
  const Reduction reduction(features.size(), kLongestSide);
  if (reduction.factor() < 1 || ShortSide(reduction.size()) < 4 * kBlock) return 0;
  double sum = 0;
  int count = 0;
  for (const cv::Vec3f& tensor : Tensors(features, usable, reduction, kBlock)) {
    if (tensor[2] == 0) continue;
    sum += std::sqrt(tensor[0] * tensor[0] + tensor[1] * tensor[1]) / tensor[2];
    ++count;
  }
  return sum / std::max(count, 1);
}

absl::StatusOr<Sample> WithDirection(const Sample& sample, int patch, const Context& context) {
  constexpr int kBlock = 4;
  // Directions that differ by less than this, in radians of twice the angle, count as the same.
  constexpr double kLeastSpread = 0.45;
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
  cv::eigen(products - mean * mean.t(), variances, axes);
  cv::Mat1s plane(tensors.size());
  for (int i = 0; i < plane.size().area(); ++i)
    plane(i) = cv::saturate_cast<int16_t>(
        1024 * (axes * (static_cast<cv::Vec2d>(directions(i)) - mean))[0]);
  const double spread = std::sqrt(std::max(variances[0], 0.0));
  return WithPlane(sample, plane, std::min(1.0, spread / kLeastSpread), context);
}

}  // namespace texsynth
