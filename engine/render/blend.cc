#include "engine/render/blend.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <opencv2/core.hpp>
#include <utility>

#include "engine/image/depth.h"
#include "engine/image/source_map.h"
#include "engine/render/splat.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Each band measures the cuts within a radius of it again, so tall ones save work.
constexpr int kLeastBandRows = 32;
constexpr int kMostBandRows = 128;

// The square of a dipole in the table of both. It is surrounded by a tile's size of zeros.
cv::Rect DipoleSquare(int radius, bool below) {
  return {kSplatLanes, kSplatRows + (below ? 2 * radius + kSplatRows : 0), 2 * radius, 2 * radius};
}

// The field of a unit step between two pixels: the gradient of the Laplacian's Green's function,
// faded to zero at `radius`. The first pixel is at (radius - 1, radius - 1).
cv::Mat1f Dipole(int radius, bool below) {
  cv::Mat1f field(2 * radius, 2 * radius);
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
  blender.locked_ = mapping.locked;
  blender.radius_ = std::min({mapping.blend_radius, sources.cols / 4, sources.rows / 4});
  if (blender.radius_ == 0) return blender;
  const int radius = blender.radius_;
  blender.dipoles_ = cv::Mat1f(
      cv::Size(DipoleSquare(radius, true).br() + cv::Point(kSplatLanes, kSplatRows)), 0.F);
  for (const bool below : {false, true})
    Dipole(radius, below).copyTo(blender.dipoles_(DipoleSquare(radius, below)));
  if (mapping.blends_holes && !mapping.locked.empty() &&
      Area(sources.size()) - cv::countNonZero(mapping.locked) <= kMostHolePixels) {
    blender.holes_.emplace(mapping.locked, mapping.canvas);
  }
  TEXSYNTH_ASSIGN_OR_RETURN(blender.cuts_, FindCuts(mapping, usable, context));
  return blender;
}

// The blending of one map, whose values are of type T.
template <typename T>
class Blender::Pass {
 public:
  Pass(const Blender& blender, const cv::Mat& atlas, const ChannelLayout& layout, Steps steps,
       cv::Mat& pixels)
      : blender_(blender),
        atlas_(atlas),
        layout_(layout),
        steps_(steps),
        pixels_(pixels),
        channels_(pixels.channels()),
        limit_(static_cast<float>(FullScale(atlas.depth()) / 4)) {
    for (int c = 0; c < channels_; ++c) {
      const Channel meaning = layout.meanings[c];
      if (meaning == Channel::kOpacity) {
        opacity_ = c;
      } else if (meaning != Channel::kMask && meaning != Channel::kLabel) {
        blended_[planes_++] = c;
      }
    }
  }

  absl::Status Run(const Context& context) const {
    if (planes_ == 0) return absl::OkStatus();
    const Membrane::Values corrections = blender_.holes_ ? HoleCorrections() : Membrane::Values();
    const int height = pixels_.rows;
    const int rows = std::clamp(height / 8, kLeastBandRows, kMostBandRows);
    return context.ParallelFor((height + rows - 1) / rows, [&](int band) {
      const cv::Range range(band * rows, std::min(height, (band + 1) * rows));
      blender_.holes_ ? BlendHoles(corrections, range) : BlendSeams(range, context);
    });
  }

