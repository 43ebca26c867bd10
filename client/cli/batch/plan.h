// The jobs of a batch, and which must wait for which. All is worked out before any runs, from the
// files that are there and the names that outputs will have.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/batch/manifest.h"
#include "client/cli/batch/records.h"
#include "client/cli/job/destination.h"

namespace texsynth::cli {

struct PlannedJob {
  // An index into the entries. One that says `each` has several jobs.
  size_t entry = 0;
  // For messages.
  std::string name;
  // If not OK, why the job cannot run; it then has no destination.
  absl::Status status;
  ResolvedJob job;
  std::optional<Destination> destination;
  // The jobs that write what this one reads.
  std::vector<size_t> needs;
};

struct BatchPlan {
  // In the order of their entries.
  std::vector<PlannedJob> jobs;
  // All jobs, each after those that it needs.
  std::vector<size_t> order;
  // By FileId, the first job that is expected to write a file, and the first that reads one.
  std::map<std::string, size_t> writers;
  std::map<std::string, size_t> readers;
};

// Tells `console` what is skipped. Refuses entries that depend on each other in a cycle, and,
// unless `force`, an entry that writes a file which an earlier one reads and `records` do not know.
absl::StatusOr<BatchPlan> PlanBatch(const std::vector<Entry>& entries, const Records& records,
                                    bool force, Console& console);

// Such as "entry 3 (out/wall.png)".
std::string Describe(const PlannedJob& job);

}  // namespace texsynth::cli
