// libFuzzer's entry point, for the target that TEXSYNTH_FUZZ_TARGET names.
#include <cstdint>
#include <cstdlib>
#include <iostream>

#include "tests/fuzz/targets.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const absl::Status status =
      texsynth::TEXSYNTH_FUZZ_TARGET({reinterpret_cast<const char*>(data), size});
  if (!status.ok()) {
    std::cerr << "broken promise: " << status << '\n';
    std::abort();
  }
  return 0;
}
