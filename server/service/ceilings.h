// The most that a service's limits can be raised to, in texsynthd and in the command line alike.
#pragma once

namespace texsynth::server {

// In pixels. The engine's source maps can address no longer side; see kMaxSourceSide.
inline constexpr int kLargestSide = 32767;
inline constexpr int kMostMaps = 256;
inline constexpr int kMostSamples = 256;
inline constexpr int kMostVariants = 4096;
inline constexpr int kMostThreads = 1024;

}  // namespace texsynth::server
