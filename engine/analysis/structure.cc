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
  // On the copy a patch is about this wide, which puts the filters at the scale of its joints.
  constexpr int kReducedPatch = 80;
  const int longest = std::max(sample.features.cols, sample.features.rows);
  const int factor = std::max(1, patch / kReducedPatch);
  const Reduction reduction(sample.size(), (longest + factor - 1) / factor);
  cv::Mat1s edges = FindStructure(sample.features, sample.usable, reduction).edges;
  if (orientation != Orientation::kNone) {
    constexpr int kPersistence = 65;
    cv::Mat1s lasting;
    cv::blur(edges, lasting,
             orientation == Orientation::kHorizontal ? cv::Size(kPersistence, 1)
                                                     : cv::Size(1, kPersistence));
    edges += lasting * 2;
  }
  cv::Scalar mean;
  cv::Scalar deviation;
  Features some;
  cv::Mat1b usable;
  cv::resize(sample.features, some, edges.size(), 0, 0, cv::INTER_NEAREST);
  cv::resize(sample.usable, usable, edges.size(), 0, 0, cv::INTER_NEAREST);
  cv::meanStdDev(some, mean, deviation, usable);
  constexpr double kMostDeviation = 56;  // More would not fit a byte.
  const double wanted = std::min(std::sqrt(deviation.dot(deviation)), kMostDeviation);
  const double found =
      std::sqrt(cv::norm(edges, cv::NORM_L2SQR) / static_cast<double>(edges.total()));
  const int gain = cvRound(256 * wanted / std::max(found, 1.0));
  cv::Mat1b channel(edges.size());
  std::transform(edges[0], edges[0] + edges.total(), channel[0],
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

}  // namespace texsynth
