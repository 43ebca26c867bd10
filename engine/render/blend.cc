#include "engine/render/blend.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "engine/image/cuts.h"
#include "engine/image/depth.h"
#include "engine/material/normals.h"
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

// The leading channels that may be blended.
int BlendedChannels(const Map& map) {
  switch (map.role) {
    case Role::kOther:
    case Role::kOpacity:
    case Role::kMetallic:
      return 0;
    case Role::kOrm:
      return std::min(2, ColorChannels(map.image.pixels));
    default:
      return ColorChannels(map.image.pixels);
  }
}

}  // namespace

absl::StatusOr<Blender> Blender::Create(const SourceMap& sources, const Canvas& canvas,
                                        const cv::Mat1b& usable, const cv::Mat1b& locked,
                                        int radius, const Context& context) {
  Blender blender;
  blender.canvas_ = canvas;
  blender.usable_ = usable;
  blender.locked_ = locked;
  blender.radius_ = std::min({radius, sources.cols / 4, sources.rows / 4});
  if (blender.radius_ == 0) return blender;
  for (const bool below : {false, true}) blender.dipoles_[below] = Dipole(blender.radius_, below);
  blender.cuts_by_row_.resize(sources.rows);
  TEXSYNTH_RETURN_IF_ERROR(
      context.ParallelRows(sources.cols, sources.rows, [&](int begin, int end) {
        for (int y = begin; y < end; ++y) blender.cuts_by_row_[y] = blender.FindCuts(sources, y);
      }));
  return blender;
}

std::vector<Blender::Cut> Blender::FindCuts(const SourceMap& sources, int y) const {
  std::vector<Cut> cuts;
  ForCutsInRow(sources, y, [&](int x, cv::Point step) {
    cv::Point next = cv::Point(x, y) + step;
    if (!canvas_.Locate(next) || sources(y, x) == kNoSource || sources(next) == kNoSource) return;
    const int locks = locked_.empty() ? 0 : (locked_(y, x) != 0) + (locked_(next) != 0);
    if (locks < 2) cuts.push_back({x, step.y == 1, 1.F + locks, sources(y, x), sources(next)});
  });
  return cuts;
}

template <typename T>
cv::Vec3f Blender::MissingStep(const cv::Mat& atlas, const Cut& cut) const {
  const cv::Point step(cut.below ? 0 : 1, cut.below ? 1 : 0);
  const cv::Point here = PositionOf(cut.here);
  const cv::Point next = PositionOf(cut.next);
  const int colors = ColorChannels(atlas);
  const auto pixel = [&](cv::Point at) { return atlas.ptr<T>(at.y, at.x); };
  const auto visible = [&](cv::Point at) {
    return atlas.channels() == colors || pixel(at)[colors] > 0;
  };
  cv::Vec3f missing;
  if (!visible(here) || !visible(next)) return missing;
  int sides = 0;
  // Each patch says what the pixel on the other side of the cut should have been.
  const auto consult = [&](cv::Point expected, cv::Point actual, float sign) {
    if (!expected.inside({{}, atlas.size()}) || usable_(expected) == 0 || !visible(expected))
      return;
    for (int c = 0; c < colors; ++c) {
      missing[c] += sign * (static_cast<float>(pixel(expected)[c]) - pixel(actual)[c]);
    }
    ++sides;
  };
  consult(here + step, next, 1);
  consult(next - step, here, -1);
  // A larger step is the edge of something, and spreading it would draw a halo.
  const auto limit = static_cast<float>(FullScale(atlas.depth()) / 4);
  for (int c = 0; c < colors && sides > 0; ++c) {
    missing[c] = cut.share * std::clamp(missing[c] / sides, -limit, limit);
  }
  return missing;
}

// The corrections for rows [top, bottom), one plane below the other, shifted right by the radius.
template <typename T>
cv::Mat1f Blender::Field(const cv::Mat& atlas, int colors, int top, int bottom) const {
  const int rows = bottom - top;
  const int width = canvas_.size.width;
  cv::Mat1f field(colors * rows, width + dipoles_[0].cols + 1, 0.F);
  for (int y = top - radius_; y < bottom + radius_ - 1; ++y) {
    cv::Point row(0, y);
    if (!canvas_.Locate(row)) continue;
    const int dipole_top = y - radius_ + 1;
    const int first = std::max(top, dipole_top);
    const int count = std::min(bottom, dipole_top + 2 * radius_) - first;
    for (const Cut& cut : cuts_by_row_[row.y]) {
      const cv::Vec3f step = MissingStep<T>(atlas, cut);
      const cv::Mat1f& dipole = dipoles_[cut.below];
      for (int c = 0; c < colors; ++c) {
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

absl::Status Blender::Blend(const Map& atlas, cv::Mat& pixels, const Context& context) const {
  const int colors = BlendedChannels(atlas);
  if (radius_ == 0 || colors == 0) return absl::OkStatus();
  const std::optional<NormalEncoding> normals = FindNormalEncoding(atlas);
  const int channels = pixels.channels();
  const auto blend_band = [&]<typename T>(T, int top, int bottom) {
    const cv::Mat1f field = Field<T>(atlas.image.pixels, colors, top, bottom);
    const size_t plane = static_cast<size_t>(bottom - top) * field.cols;
    for (int y = top; y < bottom; ++y) {
      const float* change = field[y - top] + radius_;
      const uint8_t* locks = locked_.empty() ? nullptr : locked_[y];
      T* pixel = pixels.ptr<T>(y);
      for (int x = 0, width = pixels.cols; x < width; ++x, pixel += channels) {
        if (change[x] == 0 && change[(colors - 1) * plane + x] == 0) continue;
        if (locks != nullptr && locks[x] != 0) continue;
        if (channels % 2 == 0 && pixel[channels - 1] == 0) continue;
        bool changed = false;
        for (int c = 0; c < colors; ++c) {
          T value = cv::saturate_cast<T>(pixel[c] + change[c * plane + x]);
          if constexpr (std::is_floating_point_v<T>) {
            // Light stays positive; heights and normals may be signed.
            const bool is_signed = atlas.role == Role::kHeight || IsNormal(atlas.role);
            if (!is_signed) value = std::max(value, std::min(pixel[c], 0.F));
          }
          changed = changed || value != pixel[c];
          pixel[c] = value;
        }
        if (normals && changed) normals->Normalize(pixel);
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
