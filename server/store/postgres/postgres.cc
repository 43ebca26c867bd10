#include "server/store/postgres/postgres.h"

#include <utility>

#include "engine/runtime/status.h"
#include "server/runtime/gate.h"
#include "server/store/postgres/connection.h"
#include "server/store/postgres/listener.h"
#include "server/store/postgres/url.h"

namespace texsynth::server {
namespace {

constexpr int kTries = 3;
// A statement that writes may have gigabytes of chunks to delete, and gets this many times as long
// as one that reads.
constexpr int kWriteTimeoutFactor = 4;
constexpr Duration kMigrationTimeout = std::chrono::hours(24);

class Postgres final : public Database {
 public:
  explicit Postgres(PostgresOptions options)
      : options_(std::move(options)),
        gate_(options_.connections),
        listener_(options_, watchdog_, [this](const Event& event) { Publish(event); }) {}

  absl::Status Transact(Access access,
                        absl::FunctionRef<absl::Status(Transaction&)> body) override {
    const Gate::Pass pass(gate_);
    for (int tries = 1;; ++tries) {
      TEXSYNTH_ASSIGN_OR_RETURN(std::unique_ptr<PostgresConnection> connection, Take());
      // Through a pooler, only a transaction can have a lock timeout.
      const bool begins = access != Access::kRead || connection->pooled();
      if (begins) connection->Script(Begin(access, connection->pooled()));
      connection->set_timeout(StatementTimeout(access));
      absl::Status status = body(*connection);
      if (!connection->ok()) status = connection->status();
      // A failed COMMIT is never repeated: it may have taken effect.
      const bool repeat = !connection->ok() && connection->worth_repeating() && tries < kTries;
      if (begins) {
        connection->Script(status.ok() ? Commit(connection->events()) : "ROLLBACK");
        status.Update(connection->status());
      }
      if (status.ok()) {
        for (const Event& event : connection->events()) Publish(event);
      }
      PutBack(std::move(connection));
      if (!repeat) return status;
    }
  }

  Dialect dialect() const override {
    return {.count_tables =
                "SELECT count(*) FROM pg_tables "
                "WHERE tablename = $1 AND schemaname = current_schema()",
            .lock_schema = "SELECT pg_advisory_xact_lock(hashtext('texsynth'))",
            .store_chunks_raw =
                "ALTER TABLE chunks ALTER data SET STORAGE PLAIN, ALTER file SET STORAGE PLAIN",
            .plpgsql = true};
  }

 private:
  // A connection of our own has the timeouts from its session.
  std::string Begin(Access access, bool pooled) const {
    std::string sql = "BEGIN ISOLATION LEVEL READ COMMITTED";
    if (pooled) sql += SetTimeouts("LOCAL", options_);
    // A replica that starts beside another waits for that one's migration.
    if (access == Access::kMigration) sql += "; SET LOCAL lock_timeout = 30000";
    if (access == Access::kWrite) sql += "; SET LOCAL synchronous_commit = off";
    return sql;
  }

  Duration StatementTimeout(Access access) const {
    if (access == Access::kMigration) return kMigrationTimeout;
    return options_.answer_timeout * (access == Access::kRead ? 1 : kWriteTimeoutFactor);
  }

  // A transaction that notifies holds a lock on the whole cluster until its commit is on disk.
  // Notifying afterwards keeps commits concurrent.
  std::string Commit(const std::vector<Event>& events) const {
    std::string sql = "COMMIT";
    for (const Event& event : events) {
      if (event.kind == Event::Kind::kStarted || event.kind == Event::Kind::kFileDeleted) continue;
      absl::StrAppend(&sql, "; ", listener_.Notify(event));
    }
    return sql;
  }

  absl::StatusOr<std::unique_ptr<PostgresConnection>> Take() {
    {
      const MutexLock lock(mutex_);
      if (!idle_.empty()) {
        std::unique_ptr<PostgresConnection> connection = std::move(idle_.back());
        idle_.pop_back();
        return connection;
      }
    }
    return PostgresConnection::Open(options_, watchdog_);
  }

  void PutBack(std::unique_ptr<PostgresConnection> connection) {
    const bool failed = connection->broken() || absl::IsUnavailable(connection->status());
    connection->set_timeout(options_.answer_timeout);
    if (!failed) connection->Reset();
    const MutexLock lock(mutex_);
    // After a restart or a failover the other connections are no better than this one.
    if (failed) return idle_.clear();
    idle_.push_back(std::move(connection));
  }

  const PostgresOptions options_;
  Watchdog watchdog_;
  Gate gate_;
  Mutex mutex_;
  std::vector<std::unique_ptr<PostgresConnection>> idle_ ABSL_GUARDED_BY(mutex_);
  Listener listener_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Database>> OpenPostgres(const PostgresOptions& options) {
  TEXSYNTH_RETURN_IF_ERROR(CheckPostgresUrl(options.url));
  return std::make_unique<Postgres>(options);
}

}  // namespace texsynth::server
