#include "engine/runtime/resources.h"

#include <gtest/gtest.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "absl/strings/str_replace.h"

namespace texsynth {
namespace {

namespace fs = std::filesystem;

// A made-up /proc/self and cgroup hierarchy.
class Cgroups : public testing::Test {
 protected:
  ~Cgroups() override { fs::remove_all(root_); }

  // "ROOT" in `text` stands for the folder that holds it all.
  void Write(const std::string& name, const std::string& text) {
    fs::create_directories((root_ / name).parent_path());
    std::ofstream(root_ / name) << absl::StrReplaceAll(text, {{"ROOT", root_.string()}}) << "\n";
  }

  int Cpus() { return UsableCpus(root_ / "cgroup", root_ / "self"); }
  int64_t Memory() { return UsableMemory(root_ / "cgroup", root_ / "self"); }

  const fs::path root_ = testing::TempDir() + "cgroups" + std::to_string(getpid());
  const int all_cpus_ = Cpus();
  const int64_t all_memory_ = Memory();
};

TEST_F(Cgroups, AContainersOwnLimitsCountWithoutProc) {
  Write("cgroup/cpu.max", "max 100000");
  Write("cgroup/memory.max", "max");
  EXPECT_EQ(Cpus(), all_cpus_);
  EXPECT_EQ(Memory(), all_memory_);
  Write("cgroup/cpu.max", "50000 100000");
  Write("cgroup/memory.max", "1048576");
  EXPECT_EQ(Cpus(), 1);
  EXPECT_EQ(Memory(), 1048576);
}

TEST_F(Cgroups, InV2TheTightestOfAServiceAndItsSlicesCounts) {
  Write("self/cgroup", "0::/farm.slice/a:b.service");
  Write("self/mountinfo",
        "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
        "31 22 0:28 / ROOT/v\\0402 rw shared:9 - cgroup2 cgroup2 rw,nsdelegate");
  Write("v 2/other.slice/memory.max", "1000");
  Write("v 2/farm.slice/a:b.service/child/memory.max", "1000");
  Write("v 2/farm.slice/a:b.service/memory.max", "3000");
  Write("v 2/farm.slice/a:b.service/cpu.max", "max 100000");
  EXPECT_EQ(Memory(), 3000);
  EXPECT_EQ(Cpus(), all_cpus_);
  Write("v 2/farm.slice/memory.max", "2000");
  Write("v 2/farm.slice/cpu.max", "100000 100000");
  EXPECT_EQ(Memory(), 2000);
  EXPECT_EQ(Cpus(), 1);
}

TEST_F(Cgroups, InV1EachControllerHasItsOwnPathAndMount) {
  Write("self/cgroup", "5:cpuset:/\n4:memory:/docker/abc/job\n3:cpu,cpuacct:/batch\n0::/");
  Write("self/mountinfo",
        "32 31 0:29 / ROOT/cpu rw - cgroup cgroup rw,cpu,cpuacct\n"
        "33 31 0:30 / ROOT/cpuset rw - cgroup cgroup rw,cpuset\n"
        "34 31 0:31 /docker/abc ROOT/memory rw - cgroup cgroup rw,memory\n"
        "35 31 0:31 /docker/ab ROOT/neighbour rw - cgroup cgroup rw,memory");
  Write("neighbour/memory.limit_in_bytes", "1000");
  Write("memory/memory.limit_in_bytes", "9223372036854771712");
  Write("cpu/batch/cpu.cfs_quota_us", "-1");
  Write("cpu/batch/cpu.cfs_period_us", "100000");
  EXPECT_EQ(Memory(), all_memory_);
  EXPECT_EQ(Cpus(), all_cpus_);
  Write("memory/job/memory.limit_in_bytes", "3000");
  Write("cpu/batch/cpu.cfs_quota_us", "20000");
  EXPECT_EQ(Memory(), 3000);
  EXPECT_EQ(Cpus(), 1);
  Write("memory/memory.limit_in_bytes", "2000");
  EXPECT_EQ(Memory(), 2000);
}

}  // namespace
}  // namespace texsynth
