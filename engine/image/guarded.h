// Converts the exceptions of OpenCV and the standard library, which can come from any allocation,
// to statuses.
#pragma once

#include <exception>
#include <new>
#include <opencv2/core.hpp>

#include "absl/status/status.h"

namespace texsynth {

// The Status or StatusOr that `work` returns; or RESOURCE_EXHAUSTED or INTERNAL if it throws.
template <typename Work>
auto Guarded(const Work& work) -> decltype(work()) {
  constexpr char kNoMemory[] = "there is not enough memory; use a smaller size or fewer maps";
  try {
    return work();
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError(kNoMemory);
  } catch (const cv::Exception& error) {
    if (error.code == cv::Error::StsNoMem) return absl::ResourceExhaustedError(kNoMemory);
    return absl::InternalError(error.what());
  } catch (const std::exception& error) {
    return absl::InternalError(error.what());
  }
}

}  // namespace texsynth
