#include "server/store/schema.h"

#include <string>

#include "engine/runtime/status.h"
#include "server/runtime/text.h"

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

// Times are microseconds since 1970 on the database's clock. States are JobState's numbers, spelled
// out in statements so that the partial indexes apply.
Migration JobsAndChunks(const Database::Dialect& dialect) {
  return {
      // Near the queue's bound, a submission locks its tenant's row.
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
  };
}

// Triggers keep `stored_bytes`, `chunks` and `trash` in step with `files`, whoever writes to that.
Migration FileTriggers(const Database::Dialect& dialect) {
  // In PostgreSQL a tenant has several rows, so that its writers seldom wait for each other.
  const auto add = [&](const char* row, const char* bytes) {
    return absl::StrCat("INSERT INTO stored_bytes VALUES (", row, ".tenant, ",
                        dialect.plpgsql ? "pg_backend_pid() % 32" : "0", ", ", bytes,
                        ") ON CONFLICT (tenant, shard) ",
                        "DO UPDATE SET bytes = stored_bytes.bytes + excluded.bytes;");
  };
  // Chunks go at once, which needs no new row and so works on a full disk.
  const std::string chunks = "DELETE FROM chunks WHERE file = OLD.id;";
  const std::string trash =
      "INSERT INTO trash SELECT OLD.id, OLD.location, 0 WHERE OLD.location <> '';";
  const std::string dispose = dialect.plpgsql ? absl::StrCat("IF OLD.location = '' THEN ", chunks,
                                                             " ELSE ", trash, " END IF;")
                                              : chunks + trash;
  const struct {
    const char* name;
    const char* event;
    std::string body;
  } triggers[] = {{"file_added", "INSERT", add("NEW", "NEW.size")},
                  {"file_grown", "UPDATE OF size", add("NEW", "NEW.size - OLD.size")},
                  {"file_deleted", "DELETE", dispose + add("OLD", "-OLD.size")}};
  Migration statements;
  for (const auto& [name, event, body] : triggers) {
    std::string action = absl::StrCat("BEGIN ", body, " END");
    if (dialect.plpgsql) {
      statements.push_back(absl::StrCat("CREATE FUNCTION ", name, "() RETURNS trigger ",
                                        "LANGUAGE plpgsql AS $$BEGIN ", body,
                                        " RETURN NULL; END$$"));
      action = absl::StrCat("EXECUTE FUNCTION ", name, "()");
    }
    statements.push_back(
        absl::StrCat("CREATE TRIGGER ", name, " AFTER ", event, " ON files FOR EACH ROW ", action));
  }
  return statements;
}

// It only adds, so replicas of release 0.1.0 that are running go on until a rollout ends them.
Migration LocationsAndWorkers(const Database::Dialect& dialect) {
  Migration statements = {
      // Empty for a file in chunks.
      "ALTER TABLE files ADD location TEXT NOT NULL DEFAULT ''",
      // A file with a keep_until of 0 is an output, and now goes with its last job. Those that have
      // lost theirs already are left to expire.
      R"(UPDATE files SET keep_until = 1 WHERE keep_until = 0
         AND NOT EXISTS (SELECT 1 FROM job_files WHERE file = files.id))",
      "CREATE INDEX files_that_expire ON files (tenant, digest) WHERE keep_until > 0",
      absl::StrCat("INSERT INTO settings VALUES ('store_id', ",
                   std::stoll(RandomHex(12), nullptr, 16), ")"),

      // Deleted files whose bytes are still to go.
      "CREATE TABLE trash (id TEXT PRIMARY KEY, location TEXT NOT NULL, due BIGINT NOT NULL)",
      "CREATE INDEX trash_by_due ON trash (due)",
      // It keeps its pages when it is empty, for the day that the disk is full.
      dialect.plpgsql ? "ALTER TABLE trash SET (vacuum_truncate = off)" : "SELECT 1",
      // A tenant's rows add up to the sizes of its files.
      R"(CREATE TABLE stored_bytes (
           tenant TEXT NOT NULL,
           shard BIGINT NOT NULL,
           bytes BIGINT NOT NULL,
           PRIMARY KEY (tenant, shard)))",
      "INSERT INTO stored_bytes SELECT tenant, 0, sum(size) FROM files GROUP BY tenant",

      R"(CREATE TABLE workers (
           id TEXT PRIMARY KEY,
           memory_budget BIGINT NOT NULL,
           seen BIGINT NOT NULL,
           due BIGINT NOT NULL,
           absences BIGINT NOT NULL))",
      "CREATE INDEX workers_by_budget ON workers (memory_budget)",
      "INSERT INTO workers SELECT '', value, 0, 0, 3 FROM settings WHERE name = 'worker_budget'",
  };
  for (std::string& statement : FileTriggers(dialect)) statements.push_back(std::move(statement));
  return statements;
}

}  // namespace

std::vector<Migration> Migrations(const Database::Dialect& dialect) {
  return {JobsAndChunks(dialect), LocationsAndWorkers(dialect)};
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
