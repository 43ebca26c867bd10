// One connection to PostgreSQL.
#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/runtime/watchdog.h"
#include "server/store/database.h"
#include "server/store/postgres/postgres.h"
#include "server/store/postgres/url.h"

struct pg_conn;
struct pg_result;

namespace texsynth::server {

// For one thread at a time.
class PostgresConnection final : public Transaction {
 public:
  // `target` is libpq's target_session_attrs. `watchdog` must outlive the connection.
  static absl::StatusOr<std::unique_ptr<PostgresConnection>> Open(const LibpqSettings& host,
                                                                  const char* target,
                                                                  const PostgresOptions& options,
                                                                  Watchdog& watchdog);
  PostgresConnection(pg_conn* handle, Watchdog& watchdog);
  ~PostgresConnection();

  // Forgets the failure and the events of the last transaction, and plans that have grown old.
  void Reset();

  // From now on, a statement that takes longer than this breaks the connection.
  void set_timeout(Duration timeout) { timeout_ = timeout; }

  // The same for the next round trip alone.
  void set_next_timeout(Duration timeout) { next_timeout_ = timeout; }

  // Defers the start of a transaction. Statements outside one need none of this.
  void Begin();

  // Sends the deferred statements, and waits for them.
  void Flush();

  // Runs statements that take no parameters, in one round trip, even after a failure.
  void Script(const std::string& sql);

  void Insert(absl::string_view table, const std::vector<Parameters>& rows) override;

  // Waits until notifications come, the connection breaks or `interrupt` can be read.
  std::vector<std::string> AwaitNotifications(int interrupt);

  const absl::Status& status() const { return status_; }
  const std::vector<Event>& events() const { return events_; }
  bool broken() const;
  // Whether it leads to a pooler, so that nothing lasts from one transaction to the next.
  bool pooled() const { return pooled_; }
  // Whether the server accepted writes when the connection was opened.
  bool writable() const { return writable_; }
  // Whether the database has undone the transaction for a reason that another try may escape: for
  // the sake of another, or because a pooler now leads this connection to a standby.
  bool rebuffed() const { return rebuffed_; }
  // Whether the other side has closed it, so that a new connection may do better at once.
  bool hung_up() const { return broken() && !timed_out_; }

 private:
  // A request in libpq's pipeline, whose answer is still to be read.
  struct Awaited {
    DeferredRowHandler on_row;
    // If not empty, the request only prepares this statement.
    std::string prepares;
  };

  int64_t Run(absl::string_view sql, const Parameters& parameters, RowHandler on_row) override;
  void RunLater(absl::string_view sql, const Parameters& parameters,
                DeferredRowHandler&& on_row) override;
  void ConfigureSession(const PostgresOptions& options);
  // Enforces the timeout while it lives.
  Watchdog::Alarm StartTimer();

  // Checks a statement's result, and hands out its rows.
  bool Receive(pg_result* result, RowHandler on_row);
  // Records the first failure, and returns whether `result` is a success.
  bool Check(const pg_result* result);

  pg_conn* const handle_;
  // Our own descriptor of the socket, since libpq may close its own while the watchdog uses it.
  const int socket_;
  Watchdog& watchdog_;
  Duration timeout_{};
  std::optional<Duration> next_timeout_;
  std::vector<Awaited> awaited_;
  // At least the length of those requests.
  size_t pipeline_bytes_ = 0;
  // By the latest statement.
  int64_t rows_changed_ = 0;
  std::atomic<bool> timed_out_ = false;
  // Answers are left that belong to no request.
  bool out_of_step_ = false;
  bool rebuffed_ = false;
  bool pooled_ = true;
  bool writable_ = false;
  // Through a pooler, only a transaction can have timeouts. This statement sets them.
  std::string local_timeouts_;
  // From Begin until Reset.
  bool in_transaction_ = false;
  // The names of the prepared statements, by their text.
  std::map<std::string, std::string, std::less<>> prepared_;
  int64_t names_used_ = 0;
  Clock::time_point planned_ = Clock::now();
  // Since then.
  int64_t transactions_ = 0;
};

}  // namespace texsynth::server
