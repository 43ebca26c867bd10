// The one measure of an output's faults. It judges any method's mapping against the sample's own
// variation, and reads neither the method nor the structure that the method chose to keep.
//
// Its limits were tuned to warn of most results that a model labelled faulty, and of at most one in
// ten of the others; see docs/quality.md.
#pragma once

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/analysis/cells.h"
#include "engine/check/fault_map.h"
#include "engine/render/mapping.h"

namespace texsynth {

// What is known of the samples. Immutable; copies share it.
class FaultMeter {
 public:
  // What a job does on purpose is no fault.
  enum class Scope {
    kAll,
    // The tiles of a sheet repeat their edges.
    kTileSheet,
    // To choose what a sheet will repeat. Whatever stands out at all counts as a repeat.
    kRepeatedParts,
    // A painting says what goes where.
    kSeams,
  };

  // For mappings onto about `canvas`, whose sources are in `sample`, which shows `atlas`. `cells`
  // has those of each original sample, or is empty.
  static absl::StatusOr<FaultMeter> Create(const Sample& sample, const Atlas& atlas,
                                           const std::vector<Cells>& cells, cv::Size canvas,
                                           Scope scope, const Context& context);

  friend absl::StatusOr<FaultMap> MeasureFaults(const FaultMeter& meter, const Mapping& mapping,
                                                const Context& context);

 private:
  struct Checks;

  std::shared_ptr<const Checks> checks_;
};

// Neither function takes more memory than this.
int64_t FaultMeasuringBytes(cv::Size canvas, int views);

// The result does not depend on the runner or the instruction set.
absl::StatusOr<FaultMap> MeasureFaults(const FaultMeter& meter, const Mapping& mapping,
                                       const Context& context);

}  // namespace texsynth
