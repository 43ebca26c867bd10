#include "engine/analysis/structure.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>

namespace texsynth {
namespace {

// A high-pass filter of width `span`, clipped so that a few strong marks do not outweigh many faint
// joints.
cv::Mat1s Detail(cv::Mat1s values, const cv::Mat1b& usable, int span) {
  values.setTo(cv::mean(values, usable), usable == 0);
  for (int pass = 0; pass < 3; ++pass) cv::blur(values, values, {3, 3});
  cv::Mat1s around;
  cv::blur(values, around, {span, span});
  cv::Mat1s detail = values - around;
  detail.setTo(0, usable == 0);
  const int limit = cvRound(2.5 * cv::mean(cv::abs(detail), usable)[0]) + 4;
  const int gain = (StructurePlanes::kRange << 16) / limit;
  std::transform(detail[0], detail[0] + detail.total(), detail[0], [&](int value) {
    return static_cast<int16_t>(std::clamp(value, -limit, limit) * gain / 65536);
  });
  return detail;
}

}  // namespace

StructurePlanes FindStructure(const Features& features, const cv::Mat1b& usable,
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
      // This keeps quantisation noise in flat areas from having a direction.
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
          .usable = known,
          .colours = small};
}

}  // namespace texsynth
