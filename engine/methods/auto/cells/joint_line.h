// Places joints along one axis: the head joints of a course, or the bed joints of a wall.
// Positions are those of pixels' edges, on a line that wraps.
#pragma once

#include <functional>
#include <vector>

#include "engine/runtime/random.h"

namespace texsynth {

// A place where a scan line passes from one known stone to another.
struct Sighting {
  double position;
  // Where the scan line lies on the other axis.
  int line;
  bool locked;
};

struct Joint {
  int position = 0;
  // Empty for a new joint.
  std::vector<Sighting> sightings;
  // If not 0, the label of the block that was chosen to end here.
  int label = 0;
};

// The joints that at least `fewest` of the sightings agree on to within `reach`, in order.
std::vector<Joint> ClusterSightings(std::vector<Sighting> sightings, double reach, size_t fewest);

// The costs are on the scale of Bond's.
struct JointLine {
  // Added for a new joint through locked pixels, where it would stop dead.
  static constexpr double kLockedCost = 50;

  int period;
  // The step between the places that are tried.
  int unit;
  // The cost of a piece, by its length in units.
  std::vector<double> piece_costs;
  std::function<double(int position)> joint_cost;
  // If given, adds joints from the last of `joints` towards `end`, through a stretch in which none
  // was seen. It may stop anywhere.
  std::function<void(int end, std::vector<Joint>& joints)> advance;

  // All joints, in order and not wrapped; the last is the first again. Those `seen` stay if they
  // are locked, and are otherwise favoured. The rest are placed by dynamic programming.
  std::vector<Joint> Divide(const std::vector<Joint>& seen, Random random) const;
};

}  // namespace texsynth
