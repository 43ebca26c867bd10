// What each level of effort may spend. It is counted in solves, never in time.
#pragma once

#include "engine/check/fault_map.h"
#include "engine/methods/effort.h"

namespace texsynth {

struct EffortPreset {
  // Patches are laid again over the worst seams, and over parts of the sample that show too often.
  bool refines;
  // Nothing more is tried once the fault share is at most this.
  double tolerated_share;
  // How often the faulty parts of one result are solved again, at most, and how many of those tries
  // may fail to help.
  int repairs;
  int futile_repairs;
  // So are those of each layer of a mix, although other layers may hide them.
  bool repairs_layers;
  // How many whole results are made besides the first, at most: with other readings of the
  // structure, and with other seeds.
  int readings;
  int seeds;
};

inline EffortPreset PresetOf(EffortLevel level) {
  constexpr EffortPreset kPresets[] = {{false, 1, 0, 0, false, 0, 0},
                                       {true, kNoticeableFaultShare, 2, 1, false, 0, 0},
                                       {true, 0.002, 4, 2, true, 3, 3}};
  return kPresets[static_cast<int>(level)];
}

}  // namespace texsynth
