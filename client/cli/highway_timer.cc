// Highway 1.0's shared library spends some milliseconds before main() measuring the timer's
// resolution, which only its own benchmark harness reads. This definition takes the place of that.
#include <cstdint>

namespace hwy::platform {

uint64_t TimerResolution() { return 1; }

}  // namespace hwy::platform
