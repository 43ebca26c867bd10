// Random numbers that are the same on every platform, unlike those of <random>'s distributions.
#pragma once

#include <cstdint>

namespace texsynth {

// A SplitMix64 stream. Cheap to make: take a fresh one for each pixel or patch.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  // An independent stream named by `key`. Leaves this one as it is.
  Random Fork(uint64_t key) const { return Random(Mix(Mix(state_ + kStep) ^ key)); }

  uint64_t Next() { return Mix(state_ += kStep); }

  // Uniform in [0, count), for count >= 1.
  int Below(int count) { return static_cast<int>(((Next() >> 32) * count) >> 32); }

  // Uniform in [low, high].
  int Between(int low, int high) { return low + Below(high - low + 1); }

  // Uniform in [0, 1).
  double Unit() { return static_cast<double>(Next() >> 11) * 0x1p-53; }

 private:
  static constexpr uint64_t kStep = 0x9e3779b97f4a7c15;

  static uint64_t Mix(uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  uint64_t state_;
};

}  // namespace texsynth
