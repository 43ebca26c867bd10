#include "engine/render/warps.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <opencv2/imgproc.hpp>
#include <span>

#include "engine/render/jacobians.h"
#include "engine/runtime/status.h"
#include "engine/surface/normal_row.h"

namespace texsynth {
namespace {

constexpr int kBlock = 16;
// Pixels are interpolated this many at a time, which stay in the cache.
constexpr int kBatch = kMostJacobians;

// Whether kBlock fractions are all zero.
bool IsWhole(const Fraction* fractions) {
  std::array<uint64_t, 4> words = {};
  static_assert(sizeof words == kBlock * sizeof(Fraction));
  std::memcpy(words.data(), fractions->val, sizeof words);
  return (words[0] | words[1] | words[2] | words[3]) == 0;
}

// Gather for `count` pixels of a row.
void GatherRow(const cv::Mat& atlas, const Source* sources, int count, uint8_t* pixels) {
  const size_t bytes = atlas.elemSize();
  for (int x = 0, length = 0; x < count; x += length) {
    const bool is_empty = sources[x] == kNoSource;
    length = RunLength(sources + x, count - x, is_empty ? 0 : 1);
    if (is_empty) {
      std::memset(pixels + x * bytes, 0, length * bytes);
    } else {
      const cv::Point at = PositionOf(sources[x]);
      std::memcpy(pixels + x * bytes, atlas.ptr(at.y, at.x), length * bytes);
    }
  }
}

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

absl::StatusOr<cv::Mat> Warps::Render(const Mapping& mapping, const AtlasMap& from,
                                      const Context& context) const {
  const cv::Mat& atlas = from.map().image.pixels;
  if (runs_.empty()) return Gather(atlas, mapping.sources, context);
  cv::Mat pixels(mapping.sources.size(), atlas.type());
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(pixels.cols, pixels.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      for (const cv::Range columns : CopiedColumns(y, pixels.cols))
        GatherRow(atlas, mapping.sources[y] + columns.start, columns.size(),
                  pixels.ptr(y) + columns.start * pixels.elemSize());
      InterpolateRow(mapping, from, y, pixels);
    }
    if (!from.layout().normals) return;
    NormalRow normals(from.layout());
    PlanarRow jacobians;
    for (int y = begin; y < end; ++y) {
      for (const Run& run : runs_[y]) {
        MeasureJacobians(mapping, y, run.columns, jacobians);
        normals.Load(pixels, {run.columns.start, y}, run.columns.size());
        normals.Change(jacobians);
        normals.Store({run.columns.start, y}, pixels);
      }
    }
  }));
  return pixels;
}

std::vector<cv::Range> Warps::CopiedColumns(int y, int width) const {
  std::vector<cv::Range> copied = {{0, width}};
  for (const Run& run : runs_.empty() ? std::span<const Run>() : runs_[y]) {
    if (!run.is_clear) continue;
    copied.back().end = run.columns.start;
    copied.emplace_back(run.columns.end, width);
  }
  return copied;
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
