// The replicas that share a store: which workers live, and whose turn a chore is. Thread-safe.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "server/store/database.h"

namespace texsynth::server {

// A worker lives until it has missed this many roll calls in a row. A time alone would not do:
// after an outage of the store all are overdue, and the first to return would seem the largest.
inline constexpr int kRollCallsToMiss = 3;

// SQL for the memory budget of the largest live worker; NULL if none lives.
std::string LargestLiveBudget();

// SQL for the time at which the first worker is overdue; NULL if none will be.
std::string NextRollCall();

// Says that the worker is there, and that it will say so again within `lease`.
absl::Status ReportWorker(Database& database, const std::string& id, int64_t memory_budget,
                          Duration lease);

// Says that the worker has gone.
absl::Status RetireWorker(Database& database, const std::string& id);

// Counts one absence for each worker that is overdue, and forgets the dead but for the last.
void CallRoll(Transaction& sql);

// The budget of the largest live worker or, if none lives, of the one that was seen last; 0 if
// there has never been one.
absl::StatusOr<int64_t> WorkerBudget(Database& database);

// Those that have reported in time.
absl::StatusOr<int64_t> CountPunctualWorkers(Database& database);

// True for one of all the replicas that ask within `interval`. It keeps the cost of a chore that
// looks at the whole store from growing with their number.
absl::StatusOr<bool> TakeTurn(Database& database, const std::string& chore, Duration interval);

}  // namespace texsynth::server
