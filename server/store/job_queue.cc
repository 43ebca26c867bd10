#include "server/store/job_queue.h"

#include <cmath>

#include "absl/strings/str_join.h"
#include "engine/runtime/status.h"
#include "server/runtime/text.h"
#include "server/store/job_store.h"
#include "server/store/roster.h"
#include "server/store/storage.h"

namespace texsynth::server {
namespace {

using Access = Database::Access;

// A job that kills its process takes its neighbours along. After this many losses a job runs
// alone, so that only the culprit goes on to fail.
constexpr int64_t kLossesBeforeIsolation = 2;

// Applies `changes`, whose parameters start at $3, if the claim still holds, and then `follow_up`,
// which learns whether the job has had a preview.
absl::StatusOr<bool> UpdateIfHeld(Database& database, Access access, const Claim& claim,
                                  absl::string_view changes, Parameters parameters,
                                  absl::FunctionRef<absl::Status(Transaction&, bool)> follow_up) {
  const std::string statement =
      absl::StrCat("UPDATE jobs SET ", changes,
                   " WHERE seq = $1 AND attempt = $2 AND state = 2 RETURNING preview_version");
  parameters.insert(parameters.begin(), {claim.seq, claim.attempt});
  std::optional<int64_t> preview_version;
  TEXSYNTH_RETURN_IF_ERROR(database.Transact(access, [&](Transaction& sql) {
    preview_version = sql.Integer(statement, parameters);
    return preview_version ? follow_up(sql, *preview_version != 0) : absl::OkStatus();
  }));
  return preview_version.has_value();
}

// The follow-up of an attempt's last change.
auto EndAttempt(const Claim& claim, Event::Kind kind) {
  return [&claim, kind](Transaction& sql, bool had_preview) {
    if (had_preview) sql.Execute("DELETE FROM previews WHERE job = $1", {claim.seq});
    sql.Announce(kind, claim.id);
    return absl::OkStatus();
  };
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

std::optional<Claim> Start(Transaction& sql, const std::string& tenant, Duration lease,
                           int64_t budget, int64_t free) {
  std::optional<Claim> claim;
  sql.Query(absl::StrCat(R"(UPDATE jobs SET state = 2, attempt = attempt + 1, version = version + 1,
                              started = {now}, lease_end = {now} + $4, stage = 'starting'
                            WHERE seq = ()",
                         FirstInLine("seq", "$2"), " {lock_or_skip}) AND ", Reservation(),
                         R"( <= $3 RETURNING seq, id, attempt, storage_quota, method, memory,
                              time_limit, started - created, summary, recipe, )",
                         Reservation()),
            {budget, tenant, free, lease.count()}, [&](const Row& row) {
              claim = {.seq = row.Integer(0),
                       .id = row.String(1),
                       .attempt = row.Integer(2),
                       .tenant = {.name = tenant, .max_stored_bytes = row.Integer(3)},
                       .method = row.String(4),
                       .memory = row.Integer(5),
                       .reservation = row.Integer(10),
                       .time_limit = Duration(row.Integer(6)),
                       .waited = Duration(row.Integer(7)),
                       .summary = row.String(8),
                       .recipe = row.String(9)};
            });
  if (claim) {
    claim->inputs = FilesOfJob(sql, claim->seq, /*outputs=*/false);
    sql.Announce(Event::Kind::kStarted, claim->id);
  }
  return claim;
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

  // Need not be durable: if a crash of the database undoes it, the job is merely computed twice,
  // and the first attempt to end is the only one that does.
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kWrite, [&](Transaction& sql) {
    claim.reset();
    for (size_t i = 0; i < tenants.size() && !claim; ++i) {
      claim = Start(sql, tenants[i], lease, budget, free);
    }
    return absl::OkStatus();
  }));
  return claim;
}

absl::StatusOr<bool> JobQueue::Renew(const Claim& claim, Duration lease,
                                     const std::optional<Progress>& progress,
                                     absl::string_view preview) {
  if (!progress) {
    return UpdateIfHeld(database_, Access::kWrite, claim, "lease_end = {now} + $3", {lease.count()},
                        [](Transaction&, bool) { return absl::OkStatus(); });
  }
  return UpdateIfHeld(
      database_, Access::kWrite, claim,
      absl::StrCat("lease_end = {now} + $3, stage = $4, millionths = $5, version = version + 1",
                   preview.empty() ? "" : ", preview_version = version + 1"),
      {lease.count(), progress->stage, int64_t{std::llround(progress->fraction * 1e6)}},
      [&](Transaction& sql, bool) {
        if (!preview.empty()) {
          sql.Execute(R"(INSERT INTO previews VALUES ($1, $2)
                         ON CONFLICT (job) DO UPDATE SET png = excluded.png)",
                      {claim.seq, Bytes{preview}});
        }
        sql.Announce(Event::Kind::kChanged, claim.id);
        return absl::OkStatus();
      });
}

absl::StatusOr<bool> JobQueue::Succeed(const Claim& claim, const Success& success) {
  return UpdateIfHeld(
      database_, Access::kFinal, claim,
      R"(state = 3, ended = {now}, version = version + 1, stage = NULL, millionths = 1000000,
         outcome = $3, cache_key = $4)",
      {Bytes{success.outcome}, success.cache_key}, [&](Transaction& sql, bool had_preview) {
        for (int64_t slot = 0; slot < std::ssize(success.outputs); ++slot) {
          const StoredFile& file = success.outputs[slot];
          // From here on, only its jobs keep the file.
          if (sql.Execute(
                  "UPDATE files SET digest = $3, keep_until = 0 WHERE id = $1 AND size = $2",
                  {file.id, file.size, file.digest}) == 0) {
            return FileLostError();
          }
          sql.Execute("INSERT INTO job_files VALUES ($1, 1, $2, $3)", {claim.seq, slot, file.id});
        }
        return EndAttempt(claim, Event::Kind::kChanged)(sql, had_preview);
      });
}

absl::StatusOr<bool> JobQueue::Fail(const Claim& claim, const absl::Status& error) {
  const std::string message = Printable(error.message());
  return UpdateIfHeld(
      database_, Access::kFinal, claim,
      "state = 4, ended = {now}, version = version + 1, error_code = $3, error_message = $4",
      {int64_t{error.raw_code()}, message}, EndAttempt(claim, Event::Kind::kChanged));
}

absl::StatusOr<bool> JobQueue::HandBack(const Claim& claim) {
  return UpdateIfHeld(database_, Access::kWrite, claim,
                      "state = 1, version = version + 1, stage = NULL, millionths = NULL", {},
                      EndAttempt(claim, Event::Kind::kQueued));
}

absl::StatusOr<bool> JobQueue::HasOverdue() {
  bool found = false;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kRead, [&](Transaction& sql) {
    found = sql.Integer(absl::StrCat("SELECT 1 FROM jobs WHERE state = 2 AND lease_end <= {now} ",
                                     "UNION ALL SELECT 1 FROM workers WHERE ", WorkerIsOverdue(),
                                     " LIMIT 1"))
                .has_value();
    return absl::OkStatus();
  }));
  return found;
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
