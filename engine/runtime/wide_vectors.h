// Plain loops compile to the vectors that every processor has, which on x86-64 hold four floats.
#pragma once

namespace texsynth {

#if defined(__x86_64__) && !defined(__AVX2__)

template <typename Loops>
[[gnu::target("avx2"), gnu::flatten]] void WithAvx2(const Loops& loops) {
  loops();
}

// Calls `loops`, compiled for AVX2 if the processor has it. That includes all it calls that can be
// inlined. The compiler neither fuses nor reorders arithmetic, so the results are the same.
template <typename Loops>
void WithWideVectors(const Loops& loops) {
  __builtin_cpu_supports("avx2") ? WithAvx2(loops) : loops();
}

#else

template <typename Loops>
void WithWideVectors(const Loops& loops) {
  loops();
}

#endif

}  // namespace texsynth
