// One connection to PostgreSQL.
#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/runtime/watchdog.h"
#include "server/store/database.h"
#include "server/store/postgres/postgres.h"

struct pg_conn;
struct pg_result;

namespace texsynth::server {

// Statements to append to others, which set the database's own timeouts for "SESSION" or "LOCAL".
std::string SetTimeouts(const char* scope, const PostgresOptions& options);

// For one thread at a time.
class PostgresConnection final : public Transaction {
 public:
  // `watchdog` must outlive the connection.
  static absl::StatusOr<std::unique_ptr<PostgresConnection>> Open(const PostgresOptions& options,
                                                                  Watchdog& watchdog);
  PostgresConnection(pg_conn* handle, Watchdog& watchdog);
  ~PostgresConnection();

  // Forgets the failure and the events of the last transaction, and plans that have grown old.
  void Reset();

  // From now on, a statement that takes longer than this breaks the connection.
  void set_timeout(Duration timeout) { timeout_ = timeout; }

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
  // Whether the failure is one that running the transaction again at once may cure.
  bool worth_repeating() const { return deadlocked_ || (broken() && !timed_out_); }

 private:
  int64_t Run(absl::string_view sql, const Parameters& parameters, RowHandler on_row) override;
  void ConfigureSession(const PostgresOptions& options);
  // Enforces the timeout while it lives.
  Watchdog::Alarm StartTimer();

  // Records the first failure, and returns whether `result` is a success.
  bool Check(const pg_result* result);

  pg_conn* const handle_;
  // Our own descriptor of the socket, since libpq may close its own while the watchdog uses it.
  const int socket_;
  Watchdog& watchdog_;
  Duration timeout_{};
  std::atomic<bool> timed_out_ = false;
  bool deadlocked_ = false;
  bool pooled_ = true;
  // The names of the prepared statements, by their text.
  std::map<std::string, std::string, std::less<>> prepared_;
  Clock::time_point planned_ = Clock::now();
  // Since then.
  int64_t transactions_ = 0;
};

}  // namespace texsynth::server
