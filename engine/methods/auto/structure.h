// The one place that decides what structure a job keeps: which reading of the sample, and how it
// fits the canvas.
#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/methods/auto/band_fit.h"
#include "engine/methods/auto/parts.h"
#include "engine/methods/auto/read_as.h"
#include "engine/methods/auto/reading.h"
#include "engine/patches/patches.h"

namespace texsynth {

struct AutoOptions {
  PatchOptions patches;
  std::optional<bool> fit_period;
  bool equalize = false;
  std::optional<bool> blend;
  bool keep_cells = true;
  Structure structure = Structure::kAuto;
};

// What one model is to keep, and how it fits its canvas.
struct StructurePlan {
  // The first of the parts that it copies from.
  Part lead;
  // Its views in the job's atlas.
  cv::Range views;
  // With `fit_period` and `blend` settled.
  AutoOptions options;
  // No position may be fractional.
  bool copies_exactly = false;
  bool has_pattern = false;
  // The size of a patch is still the default, and the phases lack their regions' corners.
  PatchPlan patches;
  // Given if patches should span whole planks; see PlanPlankRows.
  std::optional<double> plank_joint;
  // The cells to keep whole, by sample. Empty if there are none.
  std::vector<Cells> cells;
  // The canvas to solve on. With `bands` it differs a little from the one that was asked for.
  Canvas canvas;
  std::optional<BandFit> bands;
  cv::Vec2d stretch = {1, 1};
  // Each says what could not be kept, and names the flag that helps.
  std::vector<std::string> warnings;
};

// A sample with a shorter side holds too few patches, and is taken to repeat.
inline constexpr int kTinySide = 16;

// How far such a sample is repeated. A large canvas needs larger patches, or it would take very
// many.
inline int RepeatedSide(cv::Size canvas) {
  return std::clamp(ShortSide(canvas) / 8, kTinySide, 256);
}

// Takes the likeliest reading of the first of `parts` that the job can keep on `canvas`, and adds
// views to `atlas` that fit it there. The other parts get views if they have the same structure.
// `task` is the one that Method::Prepare is given.
StructurePlan PlanStructure(const Task& task, std::span<const Part> parts, const Canvas& canvas,
                            AutoOptions options, Atlas& atlas);

}  // namespace texsynth
