#include "server/store/job_queue.h"

#include <algorithm>
#include <cmath>
#include <memory>

#include "absl/strings/str_join.h"
#include "engine/runtime/status.h"
#include "server/runtime/text.h"
#include "server/store/chunk_storage.h"
#include "server/store/damage.h"
#include "server/store/file_store.h"
#include "server/store/job_store.h"
#include "server/store/roster.h"
#include "server/store/usage.h"

namespace texsynth::server {
namespace {

using Access = Database::Access;

// A job that kills its process takes its neighbours along. After this many losses a job runs
// alone, so that only the culprit goes on to fail.
constexpr int64_t kLossesBeforeIsolation = 2;

// A statement that applies `changes`, whose parameters start at $4, if the claim still holds.
std::string UpdateIfHeld(absl::string_view changes, absl::string_view returning) {
  return absl::StrCat("UPDATE jobs SET ", changes,
                      " WHERE seq = $1 AND attempt = $2 AND started = $3 AND state = 2 RETURNING ",
                      returning);
}

Parameters WithClaim(const Claim& claim, Parameters rest) {
  rest.insert(rest.begin(), {claim.seq, claim.attempt, claim.started.count()});
  return rest;
}

void DropPreview(Transaction& sql, const Claim& claim, int64_t preview_version) {
  if (preview_version != 0) sql.Defer("DELETE FROM previews WHERE job = $1", {claim.seq});
}

// Makes an attempt's last change, and announces it.
absl::StatusOr<bool> EndAttempt(Database& database, Access access, const Claim& claim,
                                absl::string_view changes, const Parameters& parameters,
                                Event::Kind kind) {
  std::optional<int64_t> preview_version;
  TEXSYNTH_RETURN_IF_ERROR(database.Transact(access, [&](Transaction& sql) {
    preview_version =
        sql.Integer(UpdateIfHeld(changes, "preview_version"), WithClaim(claim, parameters));
    if (!preview_version) return absl::OkStatus();
    DropPreview(sql, claim, *preview_version);
    sql.Announce(kind, claim.id);
    return absl::OkStatus();
  }));
  return preview_version.has_value();
}

// For the first in a tenant's line, of the jobs within a budget of $1.
std::string FirstInLine(absl::string_view column, absl::string_view tenant) {
  return absl::StrCat("SELECT ", column, " FROM jobs WHERE state = 1 AND tenant = ", tenant,
                      " AND memory <= $1 ORDER BY priority DESC, seq LIMIT 1");
}

// What a job reserves of a budget of $1.
std::string Reservation() {
  return absl::StrCat("CASE WHEN losses < ", kLossesBeforeIsolation, " THEN memory ELSE $1 END");
}

// The tenants that have a job within `budget`, in the order of their turns, up to one whose next
// job needs more than is `free`.
std::vector<std::string> TenantsToServe(Transaction& sql, int64_t budget, int64_t free) {
  const std::string waiting = absl::StrCat(
      "SELECT name, reservation FROM (SELECT name, (", FirstInLine(Reservation(), "name"),
      // The limit keeps a planner from running the inner query twice.
      ") AS reservation FROM tenants LIMIT 1000000000) t WHERE reservation IS NOT NULL");
  std::vector<std::string> tenants;
  size_t servable = 0;
  const auto add = [&](const Row& row) {
    if (servable == tenants.size() && row.Integer(1) <= free) ++servable;
    tenants.push_back(row.String(0));
  };
  sql.Query(waiting, {budget}, add);
  if (tenants.size() > 1) {
    tenants.clear();
    servable = 0;
    sql.Query(absl::StrCat(waiting, R"(
                ORDER BY (SELECT count(*) FROM jobs WHERE state = 2 AND tenant = name),
                  coalesce((SELECT max(started) FROM jobs
                            WHERE tenant = name AND started IS NOT NULL), 0))"),
              {budget}, add);
  }
  tenants.resize(servable);
  return tenants;
}

// The claim gets its inputs with the commit.
void Start(Transaction& sql, const std::string& tenant, Duration lease, int64_t budget,
           int64_t free, std::optional<Claim>& claim) {
  sql.Query(absl::StrCat(R"(UPDATE jobs SET state = 2, attempt = attempt + 1, version = version + 1,
                              started = {now}, lease_end = {now} + $4, stage = 'starting'
                            WHERE seq = ()",
                         FirstInLine("seq", "$2"), " {lock_or_skip}) AND ", Reservation(),
                         R"( <= $3 RETURNING seq, id, attempt, storage_quota, method, memory,
                              time_limit, started - created, summary, recipe, )",
                         Reservation(), ", started"),
            {budget, tenant, free, lease.count()}, [&](const Row& row) {
              claim = {.seq = row.Integer(0),
                       .id = row.String(1),
                       .attempt = row.Integer(2),
                       .tenant = {.name = tenant, .max_stored_bytes = row.Integer(3)},
                       .method = row.String(4),
                       .memory = row.Integer(5),
                       .reservation = row.Integer(10),
                       .time_limit = Duration(row.Integer(6)),
                       .started = Duration(row.Integer(11)),
                       .waited = Duration(row.Integer(7)),
                       .summary = row.String(8),
                       .recipe = row.String(9)};
            });
  if (!claim) return;
  sql.Defer(absl::StrCat("SELECT ", kFileColumns, R"( FROM job_files JOIN files ON id = file
                         WHERE job = $1 AND is_output = 0 ORDER BY slot)"),
            {claim->seq}, [&claim](const Row& row) { claim->inputs.push_back(ToFile(row)); });
  sql.Defer("SELECT tenant FROM jobs WHERE state = 1 ORDER BY tenant LIMIT 1", {},
            [&claim](const Row&) { claim->left_others = true; });
  sql.Announce(Event::Kind::kStarted, claim->id);
}

}  // namespace

