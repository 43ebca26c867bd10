#include "engine/render/blend.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <opencv2/core.hpp>

#include "engine/image/depth.h"
#include "engine/image/source_map.h"
#include "engine/render/splat.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

constexpr int kBandRows = 32;

// The field of a unit step between two pixels: the gradient of the Laplacian's Green's function,
// faded to zero at `radius`.
cv::Mat1f Dipole(int radius, bool below) {
  cv::Mat1f field(2 * radius, (2 * radius + kSplatLanes - 1) / kSplatLanes * kSplatLanes, 0.F);
  for (int y = 0; y < 2 * radius; ++y) {
    for (int x = 0; x < 2 * radius; ++x) {
      const double across = (below ? y : x) - radius + 0.5;
      const double along = (below ? x : y) - radius + 1;
      const double squared = across * across + along * along;
      const double fade = std::max(0.0, 1 - squared / (radius * radius));
      // On a grid, the two pixels beside the step take exactly a quarter of it each.
      const double strength = squared < 1 ? across / 2 : across / (2 * std::numbers::pi * squared);
      field(y, x) = static_cast<float>(strength * fade * fade);
    }
  }
  return field;
}

}  // namespace

absl::StatusOr<Blender> Blender::Create(const Mapping& mapping, const cv::Mat1b& usable,
                                        const Context& context) {
  const SourceMap& sources = mapping.sources;
  Blender blender;
  blender.canvas_ = mapping.canvas;
  blender.usable_ = usable;
  blender.locked_ = mapping.locked;
  blender.radius_ = std::min({mapping.blend_radius, sources.cols / 4, sources.rows / 4});
  if (blender.radius_ == 0) return blender;
  for (const bool below : {false, true}) blender.dipoles_[below] = Dipole(blender.radius_, below);
  if (mapping.blends_holes && !mapping.locked.empty() &&
      Area(sources.size()) - cv::countNonZero(mapping.locked) <= kMostHolePixels) {
    blender.holes_.emplace(mapping.locked, mapping.canvas);
  }
  blender.cuts_by_row_.resize(sources.rows);
  TEXSYNTH_RETURN_IF_ERROR(
      context.ParallelRows(sources.cols, sources.rows, [&](int begin, int end) {
        for (int y = begin; y < end; ++y) blender.cuts_by_row_[y] = blender.FindCuts(mapping, y);
      }));
  if (mapping.joints != Orientation::kNone)
    blender.DropJoints(mapping.joints == Orientation::kHorizontal);
  return blender;
}

void Blender::DropJoints(bool level) {
  const cv::Size size = canvas_.size;
  std::vector<int> lengths(level ? size.height : size.width);
  for (int y = 0; y < size.height; ++y) {
    for (const Cut& cut : cuts_by_row_[y]) lengths[level ? y : cut.x] += cut.below == level ? 1 : 0;
  }
  // Here and there, the two sides of a joint are neighbours in the sample as well.
  const int least = (level ? size.width : size.height) / 3;
  for (int y = 0; y < size.height; ++y) {
    std::erase_if(cuts_by_row_[y], [&](const Cut& cut) {
      return cut.below == level && lengths[level ? y : cut.x] > least;
    });
  }
}

std::vector<Blender::Cut> Blender::FindCuts(const Mapping& mapping, int y) const {
  const SourceMap& sources = mapping.sources;
  std::vector<Cut> cuts;
  ForCutsInRow(sources, y, [&](int x, cv::Point step) {
    cv::Point next = cv::Point(x, y) + step;
    if (!canvas_.Locate(next) || sources(y, x) == kNoSource || sources(next) == kNoSource) return;
    if (mapping.Continues({x, y}, next, step)) return;
    const int locks = locked_.empty() ? 0 : (locked_(y, x) != 0) + (locked_(next) != 0);
    if (locks < 2) cuts.push_back({x, step.y == 1, 1.F + locks, sources(y, x), sources(next)});
  });
  return cuts;
}

