// A fixture that runs a test on every kind of database.
#pragma once

#include <cstdio>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "server/runtime/text.h"
#include "server/store/file_store.h"
#include "server/store/folder_storage.h"
#include "server/store/garbage.h"
#include "server/store/job_queue.h"
#include "server/store/job_store.h"
#include "server/store/postgres/postgres.h"
#include "server/store/s3/s3_storage.h"
#include "server/store/schema.h"
#include "server/store/sqlite.h"
#include "tests/support/files.h"
#include "tests/support/status.h"

namespace texsynth::server {

// Tests need no clock: a lease or a retention either outlasts them or is over at once.
inline constexpr Duration kLong = std::chrono::hours(1);
inline constexpr Duration kOver{0};

// Only these variables, and files as they are.
inline Environment MadeUpEnvironment(const std::map<std::string, std::string>& variables) {
  return {[=](const char* name) { return variables.contains(name) ? variables.at(name) : ""; },
          [](const std::string& path) { return ReadTestFile(path); }};
}

// A real server that a program in tests/e2e runs until this object ends.
class Helper {
 public:
  explicit Helper(const std::string& name)
      : pipe_(popen(("exec /usr/bin/python3 tests/e2e/" + name).c_str(), "re"), pclose) {
    char line[256] = "";
    EXPECT_NE(std::fgets(line, sizeof(line), pipe_.get()), nullptr) << name << " did not start";
    url_ = std::string(absl::StripAsciiWhitespace(line));
  }

  const std::string& url() const { return url_; }

 private:
  const std::unique_ptr<FILE, int (*)(FILE*)> pipe_;
  std::string url_;
};

// These start on first use and end with the program.
inline std::string PostgresUrl() {
  static const Helper server("postgres.py");
  return server.url();
}

inline Environment S3Environment() {
  static const Helper server("s3.py");
  setenv("no_proxy", "*", /*overwrite=*/1);
  return MadeUpEnvironment({{"AWS_ENDPOINT_URL", server.url()},
                            {"AWS_ACCESS_KEY_ID", "studio:first"},
                            {"AWS_SECRET_ACCESS_KEY", "s3-5ecret/of+the-tests"}});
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

// An empty database of the kind that the parameter starts with: "memory", "sqlite" or "postgresql".
class EmptyStore : public testing::TestWithParam<std::string> {
 protected:
  EmptyStore() {
    if (!absl::StartsWith(GetParam(), "postgresql")) return;
    EXPECT_OK(Execute(*database_, "CREATE SCHEMA " + name_));
  }
  ~EmptyStore() override {
    database_.reset();
    std::filesystem::remove_all(folder_);
  }

  // As another replica would, but for "memory".
  std::unique_ptr<Database> Open(Duration stall_timeout = kLong) {
    if (absl::StartsWith(GetParam(), "memory")) return OpenSqliteInMemory().value();
    if (absl::StartsWith(GetParam(), "sqlite")) {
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

// Its files are in the store, unless the parameter ends with "_folder" or "_s3".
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

  StoredFile WriteOutput(const Claim& claim, const std::string& bytes) {
    StoredFile file = files_.WriteOutput(claim.id, Share(bytes)).value();
    file.digest = "0d";
    return file;
  }

  // With one output.
  bool Succeed(const Claim& claim, const std::string& bytes, const std::string& cache_key = "key") {
    return queue_.Succeed(claim, {"outcome", cache_key, {WriteOutput(claim, bytes)}}).value();
  }

  StoredFile OutputFileOf(const std::string& id) {
    return jobs_.GetWithOutputs(me_, id).value().outputs.at(0);
  }
  std::string OutputOf(const std::string& id) {
    return *Elsewhere().Read(OutputFileOf(id)).value();
  }

  // The files as a replica that has not seen them yet reads them, where there can be one.
  FileStore& Elsewhere() {
    return database_->in_memory() ? files_ : elsewhere_.emplace(*database_, kLong, file_options_);
  }

  int64_t Rows(const std::string& table) {
    return Integer(*database_, "SELECT count(*) FROM " + table);
  }

  Storage& Home() { return *files_.locations().At(files_.locations().home()).value(); }

  // How many files the storage holds, whole or not, once the trash is empty.
  size_t StoredFiles() {
    EXPECT_OK(EmptyTrash(*database_, files_.locations(), kLong));
    size_t count = 0;
    EXPECT_OK(Home().Sweep([&](const std::vector<std::string>& ids) {
      count += ids.size();
      return std::vector<std::string>();
    }));
    return count;
  }

  // Any location but a bucket's is a folder's name.
  absl::StatusOr<std::unique_ptr<Storage>> OpenStorage(const std::string& location) const {
    if (absl::StartsWith(location, "s3:")) return OpenS3Storage(location, {S3Environment()});
    std::filesystem::create_directories(folder_ / location);
    return MakeFolderStorage(folder_ / location);
  }

  const FileOptions file_options_ = {
      // With characters that a signature and a listing must escape.
      .location = absl::EndsWith(GetParam(), "_s3")       ? "s3://files/a b+c&d=é/" + name_
                  : absl::EndsWith(GetParam(), "_folder") ? "files"
                                                          : "",
      .open = [this](const std::string& location) { return OpenStorage(location); }};
  const Tenant me_;
  const Tenant other_ = {.name = "other"};
  JobStore jobs_{*database_};
  JobQueue queue_{*database_};
  FileStore files_{*database_, kLong, file_options_};
  std::optional<FileStore> elsewhere_;
};

}  // namespace texsynth::server

#define TEXSYNTH_ON_STORES(fixture, ...)                            \
  INSTANTIATE_TEST_SUITE_P(, fixture, testing::Values(__VA_ARGS__), \
                           [](const auto& store) { return store.param; })
