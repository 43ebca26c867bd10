#include "engine/render/atlas_map.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>
#include <span>

#include "engine/image/depth.h"
#include "engine/image/geometry.h"
#include "engine/image/source_map.h"
#include "engine/render/equalize.h"
#include "engine/render/lanczos.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

cv::Mat Continued(const cv::Mat& pixels, cv::Size margin) {
  if (margin == cv::Size()) return pixels;
  cv::Mat result;
  cv::copyMakeBorder(pixels, result, 0, margin.height, 0, margin.width, cv::BORDER_WRAP);
  return result;
}

// A view's transform onto an image of its sample that has `scale` times the resolution.
class Lookup {
 public:
  Lookup(const Original& sample, const View& view, const cv::Vec2d& scale)
      : sample_(sample),
        view_(view),
        rescale_(ResolutionChange(scale)),
        matrix_(rescale_ * view.to_sample) {}

  // Every pixel of the view falls on a whole pixel of the image.
  bool exact() const {
    const auto whole = [](double value) { return std::abs(value - std::round(value)) < 1e-9; };
    return sample_.deformation.empty() && !sample_.straightening &&
           std::ranges::all_of(matrix_.val, whole);
  }

  bool identity() const { return exact() && cv::norm(matrix_ - cv::Matx33d::eye()) < 0.5; }

  cv::Vec2d At(const cv::Vec2d& in_view) const {
    const cv::Vec2d position = PositionInSample(sample_, view_, in_view);
    const auto bounded = [](double at) {
      return std::clamp<double>(at, -kOutside, kMaxSourceSide);
    };
    return {bounded(position[0] * rescale_(0, 0) + rescale_(0, 2)),
            bounded(position[1] * rescale_(1, 1) + rescale_(1, 2))};
  }

  // Where the rows of the view from `top` on read the image, for a band of that `size`.
  cv::Mat2f Rows(int top, cv::Size size) const {
    cv::Mat2f positions(size);
    for (int y = 0; y < size.height; ++y) Row(top + y, size.width, positions[y]);
    // A position near a whole pixel takes that pixel. The shift is too small to see, and much of
    // the view stays as sharp as the sample. In an enlargement it would show as blocks.
    if (std::abs(cv::determinant(matrix_)) < 0.5 || sample_.straightening) return positions;
    for (float& position : std::span(positions[0]->val, 2 * positions.total())) {
      // A floor, and the ramp clamped to [0, 1], in forms that compile to vector code.
      const auto whole = static_cast<float>(static_cast<int>(position + kOutside) - kOutside);
      const float ramp = 4 * (position - whole) - 1.5F;
      position = whole + (std::abs(ramp) - std::abs(ramp - 1) + 1) / 2;
    }
    return positions;
  }

 private:
  // Positions stop this many pixels outside the image.
  static constexpr int kOutside = 8;

  // Transforms are smooth, so most positions are interpolated between exact ones.
  void Row(int y, int width, cv::Vec2f* positions) const {
    constexpr int kSpan = 16;
    cv::Vec2d first = At(cv::Vec2d(0, y));
    for (int x = 0; x < width; x += kSpan) {
      const cv::Vec2d last = At(cv::Vec2d(x + kSpan, y));
      Bisect({x, y}, kSpan, first, last, {positions, static_cast<size_t>(width)});
      first = last;
    }
  }

  // Sets the positions in `row` from the pixel `start` on, which reads `first`. The one that is
  // `span` pixels farther, a power of two, reads `last`.
  void Bisect(cv::Point start, int span, const cv::Vec2d& first, const cv::Vec2d& last,
              std::span<cv::Vec2f> row) const {
    constexpr double kMostError = 1.0 / 64;
    const cv::Point half(span / 2, 0);
    const cv::Vec2d middle = span > 1 ? At(cv::Vec2d(start.x + half.x, start.y)) : first;
    const cv::Vec2d error = middle - (first + last) / 2;
    if (span > 1 && error.dot(error) > kMostError * kMostError) {
      Bisect(start, half.x, first, middle, row);
      return Bisect(start + half, half.x, middle, last, row);
    }
    const cv::Vec2d step = (last - first) / span;
    for (int i = 0, count = std::min<int>(span, std::ssize(row) - start.x); i < count; ++i) {
      row[start.x + i] = {static_cast<float>(first[0] + step[0] * i),
                          static_cast<float>(first[1] + step[1] * i)};
    }
  }

  const Original& sample_;
  const View& view_;
  cv::Matx33d rescale_;
  cv::Matx33d matrix_;
};

