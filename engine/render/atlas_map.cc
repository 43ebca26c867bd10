#include "engine/render/atlas_map.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>
#include <span>

#include "engine/image/depth.h"
#include "engine/image/geometry.h"
#include "engine/image/source_map.h"
#include "engine/render/equalize.h"
#include "engine/render/interpolate.h"
#include "engine/render/view_positions.h"
#include "engine/runtime/status.h"
#include "engine/surface/normals.h"
#include "engine/surface/tilt.h"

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

  // Transforms are smooth, so most positions are interpolated between exact ones this far apart.
  static constexpr int kSpan = 16;

  // Every pixel of the view falls on a whole pixel of the image.
  bool exact() const {
    const auto whole = [](double value) { return std::abs(value - std::round(value)) < 1e-9; };
    return sample_.deformation.empty() && !sample_.straightening &&
           std::ranges::all_of(matrix_.val, whole);
  }

  bool identity() const { return exact() && cv::norm(matrix_ - cv::Matx33d::eye()) < 0.5; }

  // Moves positions in the view to the image.
  void Move(std::span<cv::Vec2d> positions) const {
    MoveToSample(sample_, view_, positions);
    for (cv::Vec2d& position : positions) {
      for (int axis = 0; axis < 2; ++axis) {
        position[axis] = std::clamp<double>(
            position[axis] * rescale_(axis, axis) + rescale_(axis, 2), -kOutside, kMaxSourceSide);
      }
    }
  }

  // The same in place, for many positions.
  void Move(std::span<cv::Vec2f> positions) const {
    if (!sample_.deformation.empty() || sample_.straightening ||
        matrix_.row(2) != cv::Matx13d(0, 0, 1)) {
      std::vector<cv::Vec2d> precise(positions.begin(), positions.end());
      Move(precise);
      std::ranges::copy(precise, positions.begin());
      return;
    }
    const cv::Matx23f m = matrix_.get_minor<2, 3>(0, 0);
    const auto within = [](float at) {
      return std::min(std::max(at, -1.F * kOutside), 1.F * kMaxSourceSide);
    };
    for (cv::Vec2f& position : positions) {
      const float x = position[0];
      const float y = position[1];
      position[0] = within(m(0, 0) * x + m(0, 1) * y + m(0, 2));
      position[1] = within(m(1, 0) * x + m(1, 1) * y + m(1, 2));
    }
  }

  // Whether all of `part` of the view lies well outside an image of that `size`, as half of a
  // turned view does. A straightened picture is continued instead, since a conversion shows all of
  // it.
  bool IsOutside(const cv::Rect2d& part, cv::Size size) const {
    if (sample_.straightening) return false;
    std::array<cv::Vec2d, 4> corners = {
        {part.tl(), {part.br().x, part.y}, {part.x, part.br().y}, part.br()}};
    Move(corners);
    const auto is_outside = [&](int axis, int length) {
      const auto [low, high] =
          std::ranges::minmax(corners, {}, [&](const cv::Vec2d& at) { return at[axis]; });
      return high[axis] <= -kOutside || low[axis] >= length + kOutside;
    };
    return is_outside(0, size.width) || is_outside(1, size.height);
  }

  // Where `part` of the view reads the image. Its left edge is a multiple of kSpan.
  cv::Mat2f Positions(const cv::Rect& part) const {
    cv::Mat2f positions(part.size());
    for (int y = 0; y < part.height; ++y) Row({part.x, part.y + y}, part.width, positions[y]);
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

  void Row(cv::Point start, int width, cv::Vec2f* positions) const {
    // The ends and the middle of each span.
    std::vector<cv::Vec2d> exact((width + kSpan - 1) / kSpan * 2 + 1);
    for (int i = 0, x = start.x; i < std::ssize(exact); ++i, x += kSpan / 2)
      exact[i] = cv::Vec2d(x, start.y);
    Move(exact);
    for (int x = 0, i = 0; x < width; x += kSpan, i += 2) {
      Bisect(start + cv::Point(x, 0), kSpan, {exact[i], exact[i + 1], exact[i + 2]},
             {positions + x, positions + width});
    }
  }

  // Sets the first positions of `row`, which begins at the pixel `start`. `exact` has that pixel's,
  // and those half a `span` and a whole one farther. A span is a power of two.
  void Bisect(cv::Point start, int span, const std::array<cv::Vec2d, 3>& exact,
              std::span<cv::Vec2f> row) const {
    constexpr double kMostError = 1.0 / 64;
    const auto& [first, middle, last] = exact;
    const cv::Vec2d error = middle - (first + last) / 2;
    if (span > 1 && error.dot(error) > kMostError * kMostError) {
      const int half = span / 2;
      std::array quarters = {cv::Vec2d(start.x + 0.5 * half, start.y),
                             cv::Vec2d(start.x + 1.5 * half, start.y)};
      Move(quarters);
      Bisect(start, half, {first, quarters[0], middle}, row);
      if (half < std::ssize(row))
        Bisect(start + cv::Point(half, 0), half, {middle, quarters[1], last}, row.subspan(half));
      return;
    }
    const cv::Vec2d step = (last - first) / span;
    for (int i = 0, count = std::min<int>(span, std::ssize(row)); i < count; ++i) {
      row[i] = {static_cast<float>(first[0] + step[0] * i),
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

// A mean of normals is shorter than they are. Gives each of `pixels`, which were interpolated at
// `positions`, the length of the nearest normal in `from`.
template <typename T>
void RestoreLengths(const cv::Mat& from, const cv::Mat2f& positions, NormalEncoding encoding,
                    cv::Mat& pixels) {
  const cv::Size size = from.size();
  const int step = pixels.channels();
  for (int y = 0; y < pixels.rows; ++y) {
    T* pixel = pixels.ptr<T>(y);
    for (const cv::Vec2f& at : std::span(positions[y], pixels.cols)) {
      const T* nearest = from.ptr<T>(std::clamp(cvRound(at[1]), 0, size.height - 1),
                                     std::clamp(cvRound(at[0]), 0, size.width - 1));
      const cv::Vec3f own = CentredNormal(pixel, encoding);
      const cv::Vec3f wanted = CentredNormal(nearest, encoding);
      StoreNormal(own, wanted.dot(wanted), encoding, pixel);
      pixel += step;
    }
  }
}

// How the view turns and stretches its sample around `in_view`. It keeps areas, since a surface
// that only grows keeps its slopes.
cv::Matx22f ShapeChange(const Original& sample, const View& view, const cv::Vec2d& in_view) {
  std::array at = {in_view, in_view + cv::Vec2d(1, 0), in_view + cv::Vec2d(0, 1)};
  MoveToSample(sample, view, at);
  const cv::Vec2d across = at[1] - at[0];
  const cv::Vec2d down = at[2] - at[0];
  const cv::Matx22d jacobian(across[0], down[0], across[1], down[1]);
  return jacobian * (1 / std::sqrt(std::max(std::abs(cv::determinant(jacobian)), 1e-12)));
}

// An even grid of the pixels that views may show, in an image of the sample of that `size`.
std::vector<cv::Point> ShownProbes(const Original& sample, cv::Size size) {
  constexpr int kMostProbesAcross = 256;
  const cv::Size extent = sample.extent();
  const cv::Size counts(std::min(extent.width, kMostProbesAcross),
                        std::min(extent.height, kMostProbesAcross));
  const cv::Vec2d spacing = ScaleBetween(counts, extent);
  const cv::Vec2d scale = ScaleBetween(sample.size, size);
  std::vector<cv::Point> probes;
  for (int y = 0; y < counts.height; ++y) {
    for (int x = 0; x < counts.width; ++x) {
      const cv::Vec2d half(0.5, 0.5);
      const cv::Vec2d at =
          PositionInSample(sample, View(), (cv::Vec2d(x, y) + half).mul(spacing) - half) + half;
      if (!cv::Rect2d({}, static_cast<cv::Size2d>(sample.size)).contains({at[0], at[1]}) ||
          sample.usable(static_cast<int>(at[1]), static_cast<int>(at[0])) == 0) {
        continue;
      }
      probes.emplace_back(std::min(static_cast<int>(at[0] * scale[0]), size.width - 1),
                          std::min(static_cast<int>(at[1] * scale[1]), size.height - 1));
    }
  }
  return probes;
}

// `pixels` of `map` without the overall slope of its height, if it holds one.
absl::StatusOr<cv::Mat> Levelled(const Original& sample, const Map& map, const cv::Mat& pixels,
                                 const Context& context) {
  const std::vector<int> channels = HeightChannels(map);
  if (channels.empty()) return pixels;
  cv::Mat levelled = pixels.clone();
  const std::vector<cv::Point> probes = ShownProbes(sample, pixels.size());
  for (const int channel : channels)
    TEXSYNTH_RETURN_IF_ERROR(RemoveTilt(probes, channel, context, levelled));
  return levelled;
}

// The columns of `band` of a view that show an image of that `size`, in whole spans. If `wanted` is
// given for the view, they must hold one of its pixels too.
std::vector<cv::Range> WantedColumns(const Lookup& lookup, cv::Size size, const cv::Mat1b& wanted,
                                     const cv::Rect& band) {
  cv::Mat1b any(1, band.width, wanted.empty() ? 255 : 0);
  for (int y = 0; y < band.height && !wanted.empty(); ++y) any |= wanted.row(band.y + y);
  std::vector<cv::Range> columns;
  for (int x = 0; x < band.width; x += Lookup::kSpan) {
    const int end = std::min(x + Lookup::kSpan, band.width);
    if (*std::max_element(any[0] + x, any[0] + end) == 0 ||
        lookup.IsOutside(cv::Rect(x, band.y, end - x, band.height), size)) {
      continue;
    }
    if (columns.empty() || columns.back().end != x) columns.emplace_back(x, end);
    columns.back().end = end;
  }
  return columns;
}

}  // namespace

absl::StatusOr<AtlasMap> AtlasMap::Create(const Atlas& atlas, const std::vector<Map>& originals,
                                          bool shows_light, const Context& context,
                                          const cv::Mat1b& wanted) {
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
    if (s == 0) {
      image.pixels = pixels;
      result.layout_ = LayoutOf(result.map_);
    }
    const auto is_turned = [&](const View& view) {
      return view.sample == static_cast<int>(s) && view.turn != Turn::eye();
    };
    result.tilts_.push_back(
        result.layout_.normals &&
                (sample.is_levelled || std::ranges::any_of(atlas.views, is_turned))
            ? TiltOfNormals(pixels, result.layout_, ShownProbes(sample, pixels.size()))
            : cv::Vec2f());
    if (sample.is_levelled) {
      TEXSYNTH_ASSIGN_OR_RETURN(pixels, Levelled(sample, result.map_, pixels, context));
    }
    const cv::Vec2d scale = ScaleBetween(sample.size, pixels.size());
    const cv::Size margin(cvCeil(sample.wrap_margin.width * scale[0]),
                          cvCeil(sample.wrap_margin.height * scale[1]));
    const cv::Size size = pixels.size();
    // In a lone height map, a slope looks like uneven light. It must not be removed twice.
    if (shows_light && !sample.gains.empty() &&
        !(sample.is_levelled && result.map_.role == Role::kHeight)) {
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

  if (atlas.views.size() > 1) image.pixels = cv::Mat::zeros(atlas.size(), type);
  for (const View& view : atlas.views) {
    TEXSYNTH_ASSIGN_OR_RETURN(const cv::Mat pixels, result.RenderView(view, wanted, context));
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

absl::StatusOr<cv::Mat> AtlasMap::RenderView(const View& view, const cv::Mat1b& wanted,
                                             const Context& context) const {
  const cv::Mat& from = prepared_[view.sample];
  const Original& sample = atlas_.samples[view.sample];
  const Lookup lookup(sample, view, scales_[view.sample]);
  if (lookup.identity() && view.region.size() == from.size() &&
      (!sample.is_levelled || tilts_[view.sample] == cv::Vec2f())) {
    return from;
  }
  const Filter filter = lookup.exact() ? Filter::kNearest : Filter::kLanczos;
  cv::Mat pixels(view.region.size(), from.type());
  const cv::Mat1b own = wanted.empty() ? wanted : wanted(view.region);
  // What lies outside the sample is never shown, but is measured along with the rest.
  const cv::Scalar filler = wanted.empty() ? cv::mean(from({0, 0, 1, 1})) : cv::Scalar();
  const int bands = (pixels.rows + Lookup::kSpan - 1) / Lookup::kSpan;
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(bands, [&](int i) {
    const cv::Rect band =
        cv::Rect(0, i * Lookup::kSpan, pixels.cols, Lookup::kSpan) & cv::Rect({}, pixels.size());
    pixels(band) = filler;
    for (const cv::Range columns : WantedColumns(lookup, from.size(), own, band)) {
      const cv::Rect part(columns.start, band.y, columns.size(), band.height);
      cv::Mat values = pixels(part);
      Read(view, lookup.Positions(part), filter, values);
      FollowView(
          view, [&](int x, int y) { return cv::Vec2d(part.x + x, part.y + y); }, values);
    }
  }));
  return pixels;
}

cv::Mat AtlasMap::Interpolate(int view, const cv::Mat2f& positions) const {
  const View& seen = atlas_.views[view];
  cv::Mat2f in_sample = positions.clone();
  Lookup(atlas_.samples[seen.sample], seen, scales_[seen.sample])
      .Move(std::span(in_sample[0], in_sample.total()));
  cv::Mat pixels(positions.size(), prepared_[seen.sample].type());
  Read(seen, in_sample, Filter::kCubic, pixels);
  FollowView(
      seen, [&](int x, int y) { return static_cast<cv::Vec2d>(positions(y, x)); }, pixels);
  return pixels;
}

void AtlasMap::Read(const View& view, const cv::Mat2f& positions, Filter filter,
                    cv::Mat& pixels) const {
  const cv::Mat& from = prepared_[view.sample];
  if (filter == Filter::kNearest || !interpolates()) {
    return cv::remap(from, pixels, positions, cv::noArray(), cv::INTER_NEAREST,
                     cv::BORDER_REPLICATE);
  }
  (filter == Filter::kCubic ? InterpolateCubic : InterpolateLanczos)(from, positions, pixels);
  // The filters ring beside bright highlights, which must not give negative light.
  if (non_negative_) cv::max(pixels, cv::Scalar::all(0), pixels);
  if (!layout_.unit_normals) return;
  WithDepthOf(pixels,
              [&]<typename T>(T) { RestoreLengths<T>(from, positions, *layout_.normals, pixels); });
}

void AtlasMap::FollowView(const View& view, absl::FunctionRef<cv::Vec2d(int, int)> in_view,
                          cv::Mat& pixels) const {
  if (!layout_.normals) return;
  const Original& sample = atlas_.samples[view.sample];
  const bool is_affine = sample.deformation.empty() && !sample.straightening;
  const cv::Vec2f tilt =
      sample.is_levelled || view.turn != Turn::eye() ? tilts_[view.sample] : cv::Vec2f();
  const auto change_at = [&](int x, int y) {
    SlopeChange change = SlopeChangeOf(ShapeChange(sample, view, in_view(x, y)));
    // The tilt stays as it is or goes, but never turns: patches would each face another way.
    const cv::Vec2f offset =
        (sample.is_levelled ? cv::Vec2f() : tilt) - change * cv::Vec3f(tilt[0], tilt[1], 0);
    change(0, 2) = offset[0];
    change(1, 2) = offset[1];
    return change;
  };
  SlopeChange change = change_at(0, 0);
  if (is_affine && cv::norm(change - SlopeChangeOf(view.turn.t())) < kNoSlopeChange) {
    if (view.turn == Turn::eye()) return;
    return WithDepthOf(pixels, [&]<typename T>(T) {
      TurnNormals<T>(view.turn, layout_, layout_.normals->zero, pixels);
    });
  }
  // A deformation or a perspective changes little over this many pixels.
  constexpr int kSpan = 8;
  const NormalPixels normals(layout_);
  WithDepthOf(pixels, [&, step = pixels.channels()]<typename T>(T) {
    for (int y = 0; y < pixels.rows; ++y) {
      T* pixel = pixels.ptr<T>(y);
      for (int x = 0; x < pixels.cols; ++x, pixel += step) {
        if (!is_affine && x % kSpan == 0) change = change_at(x, y);
        normals.Change(change, pixel);
      }
    }
  });
}

std::vector<int> HeightChannels(const Map& map) {
  const cv::Mat& pixels = map.image.pixels;
  std::vector<int> channels;
  for (int c = 0; c < ColorChannels(pixels); ++c) {
    if (map.channels[c].value_or(map.role) == Role::kHeight) channels.push_back(c);
  }
  if (map.image.has_alpha() && map.channels[3] == Role::kHeight)
    channels.push_back(pixels.channels() - 1);
  return channels;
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
    cv::remap(labels, band, lookup.Positions({{0, begin}, band.size()}), cv::noArray(),
              cv::INTER_NEAREST);
  }));
  return result;
}

}  // namespace texsynth
