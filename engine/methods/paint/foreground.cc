#include "engine/methods/paint/foreground.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <opencv2/core.hpp>

#include "engine/runtime/status.h"

namespace texsynth {

cv::Mat1b AtLeastAsOpaque(const Features& image, int alpha) {
  cv::Mat1b alphas;
  cv::extractChannel(image, alphas, 3);
  return alphas >= alpha;
}

cv::Mat1b SampleForeground(const Sample& sample) {
  return AtLeastAsOpaque(sample.features, 128) & sample.usable;
}

cv::Mat1b PaintingForeground(const Features& painting) {
  cv::Mat1b opaque = AtLeastAsOpaque(painting, 128);
  if (cv::countNonZero(opaque) < opaque.size().area()) return opaque;
  constexpr int kDarkestWhite = 240;  // Allows for JPEG noise.
  cv::Mat1b white;
  cv::inRange(painting, cv::Scalar(kDarkestWhite, kDarkestWhite, kDarkestWhite, 0),
              cv::Scalar::all(255), white);
  return ~white;
}

absl::StatusOr<BoundaryMap> BoundaryMap::Create(const cv::Mat1b& foreground, const Canvas& canvas,
                                                int limit, const Context& context) {
  BoundaryMap map;
  map.canvas_ = canvas;
  map.limit_ = limit;
  map.padded_ = canvas.size + cv::Size(2 * limit, 2 * limit);
  const cv::Point last(canvas.size.width + limit, canvas.size.height + limit);
  map.bits_.resize(map.BitsOf(last).back() / 8 + sizeof(uint64_t));
  for (int y = 0; y < foreground.rows; ++y) {
    TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
    for (int x = 0; x < foreground.cols; ++x) {
      if (foreground(y, x) == 0) map.Flip({x, y});
    }
  }
  return map;
}

std::array<size_t, 4> BoundaryMap::BitsOf(cv::Point point) const {
  const size_t x = point.x + limit_;
  const size_t y = point.y + limit_;
  const size_t width = padded_.width;
  const size_t height = padded_.height;
  // Rows come first, after a spare word. The other lines run down, one bit to a row.
  constexpr size_t kSpare = 64;
  const auto down = [&](size_t line) { return kSpare + (width + line) * height + y; };
  return {kSpare + y * width + x, down(x), down(width + height + x - y),
          down(2 * width + height + x + y)};
}

void BoundaryMap::Flip(cv::Point point) {
  // Where a coordinate and its repeats lie, margins included.
  const auto span = [&](int at, int length, bool wraps) {
    if (!wraps) return cv::Range(at, at + 1);
    while (at - length >= -limit_) at -= length;
    return cv::Range(at, length + limit_);
  };
  const cv::Size size = canvas_.size;
  const cv::Range columns = span(point.x, size.width, canvas_.wrap_x);
  const cv::Range rows = span(point.y, size.height, canvas_.wrap_y);
  for (int y = rows.start; y < rows.end; y += size.height) {
    for (int x = columns.start; x < columns.end; x += size.width) {
      for (const size_t bit : BitsOf({x, y})) bits_[bit / 8] ^= 1 << bit % 8;
    }
  }
}

BoundaryDistances BoundaryMap::Measure(cv::Point point) const {
  static_assert(std::endian::native == std::endian::little);
  const auto word_at = [&](size_t byte) {
    uint64_t word = 0;
    std::memcpy(&word, &bits_[byte], sizeof word);
    return word;
  };
  // Along the axes that run right, down, down right and down left.
  const std::array<size_t, 4> bits = BitsOf(point);
  BoundaryDistances distances;
  for (int axis = 0; axis < 4; ++axis) {
    const size_t next = bits[axis] + 1;
    const size_t previous = bits[axis] - 1;
    const int ahead = std::countr_zero(word_at(next / 8) >> next % 8);
    const int behind = std::countl_zero(word_at(previous / 8 - 7) << (7 - previous % 8));
    // The straight directions come first.
    const int direction = axis / 2 * 4 + axis % 2;
    distances[direction] = std::min(ahead + 1, limit_);
    distances[direction + 2] = std::min(behind + 1, limit_);
  }
  return distances;
}

NearBoundary::NearBoundary(const BoundaryDistances& distances) : distances_(distances) {
  for (BoundaryDistances rest = distances; count_ < kBoundaryDirections;) {
    uint8_t* const nearest = std::min_element(rest.data(), rest.data() + rest.size());
    if (*nearest > kFarthestBoundary) break;
    directions_[count_++] = static_cast<int>(nearest - rest.data());
    *nearest = UINT8_MAX;
  }
}

double NearBoundary::Mismatch(const BoundaryDistances& candidate) const {
  if (count_ == 0) return 0;
  int sum = 0;
  for (int i = 0; i < count_; ++i) {
    const int difference = candidate[directions_[i]] - distances_[directions_[i]];
    sum += difference * difference;
  }
  return static_cast<double>(sum) / (count_ * kFarthestBoundary * kFarthestBoundary);
}

}  // namespace texsynth
