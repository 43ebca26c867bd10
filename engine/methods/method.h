// What a synthesis method is given, and what it returns.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/image/sample.h"
#include "engine/image/source_map.h"
#include "engine/methods/option.h"
#include "engine/render/treatment.h"
#include "engine/runtime/context.h"

namespace texsynth {

// What the headers of a request tell, before any pixel is decoded.
struct Outline {
  std::vector<cv::Size> samples;
  Canvas canvas;
  // The samples are lone images rather than materials of several maps.
  bool single_map = true;
};

// What a run is expected to take, to within a factor of a few.
struct Cost {
  // On one core.
  double seconds = 0;
  // Working memory beyond the Task and the Synthesis.
  int64_t bytes = 0;
  // The options that would bring it down, for the message that refuses it.
  std::string advice;
};

struct Task {
  Sample sample;
  Canvas canvas;
  // The painting to follow, as RGBA at the canvas's size. With a target, the sample's features are
  // the RGBA of its base colour (alpha from its opacity map, if it has one), so the two compare.
  Features target;
  // The sample's labels as RGBA, at the atlas's size. If given, the target holds labels too.
  Features guide;
  // If given, a partial output to complete.
  SourceMap start;
  // With `start`: 255 where its pixel must stay.
  cv::Mat1b locked;
  // Offers the picture so far as a preview. Cheap unless one is due; call it beside Checkpoint.
  // The map may be a coarse level's, in which case `scale` times a source is an atlas position.
  std::function<void(const SourceMap& map, int scale)> show = [](const SourceMap&, int) {};
};

struct Synthesis {
  // Usable positions only, but for locked pixels. kNoSource is transparent, and needs `coverage`.
  SourceMap sources;
  // The renderer evens out differences in tone over about this many pixels on each side of a cut.
  int blend_radius = 0;
  // If given, the output gains an alpha channel: the sample's own alpha, or opaque, times this.
  cv::Mat1b coverage;
  // If given, the RGBA output itself, in place of copies. Only for lone images.
  Features own_pixels;
};

// One method with its options, for one request. Failures that the request caused are
// INVALID_ARGUMENT. The result must not depend on the runner or the instruction set.
class Method {
 public:
  virtual ~Method() = default;

  // Bound to this object. Run fills in those left unset with the values that it used.
  virtual std::vector<Option> Options() = 0;

  // Refuses what can be refused from sizes and options alone.
  virtual absl::StatusOr<Cost> Estimate(const Outline& outline) const = 0;

  // How each sample is to be changed before Run; empty for not at all.
  virtual absl::StatusOr<std::vector<Treatment>> Prepare(const Task& /*task*/,
                                                         const Context& /*context*/) {
    return std::vector<Treatment>();
  }

  virtual absl::StatusOr<Synthesis> Run(const Task& task, const Context& context) = 0;
};

// What a request may ask for beyond growing one sample. Anything that a method lacks is refused.
enum Ability : unsigned {
  kTiles = 1 << 0,  // Both axes at once.
  kTilesOneAxis = 1 << 1,
  kSeveralSamples = 1 << 2,
  kSampleMask = 1 << 3,
  kCompletes = 1 << 4,  // Task::start: fill, make-tileable and variants.
  kTarget = 1 << 5,     // A method that takes a target also needs one.
  kGuide = 1 << 6,
};

// A row of the method table.
struct MethodInfo {
  const char* name;
  const char* summary;
  // Part of the cache key. Raise it when the same request comes to give other pixels.
  int revision;
  unsigned abilities;
  std::unique_ptr<Method> (*create)();
};

}  // namespace texsynth
