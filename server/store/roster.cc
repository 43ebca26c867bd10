#include "server/store/roster.h"

#include "engine/runtime/status.h"

namespace texsynth::server {
namespace {

using Access = Database::Access;

}  // namespace

std::string LargestLiveBudget() {
  return absl::StrCat("(SELECT max(memory_budget) FROM workers WHERE absences < ", kRollCallsToMiss,
                      ")");
}

// The dead are called once more, which clears away those that retired.
std::string NextRollCall() {
  return absl::StrCat("(SELECT min(due) FROM workers WHERE absences <= ", kRollCallsToMiss, ")");
}

absl::Status ReportWorker(Database& database, const std::string& id, int64_t memory_budget,
                          Duration lease) {
  return database.Transact(Access::kWrite, [&](Transaction& sql) {
    sql.Execute(R"(INSERT INTO workers VALUES ($1, $2, {now}, {now} + $3, 0) ON CONFLICT (id)
                   DO UPDATE SET seen = excluded.seen, due = excluded.due, absences = 0)",
                {id, memory_budget, lease.count()});
    return absl::OkStatus();
  });
}

absl::Status RetireWorker(Database& database, const std::string& id) {
  return database.Transact(Access::kWrite, [&](Transaction& sql) {
    sql.Execute("UPDATE workers SET seen = {now}, absences = $2 WHERE id = $1",
                {id, int64_t{kRollCallsToMiss}});
    return absl::OkStatus();
  });
}

void CallRoll(Transaction& sql) {
  sql.Execute("UPDATE workers SET absences = absences + 1 WHERE due <= {now} AND absences <= $1",
              {int64_t{kRollCallsToMiss}});
  sql.Execute("DELETE FROM workers WHERE absences >= $1 AND seen < (SELECT max(seen) FROM workers)",
              {int64_t{kRollCallsToMiss}});
}

absl::StatusOr<int64_t> WorkerBudget(Database& database) {
  int64_t bytes = 0;
  TEXSYNTH_RETURN_IF_ERROR(database.Transact(Access::kRead, [&](Transaction& sql) {
    bytes = sql.Integer(absl::StrCat("SELECT coalesce(", LargestLiveBudget(), R"(,
                          (SELECT memory_budget FROM workers ORDER BY seen DESC LIMIT 1)))"))
                .value_or(0);
    return absl::OkStatus();
  }));
  return bytes;
}

absl::StatusOr<int64_t> CountPunctualWorkers(Database& database) {
  int64_t count = 0;
  TEXSYNTH_RETURN_IF_ERROR(database.Transact(Access::kRead, [&](Transaction& sql) {
    count =
        sql.Integer("SELECT count(*) FROM workers WHERE due > {now} AND absences = 0").value_or(0);
    return absl::OkStatus();
  }));
  return count;
}

absl::StatusOr<bool> TakeTurn(Database& database, const std::string& chore, Duration interval) {
  // With abs, a clock that is set back stops no chore.
  const Parameters parameters = {chore, interval.count()};
  bool due = false;
  TEXSYNTH_RETURN_IF_ERROR(database.Transact(Access::kRead, [&](Transaction& sql) {
    due = !sql.Integer("SELECT 1 FROM settings WHERE name = $1 AND abs({now} - value) < $2",
                       parameters);
    return absl::OkStatus();
  }));
  if (!due) return false;
  TEXSYNTH_RETURN_IF_ERROR(database.Transact(Access::kWrite, [&](Transaction& sql) {
    due = sql.Execute(R"(INSERT INTO settings VALUES ($1, {now}) ON CONFLICT (name) DO UPDATE
                         SET value = excluded.value WHERE abs({now} - settings.value) >= $2)",
                      parameters) == 1;
    return absl::OkStatus();
  }));
  return due;
}

}  // namespace texsynth::server
