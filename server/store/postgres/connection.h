// One connection to PostgreSQL.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/store/database.h"
#include "server/store/postgres/postgres.h"

struct pg_conn;
struct pg_result;

namespace texsynth::server {

// Refuses a URL that libpq would answer with an error that quotes some of its password.
absl::Status CheckPostgresUrl(const std::string& url);

// For one thread at a time.
class PostgresConnection final : public Transaction {
 public:
  static absl::StatusOr<std::unique_ptr<PostgresConnection>> Open(const PostgresOptions& options);
  explicit PostgresConnection(pg_conn* handle) : handle_(handle) {}
  ~PostgresConnection();

  // Forgets the failure and the events of the last transaction, and plans that have grown old.
  void Reset();

  // Runs statements that take no parameters, in one round trip, even after a failure.
  void Script(const std::string& sql);

  void Insert(absl::string_view table, const std::vector<Parameters>& rows) override;

  // Waits until notifications come, the connection breaks or `interrupt` can be read.
  std::vector<std::string> AwaitNotifications(int interrupt);

  const absl::Status& status() const { return status_; }
  const std::vector<Event>& events() const { return events_; }
  bool broken() const;
  // Whether the failure is one that running the transaction again at once may cure.
  bool worth_repeating() const { return deadlocked_ || broken(); }

 private:
  int64_t Run(absl::string_view sql, const Parameters& parameters, RowHandler on_row) override;
  // Makes the connection keep its statements prepared, unless it leads to a pooler.
  void TryKeepingPlans();

  // Records the first failure, and returns whether `result` is a success.
  bool Check(const pg_result* result);

  pg_conn* const handle_;
  bool deadlocked_ = false;
  bool keeps_plans_ = false;
  // The names of the prepared statements, by their text.
  std::map<std::string, std::string, std::less<>> prepared_;
  Clock::time_point planned_ = Clock::now();
};

}  // namespace texsynth::server
