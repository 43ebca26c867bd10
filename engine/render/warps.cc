#include "engine/render/warps.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <opencv2/imgproc.hpp>
#include <span>

#include "engine/image/angles.h"
#include "engine/image/depth.h"
#include "engine/runtime/status.h"
#include "engine/surface/normals.h"

namespace texsynth {
namespace {

constexpr int kBlock = 16;
// Pixels are interpolated this many at a time, which stay in the cache.
constexpr int kBatch = 1024;

// Whether kBlock fractions are all zero.
bool IsWhole(const Fraction* fractions) {
  std::array<uint64_t, 4> words = {};
  static_assert(sizeof words == kBlock * sizeof(Fraction));
  std::memcpy(words.data(), fractions->val, sizeof words);
  return (words[0] | words[1] | words[2] | words[3]) == 0;
}

// The step in the atlas, in units of a fraction, for a step to the right at each heading.
const std::array<cv::Point, 256>& HeadingSteps() {
  static const std::array<cv::Point, 256> kSteps = [] {
    std::array<cv::Point, 256> steps;
    for (int i = 0; i < std::ssize(steps); ++i) {
      const cv::Vec2d step = Rotation(-360.0 * i / 256) * cv::Vec2d(kFractionUnit, 0);
      steps[i] = {cvRound(step[0]), cvRound(step[1])};
    }
    return steps;
  }();
  return kSteps;
}

// Positions in the atlas, or steps between them, in units of a fraction. Their axes lie apart so
// that loops over them compile to vector code.
struct Points {
  void Resize(int count) {
    x.resize(count);
    y.resize(count);
  }

  std::vector<int> x;
  std::vector<int> y;
};

// Turns and stretches normals as a mapping warps their pieces.
class NormalWarper {
 public:
  NormalWarper(const Mapping& mapping, const ChannelLayout& layout)
      : mapping_(mapping), normals_(layout) {}

  template <typename T>
  void Follow(int y, cv::Range columns, cv::Mat& pixels) {
    const int count = columns.size();
    Load(y, {columns.start - 1, columns.end + 1}, row_);
    Load(y - 1, columns, above_);
    Load(y + 1, columns, below_);
    across_.Resize(count);
    down_.Resize(count);
    const std::array<cv::Point, 256>& steps = HeadingSteps();
    const uint8_t* headings = mapping_.headings.empty() ? nullptr : mapping_.headings[y];
    for (int i = 0; i < count; ++i) {
      const cv::Point right = steps[headings != nullptr ? headings[columns.start + i] : 0];
      down_.y[i] = across_.x[i] = right.x;
      down_.x[i] = -(across_.y[i] = right.y);
    }
    // Without fractions, positions are too coarse to tell a stretch by.
    if (!mapping_.fractions.empty()) {
      Measure(row_, 0, row_, 2, across_);
      Measure(above_, 0, below_, 0, down_);
    }
    const NormalPixels normals = normals_;
    const int channels = pixels.channels();
    T* pixel = pixels.ptr<T>(y, columns.start);
    for (int i = 0; i < count; ++i, pixel += channels) {
      const cv::Point across(across_.x[i], across_.y[i]);
      const cv::Point down(down_.x[i], down_.y[i]);
      // Positions are rounded, so a stray of one unit is none.
      if (std::max({std::abs(across.x - kFractionUnit), std::abs(across.y), std::abs(down.x),
                    std::abs(down.y - kFractionUnit)}) <= 1) {
        continue;
      }
      constexpr float kUnit = 1.F / kFractionUnit;
      normals.Change(
          SlopeChangeOf({across.x * kUnit, down.x * kUnit, across.y * kUnit, down.y * kUnit}),
          pixel);
    }
  }

 private:
  // Outside the canvas, positions lie far from all others.
  void Load(int y, cv::Range columns, Points& points) const {
    constexpr int kNowhere = -(1 << 20);
    points.Resize(columns.size());
    const auto load = [&](cv::Point pixel, int first, int count) {
      int* __restrict xs = &points.x[first];
      int* __restrict ys = &points.y[first];
      if (mapping_.fractions.empty() || !mapping_.canvas.Locate(pixel)) {
        std::fill_n(xs, count, kNowhere);
        std::fill_n(ys, count, kNowhere);
        return;
      }
      const Source* sources = &mapping_.sources(pixel);
      const Fraction* fractions = &mapping_.fractions(pixel);
      for (int i = 0; i < count; ++i) {
        xs[i] = PositionOf(sources[i]).x * kFractionUnit + fractions[i][0];
        ys[i] = PositionOf(sources[i]).y * kFractionUnit + fractions[i][1];
      }
    };
    const cv::Range inner = columns & cv::Range(0, mapping_.canvas.size.width);
    load({inner.start, y}, inner.start - columns.start, inner.size());
    if (columns.start < inner.start) load({columns.start, y}, 0, 1);
    if (columns.end > inner.end) load({inner.end, y}, columns.size() - 1, 1);
  }

