// What this process may use of the machine. std::thread::hardware_concurrency and OpenCV ignore
// a container's cgroup v2 limits, so they are read here.
#pragma once

#include <cstdint>
#include <string>

namespace texsynth {

// The least of the CPUs in the affinity mask and the quota in `cgroup`/cpu.max, rounded up.
int UsableCpus(const std::string& cgroup = "/sys/fs/cgroup");

// The least of the physical memory and `cgroup`/memory.max, in bytes.
int64_t UsableMemory(const std::string& cgroup = "/sys/fs/cgroup");

}  // namespace texsynth
