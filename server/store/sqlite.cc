#include "server/store/sqlite.h"

#include <sqlite3.h>

#include <atomic>
#include <cerrno>
#include <map>
#include <thread>
#include <utility>

#include "absl/strings/str_replace.h"
#include "engine/runtime/status.h"
#include "server/runtime/executor.h"
#include "server/runtime/gate.h"

namespace texsynth::server {
namespace {

constexpr char kInMemory[] = ":memory:";
// The length of the write-ahead log at which it is copied into the file, in pages of 8 KiB.
constexpr int kCheckpointPages = 1024;

// Room on the disk that is claimed in advance, so that on a full one jobs can still fail and be
// deleted. The log's holds the largest transaction of chunks. The file's is kept from chunks.
constexpr int64_t kLogRoom = 5 << 20;
constexpr int64_t kFileHeadroom = 1 << 20;
constexpr int kAllocationStep = 256 << 10;
constexpr int64_t kPageBytes = 8192;
// A full log starts over only once its readers have left it.
constexpr int kTriesWithFullLog = 4;
constexpr Duration kTimeForReaders = std::chrono::milliseconds(20);

std::string Expand(absl::string_view sql) {
  // SQLite would take "$2" for a name, and number it by where it first appears.
  return absl::StrReplaceAll(
      sql, {{"$", "?"},
            {"{now}", "now_us()"},
            {"{lock}", ""},  // A writer has the whole database to itself.
            {"{lock_or_skip}", ""},
            {"{keep}", ""},
            {"{in_list}",
             R"(IN (SELECT value FROM json_each('["' || replace(?1, ',', '","') || '"]')))"},
            {"{serial}", "INTEGER PRIMARY KEY AUTOINCREMENT"},
            {"{bytes}", "BLOB"}});
}

void Now(sqlite3_context* context, int, sqlite3_value**) {
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  sqlite3_result_int64(context, std::chrono::duration_cast<Duration>(now).count());
}

// Has the file system set aside the first `bytes` of a file.
bool Allocate(sqlite3_file* file, sqlite3_int64 bytes) {
  int step = kAllocationStep;  // Without a step, SQLite ignores the size.
  file->pMethods->xFileControl(file, SQLITE_FCNTL_CHUNK_SIZE, &step);
  return file->pMethods->xFileControl(file, SQLITE_FCNTL_SIZE_HINT, &bytes) == SQLITE_OK;
}

class SqliteRow final : public Row {
 public:
  explicit SqliteRow(sqlite3_stmt* statement) : statement_(statement) {}
  int64_t Integer(int column) const override { return sqlite3_column_int64(statement_, column); }
  absl::string_view View(int column) const override {
    const auto* data = static_cast<const char*>(sqlite3_column_blob(statement_, column));
    return {data, static_cast<size_t>(sqlite3_column_bytes(statement_, column))};
  }

