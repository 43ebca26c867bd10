// What this process may use of the machine. std::thread::hardware_concurrency and OpenCV ignore
// most limits of cgroups, so they are read here.
//
// A limit counts if it is on one of the process's own cgroups, v1 or v2, as `process` lists them,
// or on an ancestor. `cgroup` counts too, for a container that has no /proc.
#pragma once

#include <cstdint>
#include <string>

namespace texsynth {

// The least of the CPUs in the affinity mask and the cgroups' quotas, rounded up.
int UsableCpus(const std::string& cgroup, const std::string& process);

// The least of the physical memory and the cgroups' limits, in bytes.
int64_t UsableMemory(const std::string& cgroup, const std::string& process);

// The same for this process. Each reads the limits once, at its first call.
int UsableCpus();
int64_t UsableMemory();

}  // namespace texsynth
