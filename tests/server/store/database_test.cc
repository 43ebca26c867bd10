// Schemas and transactions.
#include <future>
#include <numeric>
#include <thread>

#include "engine/runtime/status.h"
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

class Deferred : public EmptyStore {
 protected:
  Deferred() { EXPECT_OK(Execute(*database_, "CREATE TABLE t (a BIGINT PRIMARY KEY)")); }

  // Inserts each value, and collects the number of rows that there are after each.
  absl::Status Insert(const std::vector<int64_t>& values, const absl::Status& verdict = {}) {
    return database_->Transact(Access::kWrite, [&](Transaction& sql) {
      for (const int64_t value : values) {
        sql.Defer("INSERT INTO t VALUES ($1)", {value});
        sql.Defer("SELECT count(*) FROM t", {},
                  [this](const Row& row) { counts_.push_back(row.Integer(0)); });
      }
      sql.Announce(Event::Kind::kChanged, "id");
      return verdict;
    });
  }

  std::vector<int64_t> counts_;
  int events_ = 0;
  const Database::Subscription subscription_{*database_, [this](const Event& event) {
                                               if (event.id == "id") ++events_;
                                             }};
};
TEXSYNTH_ON_STORES(Deferred, "sqlite", "postgresql");

TEST_P(Deferred, StatementsRunInOrderHoweverMany) {
  std::vector<int64_t> values(500);
  std::iota(values.begin(), values.end(), 1);
  ASSERT_OK(Insert(values));
  EXPECT_EQ(counts_, values);
  EXPECT_EQ(events_, 1);
}

TEST_P(Deferred, ALongStatementKeepsItsTurnToo) {
  const std::string text(100'000, 'x');
  ASSERT_OK(database_->Transact(Access::kWrite, [&](Transaction& sql) {
    sql.Defer("INSERT INTO t VALUES (1)", {});
    sql.Defer("UPDATE t SET a = a + length($1)", {text});
    EXPECT_EQ(sql.Execute("UPDATE t SET a = 2 * a WHERE length($1) < a", {text}), 1);
    return absl::OkStatus();
  }));
  EXPECT_EQ(Integer(*database_, "SELECT a FROM t"), 200'002);
}

TEST_P(Deferred, AFailureUndoesAllAndSpoilsNoLaterTransaction) {
  const absl::Status failed = database_->Transact(Access::kWrite, [](Transaction& sql) {
    sql.Defer("nonsense", {});
    sql.Defer("INSERT INTO t VALUES ($1)", {int64_t{9}});  // Skipped before it is prepared.
    return absl::OkStatus();
  });
  EXPECT_THAT(std::string(failed.message()), HasSubstr("nonsense"));
  EXPECT_TRUE(absl::IsInternal(Insert({1, 1, 2})));
  EXPECT_EQ(Insert({3}, Invalid("no")), Invalid("no"));
  ASSERT_OK(Insert({4}));
  EXPECT_THAT(counts_, testing::ElementsAre(1, 1, 1));
  EXPECT_EQ(Integer(*database_, "SELECT a FROM t"), 4);
  EXPECT_EQ(events_, 1);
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

TEST_P(Replicas, NeverRepeatACommitThatGotNoAnswer) {
  int runs = 0;
  const absl::Status status = database_->Transact(Access::kWrite, [&](Transaction& sql) {
    ++runs;
    sql.Defer("SELECT pg_terminate_backend(pg_backend_pid())", {});
    return absl::OkStatus();
  });
  EXPECT_TRUE(absl::IsUnavailable(status)) << status;
  EXPECT_EQ(runs, 1);
  EXPECT_EQ(Rows("jobs"), 0);
}

TEST_P(Replicas, RepeatATransactionThatDeadlockedOnItsWayToTheCommit) {
  int runs = 0;
  EXPECT_OK(database_->Transact(Access::kWrite, [&](Transaction& sql) {
    sql.Defer("INSERT INTO tenants VALUES ('once')", {});
    if (++runs == 1) sql.Defer("DO $$BEGIN RAISE deadlock_detected; END$$", {});
    return absl::OkStatus();
  }));
  EXPECT_EQ(Rows("tenants"), 1);
}

// As a connection through a pooler does, if the primary behind it comes back as a standby.
TEST_P(Replicas, RepeatAWriteOnANewConnectionIfTheOldOneHasTurnedReadOnly) {
  const std::unique_ptr<Database> database = Open();
  const auto run = [&](Access access, const char* statement) {
    return database->Transact(access, [&](Transaction& sql) {
      sql.Execute(statement);
      return absl::OkStatus();
    });
  };
  ASSERT_OK(run(Access::kRead, "SET default_transaction_read_only = on"));
  EXPECT_OK(run(Access::kWrite, "INSERT INTO tenants VALUES ('once')"));
  EXPECT_EQ(Rows("tenants"), 1);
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