absl::StatusOr<std::optional<Claim>> JobQueue::ClaimNext(Duration lease, int64_t budget,
                                                         int64_t free) {
  // An idle worker's poll costs this one read.
  std::vector<std::string> tenants;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kRead, [&](Transaction& sql) {
    tenants = TenantsToServe(sql, budget, free);
    return absl::OkStatus();
  }));
  std::optional<Claim> claim;
  if (tenants.empty()) return claim;

  // Need not be durable: if a crash of the database undoes it, the job merely starts over.
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kWrite, [&](Transaction& sql) {
    claim.reset();
    for (size_t i = 0; i < tenants.size() && !claim; ++i) {
      Start(sql, tenants[i], lease, budget, free, claim);
    }
    return absl::OkStatus();
  }));
  return claim;
}

absl::StatusOr<bool> JobQueue::Renew(const Claim& claim, Duration lease,
                                     const std::optional<Progress>& progress,
                                     absl::string_view preview) {
  std::string changes = "lease_end = {now} + $4";
  Parameters parameters = WithClaim(claim, {lease.count()});
  if (progress) {
    absl::StrAppend(&changes, ", stage = $5, millionths = $6, version = version + 1",
                    preview.empty() ? "" : ", preview_version = version + 1");
    parameters.insert(parameters.end(),
                      {progress->stage, int64_t{std::llround(progress->fraction * 1e6)}});
  }
  bool held = false;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kWrite, [&](Transaction& sql) {
    held = false;
    sql.Defer(UpdateIfHeld(changes, "1"), parameters, [&](const Row&) { held = true; });
    if (!progress) return absl::OkStatus();
    if (!preview.empty()) {
      sql.Defer(R"(INSERT INTO previews SELECT seq, $4 FROM jobs
                   WHERE seq = $1 AND attempt = $2 AND started = $3 AND state = 2
                   ON CONFLICT (job) DO UPDATE SET png = excluded.png)",
                WithClaim(claim, {Bytes{preview}}));
    }
    sql.Announce(Event::Kind::kChanged, claim.id);  // Harmless if the job is no longer held.
    return absl::OkStatus();
  }));
  return held;
}

absl::StatusOr<bool> JobQueue::Succeed(const Claim& claim, const Success& success) {
  int64_t bytes = 0;
  for (const StoredFile& file : success.outputs) bytes += file.size;
  std::shared_ptr<JobRecord> job;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kFinal, [&](Transaction& sql) {
    job.reset();
    const DamagedTwins damaged(sql, claim.tenant.name, success.outputs);
    sql.Query(UpdateIfHeld(R"(state = 3, ended = {now}, version = version + 1, stage = NULL,
                              millionths = 1000000, outcome = $4, cache_key = $5)",
                           JobColumns()),
              WithClaim(claim, {Bytes{success.outcome}, success.cache_key}),
              [&](const Row& row) { job = std::make_shared<JobRecord>(ToRecord(row)); });
    if (!job) return absl::OkStatus();
    TEXSYNTH_RETURN_IF_ERROR(CheckStorageQuota(sql, claim.tenant, bytes));
    for (int64_t slot = 0; slot < std::ssize(success.outputs); ++slot) {
      const StoredFile& file = success.outputs[slot];
      if (file.location.empty() && !HasLastChunk(sql, file.id, file.size)) return FileLostError();
      // With a keep_until of 0, only its jobs keep it.
      sql.Defer("INSERT INTO files VALUES ($1, $2, $3, $4, 0, $5)",
                {file.id, claim.tenant.name, file.digest, file.size, file.location});
      sql.Defer("INSERT INTO job_files VALUES ($1, 1, $2, $3)", {claim.seq, slot, file.id});
    }
    // The newest result replaces the cache's entry, so that bypassing the cache also repairs it.
    sql.Defer(R"(UPDATE jobs SET cache_key = NULL
                 WHERE cache_key = NULLIF($1, '') AND tenant = $2 AND seq <> $3)",
              {success.cache_key, claim.tenant.name, claim.seq});
    damaged.Replace(sql);
    DropPreview(sql, claim, job->preview_version);
    job->outputs = success.outputs;
    sql.Announce(Event::Kind::kChanged, claim.id, job);
    return absl::OkStatus();
  }));
  return job != nullptr;
}