  // Replaces the expected `steps` along one axis by the real ones. Of the neighbours `before` and
  // `after`, which begin at those indices, the one that strays less from them counts, since the
  // other may lie across a cut.
  void Measure(const Points& before, int first_before, const Points& after, int first_after,
               Points& steps) const {
    constexpr int kMostStray = 3 * kFractionUnit / 2;
    int* __restrict xs = steps.x.data();
    int* __restrict ys = steps.y.data();
    for (int i = 0, count = static_cast<int>(steps.x.size()); i < count; ++i) {
      const int back_x = row_.x[i + 1] - before.x[i + first_before] - xs[i];
      const int back_y = row_.y[i + 1] - before.y[i + first_before] - ys[i];
      const int on_x = after.x[i + first_after] - row_.x[i + 1] - xs[i];
      const int on_y = after.y[i + first_after] - row_.y[i + 1] - ys[i];
      const int back = std::abs(back_x) + std::abs(back_y);
      const int on = std::abs(on_x) + std::abs(on_y);
      const int counts = std::min(back, on) < kMostStray ? -1 : 0;
      xs[i] += (back < on ? back_x : on_x) & counts;
      ys[i] += (back < on ? back_y : on_y) & counts;
    }
  }

  const Mapping& mapping_;
  NormalPixels normals_;
  // The row has one more pixel at each end.
  Points row_;
  Points above_;
  Points below_;
  Points across_;
  Points down_;
};

}  // namespace

absl::StatusOr<Warps> Warps::Find(const Mapping& mapping, const cv::Mat1b& usable,
                                  const Context& context) {
  Warps warps;
  if (mapping.fractions.empty() && mapping.headings.empty()) return warps;
  cv::Mat1b clear;
  if (!mapping.fractions.empty()) cv::erode(usable, clear, cv::Mat1b(5, 5, 1));
  const cv::Size size = mapping.sources.size();
  warps.runs_.resize(size.height);
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(size.width, size.height, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) warps.runs_[y] = RunsInRow(mapping, clear, y);
  }));
  return warps;
}

std::vector<Warps::Run> Warps::RunsInRow(const Mapping& mapping, const cv::Mat1b& clear, int y) {
  const Source* sources = mapping.sources[y];
  const Fraction* fractions = mapping.fractions.empty() ? nullptr : mapping.fractions[y];
  const uint8_t* headings = mapping.headings.empty() ? nullptr : mapping.headings[y];
  std::vector<Run> runs;
  Run run;
  cv::Rect region;
  for (int x = 0, width = mapping.sources.cols; x < width; ++x) {
    // Most pixels are only shifted.
    while (headings == nullptr && fractions != nullptr && x % kBlock == 0 && x + kBlock < width &&
           IsWhole(fractions + x)) {
      x += kBlock;
    }
    const bool is_warped = (fractions != nullptr && (fractions[x][0] | fractions[x][1]) != 0) ||
                           (headings != nullptr && headings[x] != 0);
    if (!is_warped || sources[x] == kNoSource) continue;
    const cv::Point source = PositionOf(sources[x]);
    const bool is_clear = fractions != nullptr && clear(source) != 0;
    if (x != run.columns.end || is_clear != run.is_clear || !region.contains(source) ||
        run.columns.size() == kBatch) {
      if (!run.columns.empty()) runs.push_back(run);
      run = {{x, x}, region.contains(source) ? run.view : mapping.atlas.ViewAt(source), is_clear};
      region = mapping.atlas.views[run.view].region;
    }
    ++run.columns.end;
  }
  if (!run.columns.empty()) runs.push_back(run);
  return runs;
}

absl::Status Warps::Render(const Mapping& mapping, const AtlasMap& from, const Context& context,
                           cv::Mat& pixels) const {
  if (runs_.empty()) return absl::OkStatus();
  return context.ParallelRows(pixels.cols, pixels.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) InterpolateRow(mapping, from, y, pixels);
    if (!from.layout().normals) return;
    NormalWarper warper(mapping, from.layout());
    WithDepthOf(pixels, [&]<typename T>(T) {
      for (int y = begin; y < end; ++y) {
        for (const Run& run : runs_[y]) warper.Follow<T>(y, run.columns, pixels);
      }
    });
  });
}

void Warps::InterpolateRow(const Mapping& mapping, const AtlasMap& from, int y,
                           cv::Mat& pixels) const {
  const size_t pixel_bytes = pixels.elemSize();
  std::array<float, size_t{2} * kBatch> positions;
  for (std::span<const Run> rest = runs_[y]; !rest.empty();) {
    const int view = rest[0].view;
    const Source corner = SourceAt(mapping.atlas.views[view].region.tl());
    size_t taken = 0;
    int count = 0;
    for (const Run& run : rest) {
      if (run.view != view || count + run.columns.size() > kBatch) break;
      ++taken;
      if (!run.is_clear) continue;
      const Source* sources = &mapping.sources(y, run.columns.start);
      const Fraction* fractions = &mapping.fractions(y, run.columns.start);
      float* __restrict next = &positions[size_t{2} * count];
      for (int i = 0, size = run.columns.size(); i < size; ++i, next += 2) {
        const cv::Point whole = PositionOf(sources[i] - corner);
        next[0] = static_cast<float>(whole.x * kFractionUnit + fractions[i][0]) / kFractionUnit;
        next[1] = static_cast<float>(whole.y * kFractionUnit + fractions[i][1]) / kFractionUnit;
      }
      count += run.columns.size();
    }
    const std::span<const Run> batch = rest.first(taken);
    rest = rest.subspan(taken);
    if (count == 0) continue;
    const cv::Mat values = from.Interpolate(view, cv::Mat(1, count, CV_32FC2, positions.data()));
    const uint8_t* next = values.data;
    for (const Run& run : batch) {
      if (!run.is_clear) continue;
      std::memcpy(pixels.ptr(y, run.columns.start), next, run.columns.size() * pixel_bytes);
      next += run.columns.size() * pixel_bytes;
    }
  }
}

}  // namespace texsynth
