// Inputs that once broke a fuzz target, and a few sound ones.
#include "tests/fuzz/targets.h"
#include "tests/support/files.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

void Replay(const char* folder, absl::Status (*target)(absl::string_view)) {
  int count = 0;
  for (const auto& file : std::filesystem::directory_iterator(folder)) {
    EXPECT_OK(target(ReadTestFile(file.path()))) << file.path();
    ++count;
  }
  EXPECT_GT(count, 0);
}

TEST(Fuzz, DecodingKeepsItsPromises) { Replay("tests/fuzz/regressions/decode", FuzzDecode); }

TEST(Fuzz, JobsKeepTheirPromises) { Replay("tests/fuzz/regressions/job", FuzzJob); }

TEST(Fuzz, MappingsKeepTheirPromises) { Replay("tests/fuzz/regressions/mapping", FuzzMapping); }

TEST(Fuzz, ValidationKeepsItsPromises) { Replay("tests/fuzz/regressions/request", FuzzRequest); }

}  // namespace
}  // namespace texsynth
