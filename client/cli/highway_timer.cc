// Before main(), Highway 1.0's shared library spends 4 ms measuring the resolution of a timer that
// only its benchmark harness reads. That would be a fifth of the command line's start-up time, and
// Debian has no static Highway, so this program answers in the library's place.
//
// Nothing here calls the harness, the header checks the signature, and a weak definition gives way
// to a statically linked Highway. It belongs in no library, whose users may run the harness.
#include <hwy/nanobenchmark.h>

#include <cstdint>

[[gnu::weak]] uint64_t hwy::platform::TimerResolution() { return 1; }