 private:
  sqlite3_stmt* statement_;
};

// For one thread at a time.
class Connection final : public Transaction {
 public:
  static absl::StatusOr<std::unique_ptr<Connection>> Open(const std::string& path) {
    auto connection = std::make_unique<Connection>();
    sqlite3*& handle = connection->handle_;
    constexpr int kFlags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;
    const int code = sqlite3_open_v2(path.c_str(), &handle, kFlags, nullptr);
    if (code != SQLITE_OK) return connection->Failure(code);
    sqlite3_busy_timeout(handle, /*ms=*/10'000);
    sqlite3_create_function(handle, "now_us", 0, SQLITE_UTF8, nullptr, Now, nullptr, nullptr);
    return connection;
  }

  ~Connection() {
    for (const auto& entry : statements_) sqlite3_finalize(entry.second);
    sqlite3_close(handle_);
  }

  absl::Status Script(const char* sql) {
    const int code = sqlite3_exec(handle_, sql, nullptr, nullptr, nullptr);
    return code == SQLITE_OK ? absl::OkStatus() : Failure(code);
  }

  absl::Status Read(absl::FunctionRef<absl::Status(Transaction&)> body) {
    status_ = absl::OkStatus();
    const absl::Status verdict = body(*this);
    return ok() ? verdict : status_;
  }

  absl::StatusOr<std::vector<Event>> Write(absl::FunctionRef<absl::Status(Transaction&)> body) {
    events_.clear();
    wrote_in_bulk_ = file_is_full_ = false;
    TEXSYNTH_RETURN_IF_ERROR(Script("BEGIN IMMEDIATE"));
    absl::Status status = Read(body);
    if (status.ok()) status = ClaimRoom();
    if (status.ok()) status = Script("COMMIT");
    if (status.ok()) return events_;
    Script("ROLLBACK").IgnoreError();  // After some errors SQLite has done so already.
    return status;
  }

  // Whether the last write lacked room in the file, which no checkpoint can make.
  bool file_is_full() const { return file_is_full_; }

  // Has `hook` called after each commit with the log's length, in place of SQLite's checkpoints.
  void OnCommit(int (*hook)(void*, sqlite3*, const char*, int pages), void* argument) {
    sqlite3_wal_hook(handle_, hook, argument);
  }

 private:
  void Insert(absl::string_view table, const std::vector<Parameters>& rows) override {
    if (rows.empty()) return;
    wrote_in_bulk_ = true;
    std::string statement = absl::StrCat("INSERT INTO ", table, " VALUES (?");
    for (size_t i = 1; i < rows[0].size(); ++i) statement += ", ?";
    statement += ")";
    for (const Parameters& row : rows) Execute(statement, row);
  }

  // A commit only adds to the log. If the file then had no room for its pages, no checkpoint could
  // succeed, the log would never start over, and no later write would fit, not even a deletion.
  absl::Status ClaimRoom() {
    sqlite3_file* file = nullptr;
    sqlite3_file* log = nullptr;
    sqlite3_file_control(handle_, "main", SQLITE_FCNTL_FILE_POINTER, &file);
    if (file == nullptr || file->pMethods == nullptr) return absl::OkStatus();  // It is in memory.
    sqlite3_file_control(handle_, "main", SQLITE_FCNTL_JOURNAL_POINTER, &log);
    const int64_t bytes = Integer("PRAGMA page_count").value_or(0) * kPageBytes;
    TEXSYNTH_RETURN_IF_ERROR(status_);
    file_is_full_ =
        !Allocate(file, bytes + kFileHeadroom) && (wrote_in_bulk_ || !Allocate(file, bytes));
    if (file_is_full_) return DiskFullError();
    if (log != nullptr && log->pMethods != nullptr) Allocate(log, kLogRoom);
    return absl::OkStatus();
  }

  int64_t Run(absl::string_view sql, const Parameters& parameters, RowHandler on_row) override {
    sqlite3_stmt* statement = Prepare(sql);
    if (statement == nullptr) return 0;
    int index = 0;
    for (const auto& parameter : parameters) {
      // A null pointer would bind NULL rather than an empty value.
      const auto data = [](absl::string_view view) { return view.empty() ? "" : view.data(); };
      if (const auto* integer = std::get_if<int64_t>(&parameter)) {
        sqlite3_bind_int64(statement, ++index, *integer);
      } else if (const auto* text = std::get_if<absl::string_view>(&parameter)) {
        sqlite3_bind_text(statement, ++index, data(*text), text->size(), SQLITE_STATIC);
      } else {
        const absl::string_view bytes = std::get<Bytes>(parameter).data;
        sqlite3_bind_blob(statement, ++index, data(bytes), bytes.size(), SQLITE_STATIC);
      }
    }
    int code = sqlite3_step(statement);
    for (; code == SQLITE_ROW; code = sqlite3_step(statement)) on_row(SqliteRow(statement));
    if (code != SQLITE_DONE) status_ = Failure(code);
    sqlite3_reset(statement);
    sqlite3_clear_bindings(statement);
    return ok() ? sqlite3_changes64(handle_) : 0;
  }

  sqlite3_stmt* Prepare(absl::string_view sql) {
    if (const auto found = statements_.find(sql); found != statements_.end()) return found->second;
    sqlite3_stmt* statement = nullptr;
    const int code = sqlite3_prepare_v2(handle_, Expand(sql).c_str(), -1, &statement, nullptr);
    if (code != SQLITE_OK) {
      status_ = Failure(code);
      return nullptr;
    }
    return statements_.emplace(sql, statement).first->second;
  }

  absl::Status Failure(int code) const {
    // SQLite does not record the errno of every failed write.
    const auto no_room = [](int cause) {
      return cause == ENOSPC || cause == EDQUOT || cause == EFBIG;
    };
    if (code == SQLITE_FULL ||
        (code == SQLITE_IOERR && (no_room(errno) || no_room(sqlite3_system_errno(handle_))))) {
      return DiskFullError();
    }
    const std::string message = absl::StrCat("SQLite: ", sqlite3_errmsg(handle_));
    if (code == SQLITE_BUSY) return absl::UnavailableError(message);
    if (code == SQLITE_NOMEM) return absl::ResourceExhaustedError(message);
    return absl::InternalError(message);
  }

  sqlite3* handle_ = nullptr;
  // These two describe the latest write.
  bool wrote_in_bulk_ = false;
  bool file_is_full_ = false;
  std::map<std::string, sqlite3_stmt*, std::less<>> statements_;
};

class Sqlite final : public Database {
 public:
  Sqlite(std::string path, std::unique_ptr<Connection> writer)
      : path_(std::move(path)), writer_(std::move(writer)) {
    writer_->OnCommit(ScheduleCheckpoint, this);
  }

