#include "engine/render/atlas_map.h"

#include <algorithm>
#include <cstring>
#include <opencv2/imgproc.hpp>
#include <span>

#include "engine/image/depth.h"
#include "engine/image/geometry.h"
#include "engine/render/equalize.h"
#include "engine/render/interpolate.h"
#include "engine/render/view_lookup.h"
#include "engine/render/view_normals.h"
#include "engine/render/view_positions.h"
#include "engine/runtime/status.h"
#include "engine/surface/tilt.h"

namespace texsynth {
namespace {

cv::Mat Continued(const cv::Mat& pixels, cv::Size margin) {
  if (margin == cv::Size()) return pixels;
  cv::Mat result;
  cv::copyMakeBorder(pixels, result, 0, margin.height, 0, margin.width, cv::BORDER_WRAP);
  return result;
}

// An even grid of the pixels that views may show, in an image of the sample of that `size`.
std::vector<cv::Point> ShownProbes(const Original& sample, cv::Size size) {
  constexpr int kMostProbesAcross = 256;
  const cv::Size extent = sample.extent();
  const cv::Size counts(std::min(extent.width, kMostProbesAcross),
                        std::min(extent.height, kMostProbesAcross));
  const cv::Vec2d spacing = ScaleBetween(counts, extent);
  const cv::Vec2d scale = ScaleBetween(sample.size, size);
  const cv::Vec2d half(0.5, 0.5);
  std::vector<cv::Vec2d> positions(counts.area());
  for (int i = 0; i < counts.area(); ++i) {
    const cv::Point node(i % counts.width, i / counts.width);
    positions[i] = (cv::Vec2d(node.x, node.y) + half).mul(spacing) - half;
  }
  MoveToSample(sample, View(), positions);
  std::vector<cv::Point> probes;
  for (const cv::Vec2d& position : positions) {
    const cv::Vec2d at = position + half;
    if (!cv::Rect2d({}, static_cast<cv::Size2d>(sample.size)).contains(cv::Point2d(at)) ||
        sample.usable(static_cast<int>(at[1]), static_cast<int>(at[0])) == 0) {
      continue;
    }
    probes.emplace_back(std::min(static_cast<int>(at[0] * scale[0]), size.width - 1),
                        std::min(static_cast<int>(at[1] * scale[1]), size.height - 1));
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

// Whether the bytes in `part` of a `mask` are all the same.
bool IsUniform(const cv::Mat& mask, const cv::Rect& part) {
  const uint8_t* first = mask.ptr(part.y, part.x);
  if (std::memcmp(first, first + 1, part.width - 1) != 0) return false;
  for (int y = part.y + 1; y < part.br().y; ++y) {
    if (std::memcmp(first, mask.ptr(y, part.x), part.width) != 0) return false;
  }
  return true;
}

// Calls `task` in parallel with bands of a view of that `size`, a span high.
absl::Status ForBands(cv::Size size, const Context& context,
                      absl::FunctionRef<void(const cv::Rect&)> task) {
  constexpr int kRows = ViewLookup::kSpan;
  return context.ParallelFor((size.height + kRows - 1) / kRows, [&](int i) {
    task(cv::Rect(0, i * kRows, size.width, kRows) & cv::Rect({}, size));
  });
}

// Cuts `band` into blocks of that `width`, and returns the runs of those that `is_wanted`.
std::vector<cv::Rect> PartsOf(const cv::Rect& band, int width,
                              absl::FunctionRef<bool(const cv::Rect&)> is_wanted) {
  // The positions of a longer run would not stay in the cache.
  constexpr int kLongestRun = 512;
  std::vector<cv::Rect> parts;
  for (int x = 0; x < band.width; x += width) {
    const cv::Rect block = cv::Rect(x, band.y, width, band.height) & band;
    if (!is_wanted(block)) continue;
    if (parts.empty() || parts.back().br().x != x || parts.back().width >= kLongestRun)
      parts.emplace_back();
    parts.back() |= block;
  }
  return parts;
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
  const ViewLookup lookup(sample, view, scales_[view.sample]);
  if (lookup.identity() && view.region.size() == from.size() &&
      (!sample.is_levelled || tilts_[view.sample] == cv::Vec2f())) {
    return from;
  }
  const Filter filter = lookup.exact() ? Filter::kNearest : Filter::kLanczos;
  cv::Mat pixels(view.region.size(), from.type());
  // What lies outside the sample is never shown, but is measured along with the rest.
  const cv::Mat filler(1, pixels.cols, pixels.type(),
                       wanted.empty() ? cv::mean(from({0, 0, 1, 1})) : cv::Scalar());
  const auto is_wanted = [&](const cv::Rect& block) {
    const cv::Point first = view.region.tl() + block.tl();
    const cv::Point last = view.region.tl() + block.br() - cv::Point(1, 1);
    const auto wants = [&](int x, int y) {
      return wanted(y / kWantedBlock, x / kWantedBlock) != 0;
    };
    static_assert(ViewLookup::kSpan <= kWantedBlock);
    return (wanted.empty() || wants(first.x, first.y) || wants(last.x, first.y) ||
            wants(first.x, last.y) || wants(last.x, last.y)) &&
           !lookup.IsOutside(block, from.size());
  };
  TEXSYNTH_RETURN_IF_ERROR(ForBands(pixels.size(), context, [&](const cv::Rect& band) {
    for (int y = band.y; y < band.br().y; ++y) std::memcpy(pixels.ptr(y), filler.data, pixels.step);
    for (const cv::Rect& part : PartsOf(band, ViewLookup::kSpan, is_wanted)) {
      cv::Mat values = pixels(part);
      Read(
          view, [&](int x, int y) { return cv::Vec2d(part.x + x, part.y + y); },
          lookup.Positions(part), filter, values);
    }
  }));
  return pixels;
}

cv::Mat AtlasMap::Interpolate(int view, const cv::Mat2f& positions) const {
  const View& seen = atlas_.views[view];
  cv::Mat2f in_sample = positions.clone();
  ViewLookup(atlas_.samples[seen.sample], seen, scales_[seen.sample])
      .Move(std::span(in_sample[0], in_sample.total()));
  cv::Mat pixels(positions.size(), prepared_[seen.sample].type());
  Read(
      seen, [&](int x, int y) { return static_cast<cv::Vec2d>(positions(y, x)); }, in_sample,
      Filter::kCubic, pixels);
  return pixels;
}

void AtlasMap::Read(const View& view, absl::FunctionRef<cv::Vec2d(int, int)> in_view,
                    const cv::Mat2f& positions, Filter filter, cv::Mat& pixels) const {
  const cv::Mat& from = prepared_[view.sample];
  const bool is_copied = filter == Filter::kNearest || !interpolates();
  if (filter == Filter::kNearest) {
    cv::remap(from, pixels, positions, cv::noArray(), cv::INTER_NEAREST, cv::BORDER_REPLICATE);
  } else if (is_copied) {
    InterpolateLabels(from, positions, pixels);
  } else {
    (filter == Filter::kCubic ? InterpolateCubic : InterpolateLanczos)(from, positions, pixels);
    // The filters ring beside bright highlights, which must not give negative light.
    if (non_negative_) cv::max(pixels, cv::Scalar::all(0), pixels);
  }
  if (!layout_.normals) return;
  const Original& sample = atlas_.samples[view.sample];
  const cv::Vec2f tilt =
      sample.is_levelled || view.turn != Turn::eye() ? tilts_[view.sample] : cv::Vec2f();
  ViewNormals{sample, view, layout_, tilt, from}.Follow(
      in_view, is_copied ? cv::Mat2f() : positions, pixels);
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
  if (ViewLookup(sample, view, {1, 1}).exact())
    return ViewOfLabels(sample, view, continued, context);
  // No masked pixel may reach a usable one through the filter's 8x8 taps.
  cv::Mat safe;
  if (IsUniform(continued, {{}, continued.size()})) {
    safe = continued;
  } else {
    cv::erode(continued, safe, cv::Mat1b(9, 9, 1));
  }
  return ViewOfLabels(sample, view, safe, context);
}

absl::StatusOr<cv::Mat> ViewOfLabels(const Original& sample, const View& view,
                                     const cv::Mat& labels, const Context& context) {
  const ViewLookup lookup(sample, view,
                          ScaleBetween(sample.size + sample.wrap_margin, labels.size()));
  if (lookup.identity() && view.region.size() == labels.size()) return labels;
  cv::Mat result(view.region.size(), labels.type());
  const cv::Rect whole({}, labels.size());
  TEXSYNTH_RETURN_IF_ERROR(ForBands(result.size(), context, [&](const cv::Rect& band) {
    // Most of a mask is one value, and needs no positions.
    const auto fill_if_uniform = [&](const cv::Rect& part) {
      const cv::Rect bounds = lookup.Bounds(part);
      if (labels.type() != CV_8UC1 || (bounds & whole) != bounds || !IsUniform(labels, bounds))
        return false;
      for (int y = part.y; y < part.br().y; ++y)
        std::fill_n(result.ptr(y, part.x), part.width, *labels.ptr(bounds.y, bounds.x));
      return true;
    };
    for (const cv::Rect& part : PartsOf(band, 2 * ViewLookup::kSpan, [&](const cv::Rect& part) {
           return !fill_if_uniform(part);
         }))
      cv::remap(labels, result(part), lookup.Positions(part), cv::noArray(), cv::INTER_NEAREST);
  }));
  return result;
}

}  // namespace texsynth
