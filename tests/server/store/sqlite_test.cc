// What only the SQLite database has to get right.
#include <sqlite3.h>

#include <atomic>

#include "absl/strings/match.h"
#include "tests/server/store/each_store.h"

namespace texsynth::server {
namespace {

std::atomic<int> checkpoints = 0;
std::atomic<int> checkpoints_open_to_writers = 0;

// As a checkpoint starts, tries to write the way another process would.
int OnStatement(unsigned, void*, void* statement, void* text) {
  if (!absl::StrContains(static_cast<const char*>(text), "wal_checkpoint")) return 0;
  sqlite3* rival = nullptr;
  sqlite3_open(
      sqlite3_db_filename(sqlite3_db_handle(static_cast<sqlite3_stmt*>(statement)), "main"),
      &rival);
  if (sqlite3_exec(rival, "BEGIN IMMEDIATE", nullptr, nullptr, nullptr) != SQLITE_BUSY) {
    ++checkpoints_open_to_writers;
  }
  sqlite3_close(rival);
  ++checkpoints;
  checkpoints.notify_all();
  return 0;
}

int TraceStatements(sqlite3* connection, char**, const sqlite3_api_routines*) {
  return sqlite3_trace_v2(connection, SQLITE_TRACE_STMT, OnStatement, nullptr);
}

using Checkpoints = EmptyStore;
TEXSYNTH_ON_STORES(Checkpoints, "sqlite");

TEST_P(Checkpoints, KeepEveryWriterOutAndLetTheLogStartOver) {
  constexpr int kRounds = 3;
  checkpoints = 0;
  sqlite3_auto_extension(reinterpret_cast<void (*)()>(TraceStatements));
  ASSERT_OK(Execute(*database_, "CREATE TABLE t (data BLOB)"));
  for (int round = 0; round < kRounds; ++round) {
    ASSERT_OK(Execute(*database_, "INSERT INTO t VALUES (zeroblob(9000000))"));
    checkpoints.wait(round);
  }
  sqlite3_reset_auto_extension();
  EXPECT_EQ(checkpoints_open_to_writers, 0);
  EXPECT_LT(std::filesystem::file_size(folder_ / "store.db-wal"), 10'000'000);
  database_.reset();
  EXPECT_EQ(Integer(*Open(), "SELECT sum(length(data)) FROM t"), kRounds * 9'000'000);
}

}  // namespace
}  // namespace texsynth::server
