#include "engine/check/meter.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <optional>

#include "engine/analysis/stones_in_atlas.h"
#include "engine/check/broken_cells.h"
#include "engine/check/landmarks.h"
#include "engine/check/lost_pattern.h"
#include "engine/check/seams.h"
#include "engine/check/stretch.h"
#include "engine/check/symmetry.h"
#include "engine/check/tones.h"
#include "engine/check/usage.h"
#include "engine/runtime/status.h"

namespace texsynth {

namespace {

// Empty if the outlines are too rough to tell a broken cell by. Large cells score lower, since the
// sample's edges cut most of them, and they show the most when they break.
cv::Mat1b SureStones(const Cells& cells, const Original& sample) {
  constexpr double kLeastConfidence = 0.6;
  constexpr double kLeastConfidenceIfLarge = 0.45;
  constexpr double kLargeInSides = 0.2;
  const bool are_large =
      cells.size >= kLargeInSides * std::sqrt(static_cast<double>(Area(sample.extent())));
  if (cells.confidence < (are_large ? kLeastConfidenceIfLarge : kLeastConfidence) || cells.is_heap)
    return {};
  return cells.stones.empty() ? cells.doubtful_stones : cells.stones;
}

}  // namespace

struct FaultMeter::Checks {
  ReducedSample sample;
  std::optional<SeamCheck> seams;
  std::optional<CellCheck> cells;
  std::optional<PatternCheck> pattern;
  std::optional<SymmetryCheck> symmetry;
  std::optional<UsageCheck> usage;
  std::optional<ToneCheck> tones;
  std::optional<LandmarkCheck> landmarks;
};

absl::StatusOr<FaultMeter> FaultMeter::Create(const Sample& sample, const Atlas& atlas,
                                              const std::vector<Cells>& cells, cv::Size canvas,
                                              Scope scope, const Context& context) {
  const auto checks = std::make_shared<Checks>(Checks{ReducedSample(sample, atlas, canvas)});
  const ReducedSample& reduced = checks->sample;
  std::vector<Cells> sure = cells;
  for (size_t i = 0; i < sure.size(); ++i) sure[i].stones = SureStones(cells[i], atlas.samples[i]);
  cv::Mat1b stones;
  if (scope != Scope::kSeams && reduced.shows_shapes() &&
      std::ranges::any_of(sure, [](const Cells& own) { return !own.stones.empty(); })) {
    TEXSYNTH_ASSIGN_OR_RETURN(stones,
                              StonesInAtlas(atlas, sure, reduced.factor, reduced.size(), context));
  }
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(scope == Scope::kSeams ? 1 : 6, [&](int part) {
    if (part == 0) checks->seams.emplace(sample, reduced, stones);
    if (part == 1) checks->cells.emplace(reduced, stones, context.runner());
    if (part == 2) checks->pattern.emplace(reduced, context.runner());
    if (part == 3 && scope == Scope::kAll) checks->usage.emplace(reduced, atlas);
    if (part == 3 && scope == Scope::kRepeatedParts) checks->landmarks.emplace(reduced, canvas);
    if (part == 4) checks->tones.emplace(reduced);
    if (part == 5 && scope == Scope::kAll) checks->symmetry.emplace(reduced);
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
  const ReducedOutput output(checks.sample, mapping, context);
  FaultMap map{.worst = cv::Mat1b(output.canvas.size, 0), .square = output.factor};
  double missing = 0;
  double unlikeness = 0;
  const auto find = [&](FaultKind kind) -> cv::Mat1b {
    switch (kind) {
      case FaultKind::kSeam: {
        const SeamCheck::Found found = checks.seams->Find(output, context.runner());
        map.seam_error = found.error;
        return found.severities;
      }
      case FaultKind::kCell:
        return checks.cells
                   ? Worst(checks.cells->Find(output, context.runner()), FindStretch(output))
                   : cv::Mat1b();
      case FaultKind::kPattern:
        return Worst(checks.pattern ? checks.pattern->Find(output) : cv::Mat1b(),
                     checks.symmetry ? checks.symmetry->Find(output) : cv::Mat1b());
      case FaultKind::kRepeat:
        if (checks.landmarks) return checks.landmarks->Find(output);
        if (checks.usage) {
          const UsageCheck::Found found = checks.usage->Find(output);
          missing = found.missing;
          return found.repeats;
        }
        return {};
      case FaultKind::kBlotch:
        if (checks.tones) {
          const ToneCheck::Found found = checks.tones->Find(output);
          unlikeness = found.unlikeness;
          return found.blotches;
        }
        return {};
      case FaultKind::kUnlike:
        break;
    }
    return {};
  };
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(
      kFaultKinds.size(), [&](int i) { map.planes[i] = find(kFaultKinds[i]); }));
  if (const uint8_t severity = Severity(std::max(missing, unlikeness)); severity > 0)
    map.planes[static_cast<int>(FaultKind::kUnlike)] = output.made & severity;
  for (const cv::Mat1b& plane : map.planes) map.worst = Worst(map.worst, plane);
  return map;
}

}  // namespace texsynth
