#include "engine/runtime/resources.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <optional>
#include <vector>

#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace texsynth {
namespace {

bool HasItem(absl::string_view list, absl::string_view item) {
  return absl::StrContains(absl::StrCat(",", list, ","), absl::StrCat(",", item, ","));
}

// The process's path in the v1 hierarchy that has `controller` or, if that is empty, in v2.
std::optional<std::string> OwnCgroup(const std::string& process, absl::string_view controller) {
  std::ifstream file(process + "/cgroup");
  for (std::string line; std::getline(file, line);) {  // ID:CONTROLLERS:PATH
    const std::vector<std::string> fields = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (fields.size() == 3 && HasItem(fields[1], controller)) return fields[2];
  }
  return std::nullopt;
}

// mountinfo writes a space or a backslash in a path as an octal escape.
std::string Unescaped(absl::string_view field) {
  std::string path;
  absl::CUnescape(field, &path);
  return path;
}

// The folders whose limits bind the process, as far as they are mounted.
std::vector<std::string> CgroupFolders(const std::string& cgroup, const std::string& process,
                                       absl::string_view controller) {
  std::vector<std::string> folders = {cgroup};
  std::ifstream mounts(process + "/mountinfo");
  // ID PARENT DEVICE ROOT MOUNT_POINT OPTIONS... - TYPE SOURCE CONTROLLERS
  for (std::string line; std::getline(mounts, line);) {
    const bool v2 = absl::StrContains(line, " - cgroup2 ");
    if (!v2 && !absl::StrContains(line, " - cgroup ")) continue;
    const std::vector<absl::string_view> fields = absl::StrSplit(line, ' ');
    if (fields.size() < 5 || (!v2 && !HasItem(fields.back(), controller))) continue;
    const std::optional<std::string> own = OwnCgroup(process, v2 ? "" : controller);
    // In a container, only the part of the hierarchy below its own cgroup may be mounted.
    const std::string root = absl::StrCat(absl::StripSuffix(Unescaped(fields[3]), "/"), "/");
    if (!own || !absl::StartsWith(*own + "/", root)) continue;
    folders.push_back(Unescaped(fields[4]));
    for (const absl::string_view part :
         absl::StrSplit(absl::ClippedSubstr(*own, root.size()), '/', absl::SkipEmpty())) {
      folders.push_back(absl::StrCat(folders.back(), "/", part));
    }
  }
  return folders;
}

}  // namespace

// For no limit, v2 has "max", which is not read as a number. v1 has -1 or a huge number.

int UsableCpus(const std::string& cgroup, const std::string& process) {
  cpu_set_t mask;
  int64_t cpus = sched_getaffinity(0, sizeof(mask), &mask) == 0 ? CPU_COUNT(&mask)
                                                                : sysconf(_SC_NPROCESSORS_ONLN);
  for (const std::string& folder : CgroupFolders(cgroup, process, "cpu")) {
    int64_t quota = 0;
    int64_t period = 0;
    const bool read = std::ifstream(folder + "/cpu.max") >> quota >> period ||
                      (std::ifstream(folder + "/cpu.cfs_quota_us") >> quota &&
                       std::ifstream(folder + "/cpu.cfs_period_us") >> period);
    if (read && quota > 0 && period > 0) cpus = std::min(cpus, (quota + period - 1) / period);
  }
  return static_cast<int>(std::max<int64_t>(cpus, 1));
}

int64_t UsableMemory(const std::string& cgroup, const std::string& process) {
  int64_t bytes = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  for (const std::string& folder : CgroupFolders(cgroup, process, "memory")) {
    for (const char* name : {"/memory.max", "/memory.limit_in_bytes"}) {
      int64_t limit = 0;
      if (std::ifstream(folder + name) >> limit && limit > 0) bytes = std::min(bytes, limit);
    }
  }
  return bytes;
}

int UsableCpus() {
  static const int cpus = UsableCpus("/sys/fs/cgroup", "/proc/self");
  return cpus;
}

int64_t UsableMemory() {
  static const int64_t bytes = UsableMemory("/sys/fs/cgroup", "/proc/self");
  return bytes;
}

}  // namespace texsynth
