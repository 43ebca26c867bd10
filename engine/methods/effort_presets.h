// What each level of effort may spend. It is counted in solves, never in time.
#pragma once

#include "engine/check/fault_map.h"
#include "engine/methods/effort.h"

namespace texsynth {

struct EffortPreset {
  // Nothing more is tried once the fault share is at most this.
  double tolerated_share;
  // How often the faulty parts of one result are solved again, at most, and how many of those tries
  // may fail to help.
  int repairs;
  int futile_repairs;
  // How many whole results are made besides the first, at most: with other readings of the
  // structure, and with other seeds.
  int readings;
  int seeds;
};

inline EffortPreset PresetOf(EffortLevel level) {
  constexpr EffortPreset kPresets[] = {
      {1, 0, 0, 0, 0}, {kNoticeableFaultShare, 2, 1, 0, 0}, {0.002, 4, 2, 3, 3}};
  return kPresets[static_cast<int>(level)];
}

}  // namespace texsynth
