#include "engine/pipeline/cell_picture.h"

#include <opencv2/imgproc.hpp>

#include "engine/codec/codec.h"
#include "engine/image/rgba.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Steps that are prime to the range give neighbouring numbers unlike colours.
cv::Vec3b ColorOf(int label) {
  if (label == 0) return {};
  const auto channel = [&](int step) { return static_cast<uint8_t>(95 + label * step % 161); };
  return {channel(37), channel(101), channel(59)};
}

}  // namespace

absl::StatusOr<std::string> EncodeCellPicture(const Cells& cells, const Original& sample,
                                              cv::Size size, const Context& context) {
  cv::Mat3b picture(size, cv::Vec3b());
  if (!cells.stones.empty()) {
    cv::Mat1i labels;
    cv::connectedComponents(cells.stones, labels, 4, CV_32S, cv::CCL_SAUF);
    cv::Matx33d to_labels = ResolutionChange(ScaleBetween(size, sample.size));
    if (sample.straightening) to_labels = sample.straightening->to_picture.inv() * to_labels;
    to_labels = ResolutionChange(ScaleBetween(sample.extent(), labels.size())) * to_labels;
    const cv::Rect2d inside(0, 0, labels.cols, labels.rows);
    TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(size.width, size.height, [&](int begin, int end) {
      for (int y = begin; y < end; ++y) {
        for (int x = 0; x < size.width; ++x) {
          const cv::Vec3d to = to_labels * cv::Vec3d(x, y, 1);
          const cv::Point2d at(to[0] / to[2] + 0.5, to[1] / to[2] + 0.5);
          if (inside.contains(at))
            picture(y, x) = ColorOf(labels(static_cast<int>(at.y), static_cast<int>(at.x)));
        }
      }
    }));
  }
  TEXSYNTH_ASSIGN_OR_RETURN(Encoded encoded, Encode({picture}, Format::kPng, context));
  return std::move(encoded.bytes);
}

cv::Mat1b ReadCellPicture(const cv::Mat& pixels) {
  // A soft brush or a lossy file leaves joints a little lighter than black.
  constexpr int kLightestJoint = 47;
  const Features rgba = ToRgba(pixels, {0, FullScale(pixels.depth())});
  cv::Mat1b stones(rgba.size());
  std::transform(rgba.begin(), rgba.end(), stones[0], [](const cv::Vec4b& pixel) {
    return pixel[3] > 127 && std::max({pixel[0], pixel[1], pixel[2]}) > kLightestJoint ? 255 : 0;
  });
  return stones;
}

}  // namespace texsynth
