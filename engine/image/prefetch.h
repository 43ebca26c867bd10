// Prefetch hints for loops that jump between the rows of a large image, which hardware prefetchers
// do not predict.
#pragma once

#include <cstddef>

namespace texsynth {

inline constexpr int kCacheLine = 64;  // In bytes.
// A loop over rows prefetches this many rows ahead.
inline constexpr int kRowsAhead = 3;

// Starts loading the `count` values from `first` on.
template <typename T>
void Prefetch(const T* first, ptrdiff_t count = 1) {
  constexpr ptrdiff_t kPerLine = kCacheLine / sizeof(T);
  for (ptrdiff_t i = 0; i < count; i += kPerLine) __builtin_prefetch(first + i);
}

}  // namespace texsynth