 private:
  // Returns one lane for each plane.
  cv::Vec4f MissingStep(const Cut& cut) const {
    if (cut.is_joint && steps_ == Steps::kOfTone) return {};
    const auto pixel = [&](Source source) {
      const cv::Point at = PositionOf(source);
      return atlas_.ptr<T>(at.y) + at.x * channels_;
    };
    const auto visible = [&](const T* values) { return opacity_ < 0 || values[opacity_] > 0; };
    const Source here_step = SourceAt(cut.here_step());
    const Source next_step = SourceAt(cut.next_step());
    const T* here = pixel(cut.here);
    const T* next = pixel(cut.next);
    // Each patch says what the pixel on the other side of the cut should have been.
    const T* after_here = cut.here_goes_on ? pixel(cut.here + here_step) : here;
    const T* before_next = cut.next_goes_on ? pixel(cut.next - next_step) : next;
    const bool here_knows = cut.here_goes_on && visible(after_here);
    const bool next_knows = cut.next_goes_on && visible(before_next);
    cv::Vec4f missing;
    if (!visible(here) || !visible(next) || !(here_knows || next_knows)) return missing;
    // What the two patches have at one place beside the cut. They count as equal if one has
    // nothing.
    const auto both_at = [&](bool overlaps, int steps) {
      return overlaps ? std::pair(pixel(cut.here + steps * here_step),
                                  pixel(cut.next + (steps - 1) * next_step))
                      : std::pair(here, here);
    };
    const auto before = both_at(cut.overlaps_before, -blender_.cuts_.depth);
    const auto after = both_at(cut.overlaps_after, blender_.cuts_.depth + 1);
    for (int i = 0; i < planes_; ++i) {
      const int c = blended_[i];
      const float forward = static_cast<float>(after_here[c]) - next[c];
      const float backward = static_cast<float>(here[c]) - before_next[c];
      const float first = here_knows ? forward : backward;
      const float second = next_knows ? backward : forward;
      missing[i] = (first + second) / 2;
      if (steps_ == Steps::kWhole) continue;
      const float low = std::min(first, second);
      const float high = std::max(first, second);
      // Spreading the edge of something would draw a halo. So a step is bounded, and where the
      // patches disagree widely, as when an edge is a pixel out of place, only what both see
      // counts.
      const std::array<float, 2> choices = {missing[i], std::min(std::max(low, 0.F), high)};
      const float agreed = choices[high - low > limit_ / 3 ? 1 : 0];
      // A difference in tone goes on to both sides of the cut. A joint that is out of place does
      // not.
      const auto apart = [c](std::pair<const T*, const T*> pair) {
        return std::abs(static_cast<float>(pair.first[c]) - pair.second[c]);
      };
      const float lasting = std::max(apart(before), apart(after));
      const float limit =
          cut.overlaps_before || cut.overlaps_after ? std::min(limit_, 2 * lasting) : limit_;
      missing[i] = std::min(std::max(agreed, -limit), limit);
    }
    return missing;
  }

  // Adds the cuts of row `y` to the splats of each column of tiles that they reach.
  void AddSplats(int y, std::vector<std::vector<Splat>>& columns) const {
    cv::Point row(0, y);
    if (!blender_.canvas_.Locate(row)) return;
    const int radius = blender_.radius_;
    const int width = pixels_.cols;
    for (const Cut& cut : blender_.cuts_.by_row[row.y]) {
      // Beside a locked pixel, one side must take the whole step.
      const cv::Vec4f step = MissingStep(cut) * (cut.is_at_lock ? 2.F : 1.F);
      if (step == cv::Vec4f()) continue;
      const auto add = [&](int left) {
        const cv::Point origin =
            DipoleSquare(radius, cut.below).tl() - cv::Point(left, y + 1 - radius);
        const int last = (std::min(left + 2 * radius, width) - 1) / kSplatLanes;
        for (int column = std::max(left, 0) / kSplatLanes; column <= last; ++column) {
          columns[column].push_back({origin.y * blender_.dipoles_.cols + origin.x,
                                     y + 1 + radius,
                                     {step[0], step[1], step[2], step[3]}});
        }
      };
      const int left = cut.x + 1 - radius;
      add(left);
      if (blender_.canvas_.wrap_x && left < 0) add(left + width);
      if (blender_.canvas_.wrap_x && left + 2 * radius > width) add(left - width);
    }
  }

  // Goes down the band a row of tiles at a time, and keeps only the splats that reach that row.
  void BlendSeams(cv::Range band, const Context& context) const {
    const int radius = blender_.radius_;
    const int count = (pixels_.cols + kSplatLanes - 1) / kSplatLanes;
    std::vector<std::vector<Splat>> columns(count);
    // An odd number of cache lines keeps the rows from competing for one set of the cache.
    cv::Mat1f field(kSplatRows * planes_, (count | 1) * kSplatLanes);
    int next = band.start - radius;
    for (int top = band.start; top < band.end && !context.stopped(); top += kSplatRows) {
      for (; next + 1 - radius < top + kSplatRows; ++next) AddSplats(next, columns);
      for (std::vector<Splat>& splats : columns)
        splats.erase(splats.begin(), std::ranges::upper_bound(splats, top, {}, &Splat::end));
      for (int column = 0; column < count; ++column) {
        const int begin = column * kSplatLanes;
        for (; column < count && !columns[column].empty(); ++column)
          SumSplats(columns[column], blender_.dipoles_, {column * kSplatLanes, top}, planes_,
                    field);
        const cv::Range run(begin, std::min(column * kSplatLanes, pixels_.cols));
        for (int y = top; y < std::min(top + kSplatRows, band.end) && !run.empty(); ++y)
          Apply(field[(y - top) * planes_], field.cols, y, run);
      }
    }
  }