template <typename T>
void TurnNormals(Turn turn, const ChannelLayout& layout, float zero, cv::Mat& pixels) {
  if (layout.green_up) turn = {turn(0, 0), -turn(0, 1), -turn(1, 0), turn(1, 1)};
  const bool swaps = turn(0, 0) == 0;
  const std::array<bool, 2> negates = {turn(0, swaps) < 0, turn(1, !swaps) < 0};
  for (int y = 0; y < pixels.rows; ++y) {
    for (int x = 0; x < pixels.cols; ++x) {
      T* pixel = pixels.ptr<T>(y, x);
      if (swaps) std::swap(pixel[0], pixel[1]);
      for (int c = 0; c < 2; ++c) {
        if (negates[c]) pixel[c] = static_cast<T>(2 * zero - pixel[c]);
      }
    }
  }
}

// Turns normals as `straightening` turns the middle of its picture.
template <typename T>
void StraightenNormals(const Straightening& straightening, const ChannelLayout& layout, float zero,
                       cv::Mat& pixels) {
  const cv::Matx33d& h = straightening.to_picture;
  const cv::Vec3d middle =
      h * cv::Vec3d(straightening.size.width / 2.0, straightening.size.height / 2.0, 1);
  const auto slope = [&](int i, int j) { return h(i, j) * middle[2] - middle[i] * h(2, j); };
  const cv::Vec2d turn(slope(0, 0) + slope(1, 1), slope(1, 0) - slope(0, 1));
  const double cosine = turn[0] / (cv::norm(turn) + 1e-12);
  const double sine = (layout.green_up ? -1 : 1) * turn[1] / (cv::norm(turn) + 1e-12);
  for (int y = 0; y < pixels.rows; ++y) {
    for (int x = 0; x < pixels.cols; ++x) {
      T* pixel = pixels.ptr<T>(y, x);
      const cv::Vec2d normal(pixel[0] - zero, pixel[1] - zero);
      pixel[0] = cv::saturate_cast<T>(zero + cosine * normal[0] + sine * normal[1]);
      pixel[1] = cv::saturate_cast<T>(zero + cosine * normal[1] - sine * normal[0]);
    }
  }
}

}  // namespace

absl::StatusOr<AtlasMap> AtlasMap::Create(const Atlas& atlas, const std::vector<Map>& originals,
                                          bool shows_light, const Context& context) {
  AtlasMap result;
  result.atlas_ = atlas;
  result.map_ = originals.front();
  Image& image = result.map_.image;
  int type = CV_8UC1;
  for (const Map& original : originals) {
    type = CommonType(type, original.image.pixels.type());
    image.half = image.half && original.image.half;
  }
  result.non_negative_ = CV_MAT_DEPTH(type) == CV_32F;
  for (size_t s = 0; s < originals.size(); ++s) {
    const Original& sample = atlas.samples[s];
    cv::Mat pixels = Convert(originals[s].image.pixels, CV_MAT_DEPTH(type), CV_MAT_CN(type));
    if (s == 0) image.pixels = pixels;
    const cv::Vec2d scale = ScaleBetween(sample.size, pixels.size());
    const cv::Size margin(cvCeil(sample.wrap_margin.width * scale[0]),
                          cvCeil(sample.wrap_margin.height * scale[1]));
    const cv::Size size = pixels.size();
    if (shows_light && !sample.gains.empty()) {
      TEXSYNTH_ASSIGN_OR_RETURN(pixels, Relight(pixels, sample.gains, context));
    }
    pixels = Continued(pixels, margin);
    if (shows_light && sample.equalize_radius > 0) {
      cv::Mat usable;
      cv::resize(sample.usable, usable, size, 0, 0, cv::INTER_NEAREST);
      TEXSYNTH_ASSIGN_OR_RETURN(pixels,
                                Equalize(pixels, Continued(usable, margin),
                                         cvRound(sample.equalize_radius * scale[0]), context));
    }
    if (result.non_negative_) {
      double lowest = 0;
      cv::minMaxIdx(pixels.reshape(1), &lowest);
      result.non_negative_ = lowest >= 0;
    }
    result.prepared_.push_back(pixels);
    result.scales_.push_back(scale);
  }
  result.layout_ = LayoutOf(result.map_);

  if (atlas.views.size() > 1) image.pixels = cv::Mat::zeros(atlas.size(), type);
  for (const View& view : atlas.views) {
    TEXSYNTH_ASSIGN_OR_RETURN(const cv::Mat pixels, result.RenderView(view, context));
    if (atlas.views.size() > 1) {
      pixels.copyTo(image.pixels(view.region));
    } else {
      image.pixels = pixels;
    }
  }
  return result;
}

