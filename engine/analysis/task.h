// What the analysis hands to a method.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "engine/analysis/sample.h"
#include "engine/render/mapping.h"
#include "engine/runtime/status.h"

namespace texsynth {

struct Analysis;

// Describes a job that keeps the pixels of its first view: a fill, an extension or make-tileable.
struct Repair {
  // The offset from a kept pixel of the canvas to its source in the atlas.
  cv::Point shift;
  // The sample has holes, which are to continue what surrounds them.
  bool fills = false;
  // A band along the edges is open, so that they can be made to meet.
  bool closes_edges = false;
  // The canvas is open around the sample.
  bool extends = false;
  // Options may stretch or relight the kept pixels.
  bool may_change_all = false;
  // The sample is a photograph, which by default is stretched to whole periods if that is allowed.
  bool is_photo = false;
};

// The kind of tile set that a canvas holds; see render/tile_sheet.h.
enum class Sheet { kNone, kWang, kTerrain };

// How one sample is to lie on the canvas.
struct Direction {
  // Anticlockwise, on top of what it follows.
  double degrees = 0;
  // If given, vectors for its x axis to lie along, on a grid of equal cells over the canvas. Y
  // points down, and a vector near 0 asks for nothing.
  cv::Mat2f flow;
  // Its x axis follows the run of its label in the target.
  bool follows_label = false;

  bool bends() const { return !flow.empty() || follows_label; }
};

// A further guide with its own target; both are as Task's own.
struct GuidePair {
  Features guide;
  Features target;
};

struct Task {
  Sample sample;
  Canvas canvas;
  // The painting to follow, as RGBA at the canvas's size. With a target, the sample's features are
  // the RGBA of its base colour (alpha from its opacity map, if it has one), so the two compare.
  Features target;
  // The sample's labels as RGBA, at the atlas's size. If given, the target holds labels too.
  Features guide;
  std::vector<GuidePair> more_guides;
  // How much `guide` counts, and then each further one. Empty: 1 each.
  std::vector<double> guide_weights;
  // One for each original sample, or none.
  std::vector<Direction> directions;
  // If given, the width of the borders between layers, in pixels.
  std::optional<double> transition;
  // If given, how strongly the target's light and dark are to show, whatever its colours.
  std::optional<double> transfer;
  // If given, a partial output to complete.
  SourceMap start;
  // With `start`: nonzero where its pixel must stay.
  cv::Mat1b locked;
  // Given if `start` keeps the sample itself.
  std::optional<Repair> repair;
  Sheet sheet = Sheet::kNone;
  // The views that `sample` shows.
  Atlas atlas;
  // The ways that a patch may lie. The first is upright.
  std::vector<Turn> turns = {Turn::eye()};
  // One for each original sample, if the method reads them.
  std::vector<std::shared_ptr<const Analysis>> analyses;
  // For Run: the maps that count in matching, as the atlas shows them. May be empty.
  Material maps;
  // Offers the picture so far as a preview. Cheap unless one is due; call it beside Checkpoint.
  // The map may be a coarse level's, in which case `scale` times a source is an atlas position.
  std::function<void(const SourceMap& map, int scale)> show = [](const SourceMap&, int) {};

  // The mapping that copies `sources`, with no blending.
  Mapping MappingOf(SourceMap sources) const {
    return {.atlas = atlas,
            .canvas = canvas,
            .sources = std::move(sources),
            .locked = locked,
            .discrete = sample.discrete};
  }
};

// Refusals that several methods share.

inline absl::Status NothingToCopy() {
  return Invalid("the sample mask leaves no source to copy from; paint some of it white");
}

// `room` is the side of the sample's largest usable square.
inline absl::Status PatchTooLarge(int patch, int room) {
  return Invalid("patch_size ", patch,
                 " is larger than the sample, whose largest usable square is ", room, "x", room,
                 "; set patch_size to at most ", room, " or leave it unset");
}

}  // namespace texsynth
