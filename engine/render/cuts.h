// The places where two pieces of a mapping meet.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "engine/render/mapping.h"
#include "engine/runtime/context.h"

namespace texsynth {

// Lies between a pixel and the next one to its right or below.
struct Cut {
  cv::Point step() const { return below ? cv::Point(0, 1) : cv::Point(1, 0); }
  // The same step in the atlas, for the piece on each side.
  cv::Point here_step() const { return TurnedStep(step(), here_heading); }
  cv::Point next_step() const { return TurnedStep(step(), next_heading); }

  int x;
  Source here;
  Source next;
  bool below;
  // Whether the piece on each side goes on, in the atlas, to a usable pixel across the cut.
  bool here_goes_on;
  bool next_goes_on;
  // Whether both pieces have usable pixels at Cuts::depth before the cut, and at that depth after
  // it.
  bool overlaps_before;
  bool overlaps_after;
  // One of its two pixels is locked. Two locked pixels have no cut between them.
  bool is_at_lock;
  // It runs along a joint between courses; see Mapping::joints.
  bool is_joint = false;
  // See Mapping::headings.
  uint8_t here_heading = 0;
  uint8_t next_heading = 0;
};

struct Cuts {
  // How far to either side of a cut its two pieces are compared, in pixels.
  int depth = 0;
  std::vector<std::vector<Cut>> by_row;
};

// `usable` is that of the mapping's atlas. Transparent pixels have no cuts.
absl::StatusOr<Cuts> FindCuts(const Mapping& mapping, const cv::Mat1b& usable,
                              const Context& context);

}  // namespace texsynth
