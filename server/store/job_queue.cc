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

// Applies `changes`, whose parameters start at $3, if the claim still holds, and then `follow_up`.
absl::StatusOr<bool> UpdateIfHeld(Database& database, Access access, const Claim& claim,
                                  absl::string_view changes, Parameters parameters,
                                  absl::FunctionRef<absl::Status(Transaction&)> follow_up) {
  const std::string statement =
      absl::StrCat("UPDATE jobs SET ", changes, " WHERE seq = $1 AND attempt = $2 AND state = 2");
  parameters.insert(parameters.begin(), {claim.seq, claim.attempt});
  bool held = false;
  TEXSYNTH_RETURN_IF_ERROR(database.Transact(access, [&](Transaction& sql) {
    held = sql.Execute(statement, parameters) == 1;
    return held ? follow_up(sql) : absl::OkStatus();
  }));
  return held;
}

absl::Status EndAttempt(Transaction& sql, const Claim& claim, Event::Kind kind) {
  sql.Execute("DELETE FROM previews WHERE job = $1", {claim.seq});
  sql.Announce(kind, claim.id);
  return absl::OkStatus();
}

void Start(Transaction& sql, Duration lease, Claim& claim) {
  sql.Query(R"(UPDATE jobs SET state = 2, attempt = attempt + 1, version = version + 1,
                 started = {now}, lease_end = {now} + $2, stage = 'starting'
               WHERE seq = $1 RETURNING id, attempt, storage_quota, method, time_limit,
                 started - created, summary, recipe)",
            {claim.seq, lease.count()}, [&](const Row& row) {
              claim.id = row.String(0);
              claim.attempt = row.Integer(1);
              claim.tenant.max_stored_bytes = row.Integer(2);
              claim.method = row.String(3);
              claim.time_limit = Duration(row.Integer(4));
              claim.waited = Duration(row.Integer(5));
              claim.summary = row.String(6);
              claim.recipe = row.String(7);
            });
  claim.inputs = FilesOfJob(sql, claim.seq, /*outputs=*/false);
  sql.Announce(Event::Kind::kChanged, claim.id);
}

}  // namespace

absl::StatusOr<std::optional<Claim>> JobQueue::ClaimNext(Duration lease, int64_t budget,
                                                         int64_t free) {
  // An idle worker's poll costs this one read.
  std::vector<std::string> tenants;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kRead, [&](Transaction& sql) {
    constexpr char kWaiting[] = R"(
        SELECT name FROM tenants
        WHERE (SELECT seq FROM jobs WHERE state = 1 AND tenant = name AND memory <= $1
               ORDER BY priority DESC, seq LIMIT 1) IS NOT NULL)";
    tenants = sql.Strings(kWaiting, {budget});
    if (tenants.size() < 2) return absl::OkStatus();
    tenants = sql.Strings(absl::StrCat(kWaiting, R"(
        ORDER BY (SELECT count(*) FROM jobs WHERE state = 2 AND tenant = name),
          coalesce((SELECT max(started) FROM jobs WHERE tenant = name AND started IS NOT NULL), 0))"),
                          {budget});
    return absl::OkStatus();
  }));
  std::optional<Claim> claim;
  if (tenants.empty()) return claim;

  // Need not be durable: if a crash of the database undoes it, the job is merely computed twice,
  // and the first attempt to end is the only one that does.
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kWrite, [&](Transaction& sql) {
    claim.reset();
    for (size_t i = 0; i < tenants.size() && !claim; ++i) {
      sql.Query(
          R"(SELECT seq, memory, losses FROM jobs WHERE state = 1 AND tenant = $1 AND memory <= $2
                   ORDER BY priority DESC, seq LIMIT 1 {lock_or_skip})",
          {tenants[i], budget}, [&](const Row& row) {
            const bool alone = row.Integer(2) >= kLossesBeforeIsolation;
            claim = {.seq = row.Integer(0),
                     .tenant = {.name = tenants[i]},
                     .memory = row.Integer(1),
                     .reservation = alone ? budget : row.Integer(1)};
          });
    }
    if (claim && claim->reservation > free) claim.reset();
    if (claim) Start(sql, lease, *claim);
    return absl::OkStatus();
  }));
  return claim;
}

absl::StatusOr<bool> JobQueue::Renew(const Claim& claim, Duration lease,
                                     const std::optional<Progress>& progress,
                                     absl::string_view preview) {
  if (!progress) {
    return UpdateIfHeld(database_, Access::kWrite, claim, "lease_end = {now} + $3", {lease.count()},
                        [](Transaction&) { return absl::OkStatus(); });
  }
  return UpdateIfHeld(
      database_, Access::kWrite, claim,
      absl::StrCat("lease_end = {now} + $3, stage = $4, millionths = $5, version = version + 1",
                   preview.empty() ? "" : ", preview_version = version + 1"),
      {lease.count(), progress->stage, int64_t{std::llround(progress->fraction * 1e6)}},
      [&](Transaction& sql) {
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
      {Bytes{success.outcome}, success.cache_key}, [&](Transaction& sql) {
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
        return EndAttempt(sql, claim, Event::Kind::kChanged);
      });
}

absl::StatusOr<bool> JobQueue::Fail(const Claim& claim, const absl::Status& error) {
  const std::string message = Printable(error.message());
  return UpdateIfHeld(
      database_, Access::kFinal, claim,
      "state = 4, ended = {now}, version = version + 1, error_code = $3, error_message = $4",
      {int64_t{error.raw_code()}, message},
      [&](Transaction& sql) { return EndAttempt(sql, claim, Event::Kind::kChanged); });
}

absl::StatusOr<bool> JobQueue::HandBack(const Claim& claim) {
  return UpdateIfHeld(
      database_, Access::kWrite, claim,
      "state = 1, version = version + 1, stage = NULL, millionths = NULL", {},
      [&](Transaction& sql) { return EndAttempt(sql, claim, Event::Kind::kQueued); });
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
