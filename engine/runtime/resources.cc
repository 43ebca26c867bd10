#include "engine/runtime/resources.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

namespace texsynth {

// In both files, "max" stands for no limit and fails to parse as a number.

int UsableCpus(const std::string& cgroup) {
  cpu_set_t mask;
  int64_t cpus = sched_getaffinity(0, sizeof(mask), &mask) == 0 ? CPU_COUNT(&mask)
                                                                : sysconf(_SC_NPROCESSORS_ONLN);
  int64_t quota = 0;
  int64_t period = 0;
  if (std::ifstream(cgroup + "/cpu.max") >> quota >> period && period > 0) {
    cpus = std::min(cpus, (quota + period - 1) / period);
  }
  return static_cast<int>(std::max<int64_t>(cpus, 1));
}

int64_t UsableMemory(const std::string& cgroup) {
  const int64_t physical = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  int64_t limit = 0;
  return std::ifstream(cgroup + "/memory.max") >> limit ? std::min(physical, limit) : physical;
}

}  // namespace texsynth
