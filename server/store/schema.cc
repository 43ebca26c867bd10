#include "server/store/schema.h"

#include "engine/runtime/status.h"

namespace texsynth::server {
namespace {

absl::StatusOr<int64_t> ReadVersion(Transaction& transaction, const Database::Dialect& dialect,
                                    int64_t newest) {
  if (transaction.Integer(dialect.count_tables, {"texsynth_schema"}).value_or(0) == 0) return 0;
  const int64_t version = transaction.Integer("SELECT version FROM texsynth_schema").value_or(0);
  if (version <= newest) return version;
  return absl::FailedPreconditionError(absl::StrCat(
      "the store has schema version ", version, ", but this texsynthd knows only up to ", newest,
      "; run a newer texsynthd, or give it another store"));
}

}  // namespace

// Times are microseconds since 1970 on the database's clock. States are JobState's numbers, spelled
// out in statements so that the partial indexes apply.
std::vector<Migration> Migrations(const Database::Dialect& dialect) {
  return {{
      // A submission locks its tenant's row, which makes the queue's bound exact.
      "CREATE TABLE tenants (name TEXT PRIMARY KEY)",
      "CREATE TABLE settings (name TEXT PRIMARY KEY, value BIGINT NOT NULL)",

      // No index covers what a progress report changes, so PostgreSQL updates such rows in place.
      R"(CREATE TABLE jobs (
           seq {serial},
           id TEXT NOT NULL UNIQUE,
           tenant TEXT NOT NULL,
           request_id TEXT,
           state BIGINT NOT NULL,
           version BIGINT NOT NULL DEFAULT 1,
           priority BIGINT NOT NULL,
           method TEXT NOT NULL,
           memory BIGINT NOT NULL,
           time_limit BIGINT NOT NULL,
           storage_quota BIGINT NOT NULL,
           attempt BIGINT NOT NULL DEFAULT 0,
           losses BIGINT NOT NULL DEFAULT 0,
           lease_end BIGINT,
           stage TEXT,
           millionths BIGINT,
           preview_version BIGINT,
           cached BIGINT NOT NULL DEFAULT 0,
           error_code BIGINT,
           error_message TEXT,
           created BIGINT NOT NULL,
           started BIGINT,
           ended BIGINT,
           recipe_digest TEXT NOT NULL,
           cache_key TEXT,
           summary {bytes} NOT NULL,
           recipe {bytes} NOT NULL,
           outcome {bytes}))",
      "CREATE INDEX jobs_in_line ON jobs (state, tenant, priority DESC, seq) WHERE state = 1",
      // Without the queued jobs, or a planner whose statistics predate a burst would use it to sort
      // the whole queue for each claim. Spelled so that SQLite sees when it applies.
      R"(CREATE INDEX jobs_by_state ON jobs (state, tenant, seq)
         WHERE state = 2 OR state = 3 OR state = 4 OR state = 5)",
      "CREATE INDEX jobs_by_tenant ON jobs (tenant, seq)",
      "CREATE INDEX jobs_by_start ON jobs (tenant, started) WHERE started IS NOT NULL",
      "CREATE INDEX jobs_by_end ON jobs (ended) WHERE ended IS NOT NULL",
      "CREATE INDEX jobs_by_cache_key ON jobs (cache_key, tenant) WHERE cache_key IS NOT NULL",
      R"(CREATE UNIQUE INDEX jobs_by_request ON jobs (request_id, tenant)
         WHERE request_id IS NOT NULL)",

      R"(CREATE TABLE labels (
           job BIGINT NOT NULL REFERENCES jobs (seq) ON DELETE CASCADE,
           name TEXT NOT NULL,
           value TEXT NOT NULL,
           PRIMARY KEY (job, name)))",
      "CREATE INDEX labels_by_value ON labels (name, value, job)",
      R"(CREATE TABLE previews (
           job BIGINT PRIMARY KEY REFERENCES jobs (seq) ON DELETE CASCADE,
           png {bytes} NOT NULL))",

      // A file has no digest until it is whole. It goes once it is past keep_until and no job
      // uses it.
      R"(CREATE TABLE files (
           id TEXT PRIMARY KEY,
           tenant TEXT NOT NULL,
           digest TEXT,
           size BIGINT NOT NULL,
           keep_until BIGINT NOT NULL))",
      "CREATE INDEX files_by_digest ON files (tenant, digest, size)",
      // No foreign key, whose check would cost as much as storing the row.
      R"(CREATE TABLE chunks (
           file TEXT NOT NULL,
           start BIGINT NOT NULL,
           data {bytes} NOT NULL,
           PRIMARY KEY (file, start)))",
      dialect.store_chunks_raw,
      R"(CREATE TABLE job_files (
           job BIGINT NOT NULL REFERENCES jobs (seq) ON DELETE CASCADE,
           is_output BIGINT NOT NULL,
           slot BIGINT NOT NULL,
           file TEXT NOT NULL REFERENCES files (id),
           PRIMARY KEY (job, is_output, slot)))",
      "CREATE INDEX job_files_by_file ON job_files (file)",
  }};
}

absl::Status Migrate(Database& database, const std::vector<Migration>& migrations) {
  const Database::Dialect dialect = database.dialect();
  const auto newest = static_cast<int64_t>(migrations.size());
  int64_t version = 0;
  TEXSYNTH_RETURN_IF_ERROR(database.Transact(Database::Access::kRead, [&](Transaction& sql) {
    TEXSYNTH_ASSIGN_OR_RETURN(version, ReadVersion(sql, dialect, newest));
    return absl::OkStatus();
  }));
  if (version == newest) return absl::OkStatus();

  return database.Transact(Database::Access::kMigration, [&](Transaction& sql) {
    sql.Execute(dialect.lock_schema);
    // Another replica may have come first.
    TEXSYNTH_ASSIGN_OR_RETURN(version, ReadVersion(sql, dialect, newest));
    if (version == 0) {
      sql.Execute("CREATE TABLE texsynth_schema (version BIGINT NOT NULL)");
      sql.Execute("INSERT INTO texsynth_schema VALUES (0)");
    }
    for (; version < newest; ++version) {
      for (const std::string& statement : migrations[version]) sql.Execute(statement);
    }
    sql.Execute("UPDATE texsynth_schema SET version = $1", {newest});
    return absl::OkStatus();
  });
}

}  // namespace texsynth::server
