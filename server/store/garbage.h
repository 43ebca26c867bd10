// How files go. Deleting a file's row frees the quota at once. A trigger then deletes its chunks,
// or notes it in the table `trash`, for any replica to delete its bytes. All of this is
// thread-safe.
#pragma once

#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/store/database.h"
#include "server/store/locations.h"

namespace texsynth::server {

// Deletes those of the files that no job uses. The caller has locked their rows in an earlier
// statement, since only a later one sees a use that was committed while it waited. Deferred, and
// adds their number to `count` if that is given.
void DeleteUnusedFiles(Transaction& sql, const std::vector<std::string>& ids,
                       int64_t* count = nullptr);

// Deletes some of the images and drafts that are past their time and unused. Returns how many.
absl::StatusOr<int64_t> ExpireFiles(Database& database);

// Deletes the bytes of all deleted files. Those that fail are due again after `retry`.
absl::Status EmptyTrash(Database& database, Locations& locations, Duration retry,
                        const std::stop_token& stop = {});

// Deletes all that the storage for new files holds and that has neither a row nor a running job:
// the outputs of lost workers, what a crash of the database forgot, and what a writer added after
// its draft had expired. Returns how many files.
absl::StatusOr<int64_t> SweepOrphans(Database& database, Locations& locations,
                                     const std::stop_token& stop = {});

}  // namespace texsynth::server
