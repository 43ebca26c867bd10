#include "engine/check/meter.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <optional>

#include "engine/analysis/stones_in_atlas.h"
#include "engine/check/broken_cells.h"
#include "engine/check/lost_pattern.h"
#include "engine/check/repeats.h"
#include "engine/check/seams.h"
#include "engine/check/tones.h"
#include "engine/runtime/status.h"

namespace texsynth {

struct FaultMeter::Checks {
  ReducedSample sample;
  std::optional<SeamCheck> seams;
  std::optional<CellCheck> cells;
  std::optional<PatternCheck> pattern;
  std::optional<RepeatCheck> repeats;
  std::optional<ToneCheck> tones;
  std::optional<LandmarkCheck> landmarks;
};

absl::StatusOr<FaultMeter> FaultMeter::Create(const Sample& sample, const Atlas& atlas,
                                              const std::vector<Cells>& cells, cv::Size canvas,
                                              Scope scope, const Context& context) {
  // The outlines of less certain cells are too rough to tell a broken one by.
  constexpr double kLeastCellConfidence = 0.6;
  const auto checks = std::make_shared<Checks>(Checks{ReducedSample(sample, atlas, canvas)});
  const ReducedSample& reduced = checks->sample;
  std::vector<Cells> sure = cells;
  for (Cells& own : sure) {
    if (own.confidence < kLeastCellConfidence) own.stones.release();
  }
  cv::Mat1b stones;
  if (scope != Scope::kSeams && reduced.shows_shapes() &&
      std::ranges::any_of(sure, [](const Cells& own) { return !own.stones.empty(); })) {
    TEXSYNTH_ASSIGN_OR_RETURN(stones,
                              StonesInAtlas(atlas, sure, reduced.factor, reduced.size(), context));
  }
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(scope == Scope::kSeams ? 1 : 5, [&](int part) {
    if (part == 0) checks->seams.emplace(sample, reduced, stones);
    if (part == 1) checks->cells.emplace(reduced, stones);
    if (part == 2) checks->pattern.emplace(reduced, context.runner());
    if (part == 3 && scope == Scope::kAll) checks->repeats.emplace(reduced);
    if (part == 3 && scope == Scope::kRepeatedParts) checks->landmarks.emplace(reduced, canvas);
    if (part == 4) checks->tones.emplace(reduced);
  }));
  FaultMeter meter;
  meter.checks_ = checks;
  return meter;
}

int64_t FaultMeasuringBytes(cv::Size canvas, int views) {
  constexpr int64_t kBytesPerReducedPixel = 32;
  constexpr int64_t kBytesPerView = 2 << 20;
  return kBytesPerReducedPixel * std::min(Area(canvas), kLargestReducedOutput) +
         kBytesPerView * views;
}

absl::StatusOr<FaultMap> MeasureFaults(const FaultMeter& meter, const Mapping& mapping,
                                       const Context& context) {
  const FaultMeter::Checks& checks = *meter.checks_;
  const ReducedOutput output(checks.sample, mapping);
  FaultMap map{.worst = cv::Mat1b(output.canvas.size, 0), .square = output.factor};
  const auto find = [&](FaultKind kind) -> cv::Mat1b {
    switch (kind) {
      case FaultKind::kSeam: {
        const SeamCheck::Found found = checks.seams->Find(output);
        map.seam_error = found.error;
        return found.severities;
      }
      case FaultKind::kCell:
        return checks.cells ? checks.cells->Find(output) : cv::Mat1b();
      case FaultKind::kPattern:
        return checks.pattern ? checks.pattern->Find(output) : cv::Mat1b();
      case FaultKind::kRepeat:
        if (checks.landmarks) return checks.landmarks->Find(output);
        return checks.repeats ? checks.repeats->Find(output) : cv::Mat1b();
      case FaultKind::kBlotch:
        return checks.tones ? checks.tones->FindBlotches(output) : cv::Mat1b();
      case FaultKind::kUnlike:
        return checks.tones ? checks.tones->FindUnlikeness(output) : cv::Mat1b();
    }
    return {};
  };
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(
      kFaultKinds.size(), [&](int i) { map.planes[i] = find(kFaultKinds[i]); }));
  cv::Mat& worst = map.worst;
  for (const cv::Mat& plane : map.planes) {
    if (!plane.empty()) cv::max(plane, worst, worst);
  }
  return map;
}

}  // namespace texsynth
