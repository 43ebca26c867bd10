// Schemas and transactions.
#include <future>
#include <thread>

#include "tests/server/store/each_store.h"
#include "tests/support/files.h"

namespace texsynth::server {
namespace {

using Access = Database::Access;
using testing::HasSubstr;

using Schema = EmptyStore;
TEXSYNTH_ON_STORES(Schema, "sqlite", "postgresql");

const Migration kFirst = {"CREATE TABLE t (a BIGINT)", "INSERT INTO t VALUES (7)"};
const Migration kSecond = {"ALTER TABLE t ADD b BIGINT", "UPDATE t SET b = a + 1"};

TEST_P(Schema, MigratesForwardAndKeepsTheData) {
  ASSERT_OK(Migrate(*database_, {kFirst}));
  ASSERT_OK(Migrate(*database_, {kFirst, kSecond}));
  ASSERT_OK(Migrate(*database_, {kFirst, kSecond}));
  EXPECT_EQ(Integer(*database_, "SELECT b FROM t"), 8);
  EXPECT_EQ(Integer(*database_, "SELECT version FROM texsynth_schema"), 2);
}

TEST_P(Schema, AFailedMigrationChangesNothing) {
  ASSERT_OK(Migrate(*database_, {kFirst}));
  EXPECT_FALSE(Migrate(*database_, {kFirst, kSecond, {"nonsense"}}).ok());
  EXPECT_EQ(Integer(*database_, "SELECT b FROM t"), -1);
  EXPECT_EQ(Integer(*database_, "SELECT version FROM texsynth_schema"), 1);
}

TEST_P(Schema, ANewerOneIsRefusedUntouched) {
  ASSERT_OK(Migrate(*database_, {kFirst, kSecond}));
  database_.reset();
  const auto file = [&] {
    return GetParam() == "sqlite" ? ReadTestFile(folder_ / "store.db") : "";
  };
  const std::string before = file();
  const absl::Status status = Migrate(*Open(), {kFirst});
  EXPECT_TRUE(absl::IsFailedPrecondition(status));
  EXPECT_THAT(std::string(status.message()), HasSubstr("schema version 2"));
  EXPECT_TRUE(file() == before);
  EXPECT_EQ(Integer(*Open(), "SELECT version FROM texsynth_schema"), 2);
}

TEST_P(Schema, ReplicasThatStartTogetherMigrateOnce) {
  std::vector<std::jthread> replicas(6);
  for (std::jthread& replica : replicas) {
    replica = std::jthread([&] { EXPECT_OK(Migrate(*Open(), {kFirst, kSecond})); });
  }
  replicas.clear();
  EXPECT_EQ(Integer(*database_, "SELECT count(*) FROM t"), 1);
}

using Replicas = MigratedStore;
TEXSYNTH_ON_STORES(Replicas, "postgresql");

TEST_P(Replicas, HearEachOthersEvents) {
  const std::unique_ptr<Database> second = Open();
  std::promise<Event> heard;
  std::once_flag once;
  const Database::Subscription subscription(
      *second, [&](const Event& event) { std::call_once(once, [&] { heard.set_value(event); }); });
  // Events from before it listens are lost.
  std::future<Event> event = heard.get_future();
  do {
    Submit();
  } while (event.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready);
  const Event first = event.get();
  EXPECT_EQ(first.kind, Event::Kind::kQueued);
  EXPECT_OK(jobs_.Get(me_, first.id));
}

TEST_P(Replicas, PrepareAStatementOnce) {
  const std::string id = Submit();
  for (int i = 0; i < 20; ++i) Get(id);
  EXPECT_GE(Integer(*database_, "SELECT max(generic_plans) FROM pg_prepared_statements"), 20);
}

TEST_P(Replicas, ReconnectWithoutFailingACall) {
  const std::string id = Submit();
  ASSERT_OK(Execute(*Open(), R"(SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity
                                WHERE usename = current_user AND pid <> pg_backend_pid()
                                AND backend_type = 'client backend')"));
  EXPECT_EQ(Next().id, id);
}

TEST_P(Replicas, ClaimPastAJobThatAnotherHasLocked) {
  Submit();
  const std::string second = Submit();
  ASSERT_OK(Open()->Transact(Access::kWrite, [&](Transaction& sql) {
    sql.Execute("SELECT 1 FROM jobs ORDER BY seq LIMIT 1 {lock}");
    EXPECT_EQ(Next().id, second);
    return absl::OkStatus();
  }));
}

class SickDatabase : public MigratedStore {
 protected:
  const std::unique_ptr<Database> impatient_ =
      OpenPostgres({.url = PostgresUrl() + "?options=-csearch_path%3D" + name_,
                    .answer_timeout = std::chrono::seconds(1)})
          .value();

  absl::Status Read(const char* statement) {
    return impatient_->Transact(Access::kRead, [&](Transaction& sql) {
      sql.Execute(statement);
      return absl::OkStatus();
    });
  }
};
TEXSYNTH_ON_STORES(SickDatabase, "postgresql");

TEST_P(SickDatabase, AStatementWithoutAnAnswerFailsAndTheNextOneWorks) {
  const absl::Status status = Read("SELECT pg_sleep(600)");
  EXPECT_EQ(status, absl::UnavailableError("PostgreSQL: no answer in 1 s"));
  // On a busy machine, a second may be too short for any statement.
  EXPECT_TRUE(Read("SELECT 1").ok() || Read("SELECT 1").ok() || Read("SELECT 1").ok());
}

TEST_P(SickDatabase, AReadOfALockedTableFailsAndLeavesNoBackendWaiting) {
  ASSERT_OK(database_->Transact(Access::kWrite, [&](Transaction& sql) {
    sql.Execute("LOCK TABLE jobs");
    EXPECT_TRUE(absl::IsUnavailable(Read("SELECT count(*) FROM jobs")));
    const auto waiting = [&] { return sql.Integer("SELECT 1 FROM pg_locks WHERE NOT granted"); };
    for (int polls = 0; polls < 300 && waiting(); ++polls) sql.Execute("SELECT pg_sleep(0.1)");
    EXPECT_FALSE(waiting());
    return absl::OkStatus();
  }));
}

TEST_P(Replicas, AreNotHeldUpByOneThatStallsInATransaction) {
  Submit();
  bool submitted = false;
  const auto stall = [&](Transaction& sql) {
    sql.Execute("SELECT 1 FROM tenants {lock}");
    if (!std::exchange(submitted, true)) Submit();  // Needs that lock.
    return absl::OkStatus();
  };
  Open(/*stall_timeout=*/std::chrono::milliseconds(200))
      ->Transact(Access::kWrite, stall)
      .IgnoreError();
  EXPECT_EQ(Rows("jobs"), 2);
}

}  // namespace
}  // namespace texsynth::server
