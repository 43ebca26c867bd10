// The interface of a synthesis method.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/analysis/task.h"
#include "engine/methods/effort.h"
#include "engine/methods/option.h"
#include "engine/runtime/context.h"

namespace texsynth {

class FaultMeter;
struct FaultMap;

// What the headers of a request tell, before any pixel is decoded.
struct JobDimensions {
  std::vector<cv::Size> samples;
  Canvas canvas;
  // The samples are lone images rather than materials of several maps.
  bool single_map = true;
  bool saves_mapping = false;
  // How many ways a patch may lie, the upright one included.
  int turns = 1;
  // The job fills or extends the sample, or makes it tileable.
  bool keeps_pixels = false;
  // The samples may be straightened and relit.
  bool is_photo = false;
  bool has_variants = false;
  Sheet sheet = Sheet::kNone;
  // Some sample is turned by an angle, or follows a direction.
  bool has_direction = false;
  // How many targets there are.
  int targets = 0;
};

// What a run is expected to take. Time is known to within a factor of a few. Memory decides which
// jobs a worker takes, so measure it with the `estimates` line of scripts/benchmark.
struct Cost {
  // On one core.
  double seconds = 0;
  // Working memory beyond the Task and the Mapping.
  int64_t bytes = 0;
  // The options that would bring it down, for the message that refuses it.
  std::string advice;
  // By how much Prepare may multiply the area of a view. Above 1, every map is copied.
  double atlas_growth = 1;
  // More working memory, for each pixel of the atlas with its gaps.
  double bytes_per_atlas_pixel = 0;
  // Memory that is still held while the outputs are rendered.
  int64_t kept_bytes = 0;
  // Prepare has the lighting evened out, in a copy of the base colour.
  bool relights = false;
};

// A method's own account of its runs so far. See Report for the figures.
struct Assessment {
  cv::Vec2d stretch = {1, 1};
  int retries = 0;
  // Options under which another run would read the sample differently, the likeliest first.
  std::vector<OptionValues> alternatives;
  // Each names the flag that helps.
  std::vector<std::string> warnings;
  double angle = 0;
};

// Takes a job's variants one at a time, so that each is rendered and freed before the next is made.
struct Variants {
  int count = 1;
  // The context to make that variant in.
  std::function<Context(int index)> context;
  // `faults` is null unless the method has measured this very mapping.
  std::function<absl::Status(int index, const Mapping& mapping, const FaultMap* faults)> deliver;
  EffortLevel effort = EffortLevel::kFast;
  // Measures mappings of the task. Without it a method does not try again.
  const FaultMeter* meter = nullptr;
};

// One method with its options, for one request. Failures that the request caused are
// INVALID_ARGUMENT. The result must not depend on the runner or the instruction set.
class Method {
 public:
  virtual ~Method() = default;

  // Bound to this object. Run fills in those left unset with the values that it used.
  virtual std::vector<Option> Options() = 0;

  // Refuses what can be refused from sizes and options alone.
  virtual absl::StatusOr<Cost> Estimate(const JobDimensions& job) const = 0;

  // The views that Run is to copy from. The task's own atlas shows each sample once, as it is.
  virtual absl::StatusOr<Atlas> Prepare(const Task& task, const Context& /*context*/) {
    return task.atlas;
  }

  virtual absl::StatusOr<Mapping> Run(const Task& task, const Context& context) = 0;

  // What the pipeline calls. A method with kVariants overrides it.
  virtual absl::Status RunVariants(const Task& task, const Variants& variants) {
    TEXSYNTH_ASSIGN_OR_RETURN(Mapping mapping, Run(task, variants.context(0)));
    mapping.locked = task.locked;
    return variants.deliver(0, mapping, nullptr);
  }

  virtual Assessment Assess() const { return {}; }
};

// What a request may ask for beyond growing one sample. Anything that a method lacks is refused.
enum Ability : unsigned {
  kTiles = 1 << 0,  // Both axes at once.
  kTilesOneAxis = 1 << 1,
  kSeveralSamples = 1 << 2,
  kSampleMask = 1 << 3,
  kCompletes = 1 << 4,  // Task::start: fill, extend and make-tileable.
  kTarget = 1 << 5,     // A method that takes a target also needs one.
  kGuide = 1 << 6,
  kTurns = 1 << 7,  // Task::turns: mirror and rotate.
  kFills = 1 << 8,  // Task::start, for a fill alone.
  kTransfer = 1 << 9,
  kVariants = 1 << 10,
  kDirection = 1 << 11,  // Task::directions.
  kLayers = 1 << 12,     // Task::transition and Original::lift.
  kSeveralGuides = 1 << 13,
};

// A row of the method table.
struct MethodInfo {
  const char* name;
  const char* summary;
  // Part of the cache key. Raise it when the same request comes to give other pixels.
  int revision;
  unsigned abilities;
  std::unique_ptr<Method> (*create)();
  // Without this, Task::analyses is left empty, which saves the time of the analysis.
  bool reads_analysis = false;
};

}  // namespace texsynth
