// Runs a check once on each instruction set that this machine has kernels for.
#pragma once

#include <gtest/gtest.h>
#include <hwy/targets.h>

namespace texsynth {

template <typename Check>
void ForEachSimdTarget(const Check& check) {
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    check();
  }
  hwy::SetSupportedTargetsForTest(0);
}

}  // namespace texsynth