  Membrane::Values HoleCorrections() const {
    const Membrane& holes = *blender_.holes_;
    Membrane::Values sources(holes.size());
    for (int y = 0; y < pixels_.rows; ++y) {
      for (const Cut& cut : blender_.cuts_.by_row[y]) {
        cv::Point next = cv::Point(cut.x, y) + cut.step();
        blender_.canvas_.Locate(next);
        holes.AddStep({cut.x, y}, next, MissingStep(cut), sources);
      }
    }
    return holes.Solve(sources);
  }

  void BlendHoles(const Membrane::Values& corrections, cv::Range band) const {
    const Membrane& holes = *blender_.holes_;
    const size_t plane = pixels_.cols;
    std::vector<float> field(planes_ * plane);
    for (int y = band.start; y < band.end; ++y) {
      const int begin = holes.RowStart(y);
      const int end = holes.RowStart(y + 1);
      if (begin == end) continue;
      // What earlier rows left in the field lies on locked pixels.
      for (int n = begin; n < end; ++n) {
        for (int i = 0; i < planes_; ++i) field[i * plane + holes.ColumnOf(n)] = corrections[n][i];
      }
      Apply(field.data(), plane, y, {holes.ColumnOf(begin), holes.ColumnOf(end - 1) + 1});
    }
  }

  // Adds a row of the field, whose planes are `plane` apart, to some `columns` of row `y`.
  void Apply(float* field, size_t plane, int y, cv::Range columns) const {
    T* const row = pixels_.ptr<T>(y);
    const uint8_t* locks = blender_.locked_.empty() ? nullptr : blender_.locked_[y];
    Changes changes = {};
    for (int i = 0; i < planes_; ++i) {
      float* change = field + i * plane;
      for (int x = columns.start; x < columns.end && locks != nullptr; ++x) {
        if (locks[x] != 0) change[x] = 0;
      }
      for (int x = columns.start; x < columns.end && opacity_ >= 0; ++x) {
        if (row[x * channels_ + opacity_] == 0) change[x] = 0;
      }
      changes[blended_[i]] = change + columns.start;
    }
    T* const pixels = row + columns.start * channels_;
    int done = 0;
    if constexpr (std::is_integral_v<T>) {
      done = columns.size() / kSplatLanes * kSplatLanes;
      AddChanges(changes, done, channels_, layout_.unit_normals ? &*layout_.normals : nullptr,
                 pixels);
    }
    for (int x = done; x < columns.size(); ++x) AddToPixel(changes, x, pixels + x * channels_);
  }

  void AddToPixel(const Changes& changes, int x, T* pixel) const {
    const float length = layout_.unit_normals ? layout_.normals->Length(pixel) : 0;
    bool changed = false;
    for (int c = 0; c < channels_; ++c) {
      if (changes[c] == nullptr || changes[c][x] == 0) continue;
      T value = cv::saturate_cast<T>(pixel[c] + changes[c][x]);
      if constexpr (std::is_floating_point_v<T>) {
        // Light stays positive; heights and normals may be signed.
        const Channel meaning = layout_.meanings[c];
        const bool is_signed = meaning == Channel::kHeight || meaning == Channel::kNormal;
        if (!is_signed) value = std::max(value, std::min(pixel[c], 0.F));
      }
      changed = changed || value != pixel[c];
      pixel[c] = value;
    }
    if (layout_.unit_normals && changed) layout_.normals->Normalize(pixel, length);
  }

  const Blender& blender_;
  const cv::Mat& atlas_;
  const ChannelLayout& layout_;
  Steps steps_;
  cv::Mat& pixels_;
  int channels_;
  // The greatest step that is spread.
  float limit_;
  // The channels that are blended: the field has a plane for each.
  std::array<int, 4> blended_ = {};
  int planes_ = 0;
  // The channel that holds opacity, or -1.
  int opacity_ = -1;
};

absl::Status Blender::Blend(const cv::Mat& atlas, const ChannelLayout& layout, cv::Mat& pixels,
                            const Context& context, Steps steps) const {
  absl::Status status;
  if (radius_ == 0) return status;
  WithDepthOf(pixels, [&]<typename T>(T) {
    status = Pass<T>(*this, atlas, layout, steps, pixels).Run(context);
  });
  return status;
}

}  // namespace texsynth
