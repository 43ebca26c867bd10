// The little that the store asks of a SQL database, so that its logic is written once.
//
// Statements are in the SQL that SQLite and PostgreSQL share, with parameters $1, $2 and so on.
// Each database expands these words where the two differ:
//   {now}          its own clock, in microseconds since 1970
//   {lock}         after a SELECT: lock the rows until the transaction ends
//   {lock_or_skip} the same, passing over rows that others have locked
//   {keep}         after a SELECT: keep the rows from being deleted, but let others keep them too
//   {in_list}      "is one of the comma-separated hex strings in $1"
//   {serial}       the type of a primary key that counts up
//   {bytes}        the type of binary data
#pragma once

#include <cstdint>
#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "server/runtime/mutex.h"

namespace texsynth::server {

struct JobRecord;

struct Bytes {
  absl::string_view data;
};
using Parameters = std::vector<std::variant<int64_t, absl::string_view, Bytes>>;

// Valid during the callback that receives it. NULL reads as 0 or as empty.
class Row {
 public:
  virtual int64_t Integer(int column) const = 0;
  // Text or binary data.
  virtual absl::string_view View(int column) const = 0;
  std::string String(int column) const { return static_cast<std::string>(View(column)); }

 protected:
  ~Row() = default;
};

// A wake-up: something has happened to a job, or to a file. One from another process may get lost,
// so poll too.
struct Event {
  enum class Kind : char {
    kQueued = 'q',
    kChanged = 'c',
    kStopped = 's',
    // These two stay in their process, not being worth waking every replica.
    kStarted = 'r',
    kFileDeleted = 'f',
    // Has no id, and stands in for other processes' events while those are too many.
    kPoll = 'p',
  };
  Kind kind;
  // Of the job or the file.
  std::string id;
  // The job, if it has just succeeded in this process, which spares its watchers a read.
  std::shared_ptr<const JobRecord> success;
};

// The statements of one transaction. After one has failed the rest do nothing and find nothing,
// and Database::Transact returns that failure whatever its body returns.
class Transaction {
 public:
  using RowHandler = absl::FunctionRef<void(const Row&)>;
  using DeferredRowHandler = std::function<void(const Row&)>;

  void Query(absl::string_view sql, const Parameters& parameters, RowHandler on_row);
  // Returns how many rows changed.
  int64_t Execute(absl::string_view sql, const Parameters& parameters = {});
  // The first column of the first row.
  std::optional<int64_t> Integer(absl::string_view sql, const Parameters& parameters = {});

  // The first column of each row.
  std::vector<std::string> Strings(absl::string_view sql, const Parameters& parameters = {});

  // Like Query, but saves a round trip: the statement may travel with the next one that is not
  // deferred, or with the commit. It still runs in its turn. With the commit, `on_row` is called
  // after the transaction's body has returned, and what it announces stays in this process.
  void Defer(absl::string_view sql, const Parameters& parameters,
             DeferredRowHandler on_row = nullptr);

  // Adds rows, each with a value for every column, in the quickest way that the database has.
  virtual void Insert(absl::string_view table, const std::vector<Parameters>& rows) = 0;

  // Tells subscribers, if the transaction commits.
  void Announce(Event::Kind kind, absl::string_view id,
                std::shared_ptr<const JobRecord> success = nullptr);

  bool ok() const { return status_.ok(); }

 protected:
  ~Transaction() = default;

  // Returns how many rows changed, or sets `status_`.
  virtual int64_t Run(absl::string_view sql, const Parameters& parameters, RowHandler on_row) = 0;
  // By default, runs it at once. `on_row` is not null.
  virtual void RunLater(absl::string_view sql, const Parameters& parameters,
                        DeferredRowHandler&& on_row) {
    Run(sql, parameters, on_row);
  }

  absl::Status status_;
  std::vector<Event> events_;
};

// Thread-safe. UNAVAILABLE is a failure that may pass, RESOURCE_EXHAUSTED a full disk.
class Database {
 public:
  enum class Access {
    kRead,       // Each statement sees what was committed when it began.
    kWrite,      // Survives the death of this process, but perhaps not a crash of the database.
    kFinal,      // Is undone, if at all, only by a power cut that also ends every replica.
    kDurable,    // On disk, with every earlier write, before Transact returns.
    kMigration,  // Durable, and its statements may take any time.
  };

  // Statements that only the schema needs.
  struct Dialect {
    // Counts the tables named $1.
    const char* count_tables;
    // Keeps other migrations out until the transaction ends.
    const char* lock_schema;
    // Keeps a row of chunks in one piece, uncompressed.
    const char* store_chunks_raw;
    // Whether a trigger calls a function in PL/pgSQL, rather than having a body of its own.
    bool plpgsql = false;
  };

  // Delivers events while it lives. `handler` must be quick and must not call the database.
  class Subscription {
   public:
    using Handler = std::function<void(const Event&)>;
    Subscription(Database& database, Handler handler);
    Subscription(const Subscription&) = delete;
    Subscription& operator=(const Subscription&) = delete;
    ~Subscription();

   private:
    Database& database_;
    std::list<Handler>::iterator entry_;
  };

  virtual ~Database() = default;

  // Commits if `body` returns OK, and otherwise rolls back. After a deadlock, on a broken
  // connection or with a full log, `body` may run again, so it must not add to the results of an
  // earlier run.
  virtual absl::Status Transact(Access access,
                                absl::FunctionRef<absl::Status(Transaction&)> body) = 0;

  virtual Dialect dialect() const = 0;

  // Whether it ends with this object, so that nobody else can read it.
  virtual bool in_memory() const { return false; }

 protected:
  void Publish(const Event& event);

 private:
  Mutex subscribers_mutex_;
  std::list<Subscription::Handler> subscribers_ ABSL_GUARDED_BY(subscribers_mutex_);
};

absl::Status DiskFullError();

}  // namespace texsynth::server
