// Schemas, transactions and files.
#include <future>
#include <numeric>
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

using Files = MigratedStore;
TEXSYNTH_ON_STORES(Files, "memory", "sqlite", "postgresql");

TEST_P(Files, ComeBackWholeAndFromAnyOffset) {
  std::string bytes(5 * kPieceBytes + 17, '\0');
  for (size_t i = 0; i < bytes.size(); i += 3) bytes[i] = static_cast<char>(i % 251);
  ASSERT_OK_AND_ASSIGN(const StoredFile file, files_.Put(me_, "aa", bytes));
  EXPECT_TRUE(*files_.Read(file).value() == bytes);
  EXPECT_TRUE(*Elsewhere().Read(file).value() == bytes);
  for (const size_t offset :
       std::vector<size_t>{0, 7999, 8000, 8001, bytes.size() - 1, bytes.size()}) {
    const std::string piece = bytes.substr(offset, kPieceBytes);
    EXPECT_TRUE(files_.ReadPiece(file, offset).value() == piece) << offset;
    EXPECT_TRUE(Elsewhere().ReadPiece(file, offset).value() == piece) << offset;
  }
  EXPECT_EQ(*Elsewhere().Read(files_.Put(me_, "bb", "").value()).value(), "");
}

TEST_P(Files, LeaveMemoryWhenTheyAreDeleted) {
  const std::string id = Submit();
  ASSERT_TRUE(Succeed(Next(), "texture"));
  const StoredFile file = jobs_.Outputs(Get(id)).value().at(0);
  const std::weak_ptr<const std::string> bytes = files_.Read(file).value();
  EXPECT_FALSE(bytes.expired());
  ASSERT_OK(jobs_.Delete(me_, id));
  EXPECT_TRUE(bytes.expired());
  EXPECT_TRUE(absl::IsNotFound(files_.ReadPiece(file, 0).status()));
}

TEST_P(Files, OutlastTheCache) {
  std::vector<StoredFile> files;
  for (size_t i = 0; i < 2 * FileCache::kMaxFiles; ++i) {
    files.push_back(files_.Put(me_, std::to_string(i), std::to_string(i)).value());
  }
  for (int download = 0; download < 2; ++download) {
    for (const StoredFile& file : files) EXPECT_EQ(files_.ReadPiece(file, 0).value(), file.digest);
  }
}

TEST_P(Files, MayBeWrittenInPartsOfAnyLength) {
  StoredFile draft;
  std::string whole;
  for (const size_t length : {1, 8000, 3, 0, 16'001, 5}) {
    std::string part(length, '\0');
    std::iota(part.begin(), part.end(), static_cast<int>(whole.size()));
    ASSERT_OK(files_.Append(me_, draft, part));
    whole += part;
  }
  for (const size_t offset : {0, 1, 8002, 8004, 24'005}) {
    EXPECT_TRUE(files_.ReadPiece(draft, offset).value() == whole.substr(offset)) << offset;
  }
  files_.Discard(draft);
  EXPECT_TRUE(absl::IsNotFound(files_.Read(draft).status()));
}

TEST_P(Files, AreStoredOncePerTenantAndHiddenFromOthers) {
  ASSERT_OK_AND_ASSIGN(const StoredFile first, files_.Put(me_, "aa", "bytes"));
  EXPECT_EQ(files_.Put(me_, "aa", "bytes").value().id, first.id);
  EXPECT_EQ(Rows("files"), 1);
  EXPECT_EQ(Rows("chunks"), database_->in_memory() ? 0 : 1);
  EXPECT_EQ(files_.Hold(me_, {"bb", "aa"}).value().size(), 1);
  EXPECT_TRUE(files_.Hold(other_, {"aa"}).value().empty());
}

TEST_P(Files, ADraftThatLostAWriteIsNeverCompleted) {
  StoredFile draft = {.digest = "aa"};
  ASSERT_OK(files_.Append(me_, draft, "first"));
  EXPECT_TRUE(files_.Hold(me_, {"aa"}).value().empty());
  draft.size += 6;  // As if a crash of the database had undone a second write.
  EXPECT_TRUE(absl::IsUnavailable(files_.Append(me_, draft, "third")));
  EXPECT_TRUE(absl::IsUnavailable(files_.Publish(me_, draft).status()));
  files_.Discard(draft);
  EXPECT_EQ(Rows("chunks"), 0);
}

TEST_P(Files, CountAgainstTheirOwnTenantsQuota) {
  const Tenant small = {.name = "small", .max_stored_bytes = 10};
  ASSERT_OK(files_.Put(me_, "aa", std::string(100, 'x')));
  ASSERT_OK(files_.Put(small, "aa", "123456"));
  EXPECT_TRUE(absl::IsResourceExhausted(files_.Put(small, "bb", "12345").status()));
  ASSERT_OK(files_.Put(small, "bb", "1234"));
  const absl::Status refusal = jobs_.Submit(small, {}).status();
  EXPECT_THAT(std::string(refusal.message()), HasSubstr("storage quota"));
  EXPECT_FALSE(RetryDelay(refusal));
}

TEST_P(Files, ExpireOnlyOnceUnusedAndPastTheirRetention) {
  FileStore fleeting(*database_, kOver);
  ASSERT_OK(files_.Put(me_, "aa", "retained"));
  ASSERT_OK(fleeting.Put(me_, "bb", "asked for again"));
  ASSERT_OK(files_.Hold(me_, {"bb"}));
  ASSERT_OK_AND_ASSIGN(const StoredFile unused, fleeting.Put(me_, "cc", "unused"));
  const std::string id = Submit({.inputs = {fleeting.Put(me_, "dd", "used").value()}});
  EXPECT_EQ(files_.Expire().value(), 1);
  EXPECT_TRUE(absl::IsFailedPrecondition(jobs_.Submit(me_, {.inputs = {unused}}).status()));

  EXPECT_EQ(jobs_.Expire(kOver).value(), 0);
  ASSERT_TRUE(Succeed(Next(), "output"));
  EXPECT_EQ(jobs_.Expire(kLong).value() + files_.Expire().value(), 0);
  EXPECT_EQ(jobs_.Expire(kOver).value(), 1);
  EXPECT_TRUE(absl::IsNotFound(jobs_.Get(me_, id).status()));
  EXPECT_EQ(files_.Expire().value(), 2);
  EXPECT_EQ(Rows("files"), 2);
  EXPECT_EQ(Rows("chunks"), database_->in_memory() ? 0 : 2);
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

TEST_P(Replicas, KeepEachChunkInOneRow) {
  ASSERT_OK(files_.Put(me_, "aa", std::string(100'000, 'x')));
  EXPECT_EQ(Integer(*database_, R"(SELECT coalesce(pg_relation_size(reltoastrelid), 0)
                                   FROM pg_class WHERE oid = 'chunks'::regclass)"),
            0);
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
  while (absl::IsUnavailable(Read("SELECT 1"))) continue;
}

TEST_P(SickDatabase, AReadOfALockedTableFailsAndLeavesNoBackendWaiting) {
  ASSERT_OK(database_->Transact(Access::kWrite, [&](Transaction& sql) {
    sql.Execute("LOCK TABLE jobs");
    EXPECT_TRUE(absl::IsUnavailable(Read("SELECT count(*) FROM jobs")));
    while (sql.Integer("SELECT count(*) FROM pg_locks WHERE NOT granted").value() > 0) continue;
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
