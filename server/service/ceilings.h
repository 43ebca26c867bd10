// The most that a service's limits can be raised to, in texsynthd and in the command line alike.
#pragma once

#include "engine/image/source_map.h"

namespace texsynth::server {

// In pixels. No service reads or writes an image with a longer side.
inline constexpr int kLargestSide = kMaxSourceSide;
inline constexpr int kMostMaps = 256;
inline constexpr int kMostSamples = 256;
inline constexpr int kMostVariants = 4096;
inline constexpr int kMostThreads = 1024;

}  // namespace texsynth::server