  absl::Status Transact(Access access,
                        absl::FunctionRef<absl::Status(Transaction&)> body) override {
    if (access == Access::kRead) return Read(body);
    TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<Event> events, Write(access, body));
    for (const Event& event : events) Publish(event);
    return absl::OkStatus();
  }

  Dialect dialect() const override {
    return {.count_tables = "SELECT count(*) FROM sqlite_schema WHERE name = $1",
            .lock_schema = "SELECT 1",
            .store_chunks_raw = "SELECT 1"};
  }

  bool in_memory() const override { return path_ == kInMemory; }

 private:
  // A checkpoint waits for the disk twice, which the commit that brings it on need not wait for.
  static int ScheduleCheckpoint(void* self, sqlite3*, const char*, int pages) {
    auto& database = *static_cast<Sqlite*>(self);
    if (pages >= kCheckpointPages && !database.checkpointing_.exchange(true)) {
      database.checkpointer_.Post([&database] {
        const Gate::Pass pass(database.writer_gate_);
        database.Checkpoint();
        database.checkpointing_ = false;
      });
    }
    return SQLITE_OK;
  }

  // SQLite before 3.51.3 can corrupt the file if one connection starts a checkpoint while another
  // commits (https://sqlite.org/wal.html#walresetbug). So the writer holds the write lock, which
  // binds other processes too, while a reader checkpoints. A FULL checkpoint would not do: when it
  // cannot get that lock, it goes on without. The caller has passed writer_gate_.
  void Checkpoint() {
    const auto checkpoint = [](Transaction& sql) {
      sql.Execute("PRAGMA wal_checkpoint(PASSIVE)");
      return absl::OkStatus();
    };
    // On failure, the log keeps the data.
    writer_->Write([&](Transaction&) { return Read(checkpoint); }).IgnoreError();
  }

  // With a write-ahead log, readers of a file never wait for its writer.
  absl::Status Read(absl::FunctionRef<absl::Status(Transaction&)> body) {
    if (in_memory()) {
      const Gate::Pass pass(writer_gate_);
      return writer_->Read(body);
    }
    std::unique_ptr<Connection> reader;
    {
      const MutexLock lock(mutex_);
      if (!readers_.empty()) {
        reader = std::move(readers_.back());
        readers_.pop_back();
      }
    }
    if (!reader) {
      TEXSYNTH_ASSIGN_OR_RETURN(reader, Connection::Open(path_));
    }
    const absl::Status status = reader->Read(body);
    const MutexLock lock(mutex_);
    readers_.push_back(std::move(reader));
    return status;
  }

  absl::StatusOr<std::vector<Event>> Write(Access access,
                                           absl::FunctionRef<absl::Status(Transaction&)> body) {
    const Gate::Pass pass(writer_gate_);
    if (!configured_) {
      TEXSYNTH_RETURN_IF_ERROR(writer_->Script(R"(
          PRAGMA page_size = 8192; PRAGMA journal_mode = WAL; PRAGMA foreign_keys = ON;
          PRAGMA journal_size_limit = 67108864; PRAGMA secure_delete = OFF;
          PRAGMA temp_store = MEMORY)"));
      configured_ = true;
    }
    const bool durable = access == Access::kDurable || access == Access::kMigration;
    TEXSYNTH_RETURN_IF_ERROR(
        writer_->Script(durable ? "PRAGMA synchronous = FULL" : "PRAGMA synchronous = NORMAL"));
    for (int tries = 1;; ++tries) {
      absl::StatusOr<std::vector<Event>> events = writer_->Write(body);
      if (events.status() != DiskFullError() || writer_->file_is_full() || in_memory() ||
          tries == kTriesWithFullLog) {
        return events;
      }
      std::this_thread::sleep_for(kTimeForReaders * (tries - 1));
      Checkpoint();
    }
  }

  const std::string path_;
  // First come, first served: the chunks of a large output must not keep a lease from renewal.
  Gate writer_gate_{1};
  const std::unique_ptr<Connection> writer_;
  bool configured_ = false;  // Behind writer_gate_.
  Mutex mutex_;
  std::vector<std::unique_ptr<Connection>> readers_ ABSL_GUARDED_BY(mutex_);
  std::atomic<bool> checkpointing_ = false;
  Executor checkpointer_{1};
};

}  // namespace

absl::StatusOr<std::unique_ptr<Database>> OpenSqlite(const std::string& path) {
  TEXSYNTH_ASSIGN_OR_RETURN(std::unique_ptr<Connection> writer, Connection::Open(path));
  return std::make_unique<Sqlite>(path, std::move(writer));
}

absl::StatusOr<std::unique_ptr<Database>> OpenSqliteInMemory() { return OpenSqlite(kInMemory); }

}  // namespace texsynth::server
