#include "server/store/postgres/postgres.h"

#include <atomic>
#include <map>
#include <utility>

#include "engine/runtime/status.h"
#include "server/runtime/gate.h"
#include "server/store/postgres/connector.h"
#include "server/store/postgres/listener.h"
#include "server/store/postgres/url.h"

namespace texsynth::server {
namespace {

constexpr int kTries = 3;
// After its first round trip, a transaction that writes may have gigabytes of chunks to delete, and
// gets this many times as long as one that reads.
constexpr int kWriteTimeoutFactor = 4;
constexpr Duration kMigrationTimeout = std::chrono::hours(24);

class Postgres final : public Database {
 public:
  explicit Postgres(PostgresOptions options)
      : options_(std::move(options)),
        gate_(options_.connections),
        listener_(connector_, [this](const Event& event) { Publish(event); }) {}

  absl::Status Transact(Access access,
                        absl::FunctionRef<absl::Status(Transaction&)> body) override {
    const Gate::Pass pass(gate_);
    for (int tries = 1;; ++tries) {
      TEXSYNTH_ASSIGN_OR_RETURN(Numbered taken, Take());
      PostgresConnection* const connection = taken.second.get();
      const bool begins = access != Access::kRead;
      if (begins) Begin(*connection, access);
      absl::Status status = body(*connection);
      const bool commits = begins && status.ok() && connection->ok();
      if (commits) Commit(*connection);
      connection->Flush();
      if (!connection->ok()) status = connection->status();
      // A COMMIT that got no answer is never repeated: it may have taken effect.
      const bool repeat = !connection->ok() && tries < kTries &&
                          (connection->rebuffed() || (connection->hung_up() && !commits));
      if (begins && !status.ok()) connection->Script("ROLLBACK");
      if (status.ok()) {
        for (const Event& event : connection->events()) Publish(event);
      }
      PutBack(std::move(taken));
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
  // In the order of opening.
  using Numbered = std::pair<int64_t, std::unique_ptr<PostgresConnection>>;

  void Begin(PostgresConnection& connection, Access access) const {
    connection.Begin();
    connection.set_next_timeout(options_.answer_timeout);
    if (access == Access::kWrite) connection.Defer("SET LOCAL synchronous_commit = off", {});
    // A replica that starts beside another waits for that one's migration.
    if (access == Access::kMigration) connection.Execute("SET LOCAL lock_timeout = 30000");
    connection.set_timeout(StatementTimeout(access));
  }

  Duration StatementTimeout(Access access) const {
    if (access == Access::kMigration) return kMigrationTimeout;
    return options_.answer_timeout * (access == Access::kRead ? 1 : kWriteTimeoutFactor);
  }

  // A transaction that notifies holds a lock on the whole cluster until its commit is on disk.
  // Notifying afterwards keeps commits concurrent.
  void Commit(PostgresConnection& connection) const {
    connection.Defer("COMMIT", {});
    // A copy, since a long pipeline is sent early, and its rows may bring more events.
    const std::vector<Event> events = connection.events();
    for (const Event& event : events) {
      if (event.kind == Event::Kind::kStarted || event.kind == Event::Kind::kFileDeleted) continue;
      listener_.Notify(connection, event);
    }
  }

  // The oldest, so that most work goes to few backends, whose plans and caches are warm.
  absl::StatusOr<Numbered> Take() {
    {
      const MutexLock lock(mutex_);
      if (!idle_.empty()) {
        auto oldest = idle_.extract(idle_.begin());
        return Numbered(oldest.key(), std::move(oldest.mapped()));
      }
    }
    TEXSYNTH_ASSIGN_OR_RETURN(auto connection, connector_.Connect());
    return Numbered(opened_++, std::move(connection));
  }

  void PutBack(Numbered taken) {
    PostgresConnection* const connection = taken.second.get();
    const bool failed = connection->broken() || absl::IsUnavailable(connection->status());
    connection->set_timeout(options_.answer_timeout);
    if (!failed) connection->Reset();
    const MutexLock lock(mutex_);
    // After a restart or a failover the other connections are no better than this one.
    if (failed) return idle_.clear();
    idle_.insert(std::move(taken));
  }

  const PostgresOptions options_;
  Connector connector_{options_};
  Gate gate_;
  Mutex mutex_;
  std::map<int64_t, std::unique_ptr<PostgresConnection>> idle_ ABSL_GUARDED_BY(mutex_);
  std::atomic<int64_t> opened_ = 0;
  Listener listener_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Database>> OpenPostgres(const PostgresOptions& options) {
  TEXSYNTH_RETURN_IF_ERROR(CheckPostgresUrl(options.url));
  return std::make_unique<Postgres>(options);
}

}  // namespace texsynth::server