template <typename T>
cv::Vec4f Blender::MissingStep(const cv::Mat& atlas, const Planes& planes, const Cut& cut) const {
  const cv::Point step(cut.below ? 0 : 1, cut.below ? 1 : 0);
  const cv::Point here = PositionOf(cut.here);
  const cv::Point next = PositionOf(cut.next);
  const int count = static_cast<int>(planes.blended.size());
  const auto pixel = [&](cv::Point at) { return atlas.ptr<T>(at.y, at.x); };
  const auto visible = [&](cv::Point at) {
    return planes.opacity < 0 || pixel(at)[planes.opacity] > 0;
  };
  cv::Vec4f missing;
  if (!visible(here) || !visible(next)) return missing;
  // Each patch says what the pixel on the other side of the cut should have been.
  std::array<cv::Vec4f, 2> opinions;
  int sides = 0;
  const auto consult = [&](cv::Point expected, cv::Point actual, float sign) {
    if (!expected.inside({{}, atlas.size()}) || usable_(expected) == 0 || !visible(expected))
      return;
    for (int i = 0; i < count; ++i) {
      const int c = planes.blended[i];
      opinions[sides][i] = sign * (static_cast<float>(pixel(expected)[c]) - pixel(actual)[c]);
    }
    ++sides;
  };
  consult(here + step, next, 1);
  consult(next - step, here, -1);
  if (sides == 1) opinions[1] = opinions[0];
  // Spreading the edge of something would draw a halo. So a step is bounded, and where the patches
  // disagree widely, as when an edge is a pixel out of place, only what both see counts.
  const auto limit = static_cast<float>(FullScale(atlas.depth()) / 4);
  for (int i = 0; i < count; ++i) {
    const auto [low, high] = std::minmax(opinions[0][i], opinions[1][i]);
    const float agreed = high - low > limit / 3 ? std::clamp(0.F, low, high) : (low + high) / 2;
    missing[i] = cut.share * std::clamp(agreed, -limit, limit);
  }
  return missing;
}

// The corrections for rows [top, bottom), one plane below the other, shifted right by the radius.
template <typename T>
cv::Mat1f Blender::Field(const cv::Mat& atlas, const Planes& planes, int top, int bottom) const {
  const int plane_count = static_cast<int>(planes.blended.size());
  const int rows = bottom - top;
  const int width = canvas_.size.width;
  cv::Mat1f field(plane_count * rows, width + dipoles_[0].cols + 1, 0.F);
  for (int y = top - radius_; y < bottom + radius_ - 1; ++y) {
    cv::Point row(0, y);
    if (!canvas_.Locate(row)) continue;
    const int dipole_top = y - radius_ + 1;
    const int first = std::max(top, dipole_top);
    const int count = std::min(bottom, dipole_top + 2 * radius_) - first;
    for (const Cut& cut : cuts_by_row_[row.y]) {
      const cv::Vec4f step = MissingStep<T>(atlas, planes, cut);
      const cv::Mat1f& dipole = dipoles_[cut.below];
      for (int c = 0; c < plane_count; ++c) {
        if (step[c] == 0) continue;
        Splat(dipole[first - dipole_top], dipole.cols, count, step[c],
              &field(c * rows + first - top, cut.x + 1), field.cols);
      }
    }
  }
  for (int y = 0; y < field.rows && canvas_.wrap_x; ++y) {
    for (int x = 0; x < radius_; ++x) {
      field(y, width + x) += field(y, x);
      field(y, radius_ + x) += field(y, radius_ + width + x);
    }
  }
  return field;
}

template <typename T>
Membrane::Values Blender::HoleCorrections(const cv::Mat& atlas, const Planes& planes) const {
  Membrane::Values sources(holes_->size());
  for (int y = 0; y < canvas_.size.height; ++y) {
    for (const Cut& cut : cuts_by_row_[y]) {
      const cv::Vec4f step = MissingStep<T>(atlas, planes, cut) / cut.share;
      cv::Point next(cut.x + (cut.below ? 0 : 1), y + (cut.below ? 1 : 0));
      canvas_.Locate(next);
      holes_->AddStep({cut.x, y}, next, step, sources);
    }
  }
  return holes_->Solve(sources);
}