absl::StatusOr<bool> JobQueue::Fail(const Claim& claim, const absl::Status& error) {
  const std::string message = Printable(error.message());
  return EndAttempt(
      database_, Access::kFinal, claim,
      "state = 4, ended = {now}, version = version + 1, error_code = $4, error_message = $5",
      {int64_t{error.raw_code()}, message}, Event::Kind::kChanged);
}

absl::StatusOr<bool> JobQueue::HandBack(const Claim& claim) {
  return EndAttempt(database_, Access::kWrite, claim,
                    "state = 1, version = version + 1, stage = NULL, millionths = NULL", {},
                    Event::Kind::kQueued);
}

absl::StatusOr<Duration> JobQueue::TimeUntilOverdue() {
  Duration time = Duration::max();
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kRead, [&](Transaction& sql) {
    sql.Query(absl::StrCat("SELECT due - {now} FROM (SELECT min(lease_end) AS due FROM jobs ",
                           "WHERE state = 2 UNION ALL SELECT ", NextRollCall(),
                           ") t WHERE due IS NOT NULL"),
              {}, [&](const Row& row) { time = std::min(time, Duration(row.Integer(0))); });
    return absl::OkStatus();
  }));
  return std::max(time, Duration(0));
}

absl::StatusOr<std::vector<Loss>> JobQueue::Reap(int64_t max_losses) {
  const std::string reason = absl::StrCat(
      "the job lost its worker ", max_losses,
      " times, and may be what kills them; look in the server's log, or try a smaller output");
  std::vector<Loss> losses;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kFinal, [&](Transaction& sql) {
    losses.clear();
    CallRoll(sql);
    sql.Query(R"(SELECT id, losses FROM jobs WHERE state = 2 AND lease_end <= {now}
                 LIMIT 100 {lock_or_skip})",
              {}, [&](const Row& row) {
                losses.push_back({row.String(0), row.Integer(1) + 1 >= max_losses});
              });
    for (const Loss& loss : losses) {
      sql.Execute(R"(UPDATE jobs SET state = 1, version = version + 1, losses = losses + 1,
                       stage = NULL, millionths = NULL WHERE id = $1)",
                  {loss.id});
      if (loss.failed) {
        sql.Execute(R"(UPDATE jobs SET state = 4, ended = {now}, error_code = $2, error_message = $3
                       WHERE id = $1)",
                    {loss.id, static_cast<int64_t>(absl::StatusCode::kAborted), reason});
      }
      sql.Announce(Event::Kind::kQueued, loss.id);
    }
    return absl::OkStatus();
  }));
  return losses;
}

absl::StatusOr<std::vector<std::string>> JobQueue::RunningAmong(
    const std::vector<std::string>& ids) {
  std::vector<std::string> running;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kRead, [&](Transaction& sql) {
    // The sum keeps the planner from the index of states, which would list every running job.
    running = sql.Strings("SELECT id FROM jobs WHERE id {in_list} AND state + 0 = 2",
                          {absl::StrJoin(ids, ",")});
    return absl::OkStatus();
  }));
  return running;
}

absl::StatusOr<QueueDepth> JobQueue::Depth() {
  QueueDepth depth;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kRead, [&](Transaction& sql) {
    sql.Query(absl::StrCat("SELECT count(*), (SELECT count(*) FROM jobs WHERE state = 2), ",
                           "count(CASE WHEN memory > coalesce(", LargestLiveBudget(),
                           ", -1) THEN 1 END) FROM jobs WHERE state = 1"),
              {}, [&](const Row& row) {
                depth = {row.Integer(0), row.Integer(1), row.Integer(2)};
              });
    return absl::OkStatus();
  }));
  return depth;
}

}  // namespace texsynth::server
