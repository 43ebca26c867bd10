// A fixture that runs a test on every kind of database.
#pragma once

#include <cstdio>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "absl/strings/ascii.h"
#include "server/runtime/text.h"
#include "server/store/file_store.h"
#include "server/store/job_queue.h"
#include "server/store/job_store.h"
#include "server/store/postgres/postgres.h"
#include "server/store/schema.h"
#include "server/store/sqlite.h"
#include "tests/support/status.h"

namespace texsynth::server {

// Tests need no clock: a lease or a retention either outlasts them or is over at once.
inline constexpr Duration kLong = std::chrono::hours(1);
inline constexpr Duration kOver{0};

// Of a PostgreSQL that starts on first use and ends with the program.
inline std::string PostgresUrl() {
  static const std::unique_ptr<FILE, int (*)(FILE*)> server(
      popen("exec /usr/bin/python3 tests/e2e/postgres.py", "re"), pclose);
  static const std::string url = [] {
    char line[256] = "";
    EXPECT_NE(std::fgets(line, sizeof(line), server.get()), nullptr) << "PostgreSQL did not start";
    return std::string(absl::StripAsciiWhitespace(line));
  }();
  return url;
}

inline absl::Status Execute(Database& database, const std::string& statement) {
  return database.Transact(Database::Access::kWrite, [&](Transaction& sql) {
    sql.Execute(statement);
    return absl::OkStatus();
  });
}

// -1 if the statement fails.
inline int64_t Integer(Database& database, const std::string& statement) {
  int64_t value = -1;
  const auto read = [&](Transaction& sql) {
    value = sql.Integer(statement).value_or(-1);
    return absl::OkStatus();
  };
  return database.Transact(Database::Access::kRead, read).ok() ? value : -1;
}

// An empty database of the kind that the parameter names: "memory", "sqlite" or "postgresql".
class EmptyStore : public testing::TestWithParam<std::string> {
 protected:
  EmptyStore() {
    if (GetParam() != "postgresql") return;
    EXPECT_OK(Execute(*database_, "CREATE SCHEMA " + name_));
  }
  ~EmptyStore() override {
    database_.reset();
    std::filesystem::remove_all(folder_);
  }

  // As another replica would, but for "memory".
  std::unique_ptr<Database> Open(Duration stall_timeout = kLong) {
    if (GetParam() == "memory") return OpenSqliteInMemory().value();
    if (GetParam() == "sqlite") {
      std::filesystem::create_directory(folder_);
      return OpenSqlite(folder_ / "store.db").value();
    }
    return OpenPostgres({.url = PostgresUrl() + "?options=-csearch_path%3D" + name_,
                         .stall_timeout = stall_timeout})
        .value();
  }

  const std::string name_ = "texsynth_" + RandomHex(16);
  const std::filesystem::path folder_ = std::filesystem::temp_directory_path() / name_;
  std::unique_ptr<Database> database_ = Open();
};

class MigratedStore : public EmptyStore {
 protected:
  MigratedStore() { EXPECT_OK(Migrate(*database_)); }

  std::string Submit(const NewJob& job = {}, const Tenant& tenant = {}) {
    return jobs_.Submit(tenant, job).value().job.id;
  }
  JobRecord Get(const std::string& id) { return jobs_.Get(me_, id).value(); }

  // Its id is empty if there is no job to start.
  Claim Next(Duration lease = kLong, int64_t budget = 100, int64_t free = 100) {
    return queue_.ClaimNext(lease, budget, free).value().value_or(Claim());
  }

  // With one output.
  bool Succeed(const Claim& claim, const std::string& bytes, const std::string& cache_key = "key") {
    StoredFile draft = {.digest = "0d"};
    EXPECT_OK(files_.Write(claim.tenant, draft, Share(bytes)));
    return queue_.Succeed(claim, {"outcome", cache_key, {draft}}).value();
  }

  std::string OutputOf(const std::string& id) {
    return *Elsewhere().Read(jobs_.Outputs(Get(id)).value().at(0)).value();
  }

  // The files as a replica that has not seen them yet reads them, where there can be one.
  FileStore& Elsewhere() {
    return database_->in_memory() ? files_ : elsewhere_.emplace(*database_, kLong);
  }

  int64_t Rows(const std::string& table) {
    return Integer(*database_, "SELECT count(*) FROM " + table);
  }

  const Tenant me_;
  const Tenant other_ = {.name = "other"};
  JobStore jobs_{*database_};
  JobQueue queue_{*database_};
  FileStore files_{*database_, kLong};
  std::optional<FileStore> elsewhere_;
};

}  // namespace texsynth::server

#define TEXSYNTH_ON_STORES(fixture, ...)                            \
  INSTANTIATE_TEST_SUITE_P(, fixture, testing::Values(__VA_ARGS__), \
                           [](const auto& store) { return store.param; })
