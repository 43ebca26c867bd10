// Include this before Highway, in code that keeps vectors in arrays or lambdas. It turns off the
// targets whose vectors have no size; Arm then uses NEON.
#pragma once

#undef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
