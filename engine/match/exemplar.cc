#include "engine/match/exemplar.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/image/masks.h"
#include "engine/match/neighborhood.h"
#include "engine/runtime/status.h"

namespace texsynth {

absl::StatusOr<Exemplar> Exemplar::Create(const std::vector<Features>& layers,
                                          const cv::Mat1b& centers, int reach,
                                          const Context& context) {
  Exemplar exemplar;
  const int rows = exemplar.layer_rows_ = centers.rows + 2 * reach;
  Features& padded = exemplar.padded_;
  // The kernel reads whole runs, so a window's last one may overhang it.
  padded.create(rows * static_cast<int>(layers.size()), centers.cols + 2 * reach + kRunPixels);
  exemplar.origin_ = &padded(reach, reach);
  exemplar.is_center_ = centers;
  const auto mirror = [](int i, int count) {
    return cv::borderInterpolate(i, count, cv::BORDER_REFLECT_101);
  };
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(padded.cols, padded.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      const cv::Vec4b* in = layers[y / rows][mirror(y % rows - reach, centers.rows)];
      cv::Vec4b* out = padded[y] + reach;
      for (int x = -reach; x < 0; ++x) out[x] = in[mirror(x, centers.cols)];
      std::copy_n(in, centers.cols, out);
      for (int x = centers.cols; x < padded.cols - reach; ++x) out[x] = in[mirror(x, centers.cols)];
    }
  }));
  exemplar.centers_.reserve(cv::countNonZero(centers));
  for (int y = 0; y < centers.rows && !context.stopped(); ++y) {
    for (int x = 0; x < centers.cols; ++x) {
      if (centers(y, x) != 0) exemplar.centers_.push_back(SourceAt({x, y}));
    }
  }
  if (context.stopped()) return context.Checkpoint(1);
  return exemplar;
}

cv::Mat1b UsableCenters(const cv::Mat1b& usable, int radius) {
  const cv::Size margin(2 * radius, 2 * radius);
  const cv::Rect corners({}, usable.size() - margin);
  cv::Mat1b centers(usable.size(), 0);
  if (!corners.empty()) {
    UsableCorners(usable, margin + cv::Size(1, 1))(corners).copyTo(
        centers(corners + cv::Point(radius, radius)));
  }
  return centers;
}

}  // namespace texsynth