bool AtlasMap::interpolates() const {
  const auto end = layout_.meanings.begin() + ColorChannels(map_.image.pixels);
  return std::any_of(layout_.meanings.begin(), end, [](Channel c) { return c != Channel::kLabel; });
}

absl::StatusOr<cv::Mat> AtlasMap::RenderView(const View& view, const Context& context) const {
  const cv::Mat& from = prepared_[view.sample];
  const Lookup lookup(atlas_.samples[view.sample], view, scales_[view.sample]);
  if (lookup.identity() && view.region.size() == from.size()) return from;
  const bool interpolated = interpolates() && !lookup.exact();
  cv::Mat pixels(view.region.size(), from.type());
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(pixels.cols, pixels.rows, [&](int begin, int end) {
    cv::Mat band = pixels.rowRange(begin, end);
    const cv::Mat2f positions = lookup.Rows(begin, band.size());
    if (interpolated) {
      InterpolateLanczos(from, positions, band);
    } else {
      cv::remap(from, band, positions, cv::noArray(), cv::INTER_NEAREST, cv::BORDER_REPLICATE);
    }
    Correct(view, interpolated, band);
  }));
  return pixels;
}

cv::Mat AtlasMap::Interpolate(int view, cv::Mat2f positions) const {
  const View& seen = atlas_.views[view];
  const Lookup lookup(atlas_.samples[seen.sample], seen, scales_[seen.sample]);
  const cv::Vec2d origin(seen.region.x, seen.region.y);
  for (cv::Vec2f& position : positions)
    position = lookup.At(static_cast<cv::Vec2d>(position) - origin);
  cv::Mat pixels;
  cv::remap(prepared_[seen.sample], pixels, positions, cv::noArray(),
            interpolates() ? cv::INTER_CUBIC : cv::INTER_NEAREST, cv::BORDER_REPLICATE);
  Correct(seen, interpolates(), pixels);
  return pixels;
}

void AtlasMap::Correct(const View& view, bool interpolated, cv::Mat& pixels) const {
  // The filters ring beside bright highlights, which must not give negative light.
  if (interpolated && non_negative_) cv::max(pixels, cv::Scalar::all(0), pixels);
  if (!layout_.normals) return;
  const NormalEncoding encoding = *layout_.normals;
  WithDepthOf(pixels, [&]<typename T>(T) {
    if (const auto& straightening = atlas_.samples[view.sample].straightening)
      StraightenNormals<T>(*straightening, layout_, encoding.zero, pixels);
    if (view.turn != Turn::eye()) TurnNormals<T>(view.turn, layout_, encoding.zero, pixels);
    if (!interpolated || !layout_.unit_normals) return;
    for (int y = 0; y < pixels.rows; ++y) {
      for (int x = 0; x < pixels.cols; ++x) encoding.Normalize(pixels.ptr<T>(y, x));
    }
  });
}

absl::StatusOr<cv::Mat1b> UsablePixels(const Atlas& atlas, const Context& context) {
  std::vector<cv::Mat> masks;
  for (const View& view : atlas.views) {
    const Original& sample = atlas.samples[view.sample];
    TEXSYNTH_ASSIGN_OR_RETURN(masks.emplace_back(),
                              UsablePixels(sample.usable, sample, view, context));
  }
  return cv::Mat1b(Pack(masks, atlas.regions()));
}

absl::StatusOr<cv::Mat> UsablePixels(const cv::Mat1b& usable, const Original& sample,
                                     const View& view, const Context& context) {
  const cv::Mat continued = Continued(usable, sample.wrap_margin);
  if (Lookup(sample, view, {1, 1}).exact()) return ViewOfLabels(sample, view, continued, context);
  // No masked pixel may reach a usable one through the filter's 8x8 taps.
  cv::Mat safe;
  cv::erode(continued, safe, cv::Mat1b(9, 9, 1));
  return ViewOfLabels(sample, view, safe, context);
}

absl::StatusOr<cv::Mat> ViewOfLabels(const Original& sample, const View& view,
                                     const cv::Mat& labels, const Context& context) {
  const Lookup lookup(sample, view, ScaleBetween(sample.size + sample.wrap_margin, labels.size()));
  if (lookup.identity() && view.region.size() == labels.size()) return labels;
  cv::Mat result(view.region.size(), labels.type());
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(result.cols, result.rows, [&](int begin, int end) {
    const cv::Mat band = result.rowRange(begin, end);
    cv::remap(labels, band, lookup.Rows(begin, band.size()), cv::noArray(), cv::INTER_NEAREST);
  }));
  return result;
}

}  // namespace texsynth