// Laid out as a Field is.
cv::Mat1f Blender::HoleField(const Membrane::Values& corrections, int planes, int top,
                             int bottom) const {
  cv::Mat1f field(planes * (bottom - top), radius_ + canvas_.size.width, 0.F);
  for (int y = top; y < bottom; ++y) {
    for (int i = holes_->RowStart(y); i < holes_->RowStart(y + 1); ++i) {
      for (int c = 0; c < planes; ++c)
        field(c * (bottom - top) + y - top, radius_ + holes_->ColumnOf(i)) = corrections[i][c];
    }
  }
  return field;
}

absl::Status Blender::Blend(const cv::Mat& atlas, const ChannelLayout& layout, cv::Mat& pixels,
                            const Context& context) const {
  const int channels = pixels.channels();
  Planes planes;
  for (int c = 0; c < channels; ++c) {
    const Channel meaning = layout.meanings[c];
    if (meaning == Channel::kOpacity) {
      planes.opacity = c;
    } else if (meaning != Channel::kMask && meaning != Channel::kLabel) {
      planes.blended.push_back(c);
    }
  }
  const int count = static_cast<int>(planes.blended.size());
  if (radius_ == 0 || count == 0) return absl::OkStatus();
  const auto blend_pixel = [&]<typename T>(T* pixel, const float* change, size_t plane) {
    bool changed = false;
    for (int i = 0; i < count; ++i) {
      const int c = planes.blended[i];
      T value = cv::saturate_cast<T>(pixel[c] + change[i * plane]);
      if constexpr (std::is_floating_point_v<T>) {
        // Light stays positive; heights and normals may be signed.
        const Channel meaning = layout.meanings[c];
        const bool is_signed = meaning == Channel::kHeight || meaning == Channel::kNormal;
        if (!is_signed) value = std::max(value, std::min(pixel[c], 0.F));
      }
      changed = changed || value != pixel[c];
      pixel[c] = value;
    }
    if (layout.unit_normals && changed) layout.normals->Normalize(pixel);
  };
  Membrane::Values corrections;
  if (holes_)
    WithDepthOf(pixels, [&]<typename T>(T) { corrections = HoleCorrections<T>(atlas, planes); });
  const auto blend_band = [&]<typename T>(T, int top, int bottom) {
    const cv::Mat1f field =
        holes_ ? HoleField(corrections, count, top, bottom) : Field<T>(atlas, planes, top, bottom);
    const size_t plane = static_cast<size_t>(bottom - top) * field.cols;
    // Planes that the map lacks repeat its last one, so that the test below has no loop.
    const auto offset = [&](int i) { return std::min(i, count - 1) * plane; };
    const std::array<size_t, 3> others = {offset(1), offset(2), offset(3)};
    for (int y = top; y < bottom; ++y) {
      const float* change = field[y - top] + radius_;
      const uint8_t* locks = locked_.empty() ? nullptr : locked_[y];
      T* pixel = pixels.ptr<T>(y);
      for (int x = 0, width = pixels.cols; x < width; ++x, ++change, pixel += channels) {
        if (*change == 0 && change[others[0]] == 0 && change[others[1]] == 0 &&
            change[others[2]] == 0) {
          continue;
        }
        if (locks != nullptr && locks[x] != 0) continue;
        if (planes.opacity >= 0 && pixel[planes.opacity] == 0) continue;
        blend_pixel(pixel, change, plane);
      }
    }
  };
  return context.ParallelFor((pixels.rows + kBandRows - 1) / kBandRows, [&](int band) {
    WithDepthOf(pixels, [&](auto zero) {
      blend_band(zero, band * kBandRows, std::min(pixels.rows, (band + 1) * kBandRows));
    });
  });
}

}  // namespace texsynth
