// Images and outputs, kept in chunks so that no file is too large for the database.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/store/database.h"
#include "server/store/file_cache.h"
#include "server/store/records.h"

namespace texsynth::server {

// The most that ReadPiece returns, which with its framing must fit a message of 1 MiB.
inline constexpr size_t kPieceBytes = 1'000'000;

// A view of a migrated database, which must outlive it. Thread-safe. A write that would pass the
// tenant's storage quota is RESOURCE_EXHAUSTED.
//
// The latest files that passed through whole stay in memory, since a sample is read for each job
// that names it and an output is mostly downloaded at once. A database in memory can have only one
// FileStore, which holds such files in its place.
class FileStore {
 public:
  // An image that no job uses is kept for `retention` after it was last stored or asked for.
  FileStore(Database& database, Duration retention);

  // Those of `digests` that the tenant has, by digest. Restarts their retention.
  absl::StatusOr<std::map<std::string, StoredFile>> Hold(const Tenant& tenant,
                                                         const std::vector<std::string>& digests);

  // Adds to a draft, which starts as an empty StoredFile. Nobody can find a draft, and one that is
  // left behind expires. Publish or JobQueue::Succeed completes it.
  absl::Status Append(const Tenant& tenant, StoredFile& draft, absl::string_view bytes);

  // Append, for all of a new draft at once.
  absl::Status Write(const Tenant& tenant, StoredFile& draft, SharedBytes bytes);

  // Makes a draft, whose digest the caller has filled in, an image of the tenant's. If there is
  // one with that digest already, returns it and drops the draft.
  absl::StatusOr<StoredFile> Publish(const Tenant& tenant, const StoredFile& draft);

  // Write and Publish, for an image that is at hand.
  absl::StatusOr<StoredFile> Put(const Tenant& tenant, const std::string& digest,
                                 std::string bytes);

  // Drops a draft, if it still is one. On failure it is left to expire.
  void Discard(const StoredFile& draft);

  // Up to kPieceBytes from `offset`, which is at most the file's size.
  absl::StatusOr<std::string> ReadPiece(const StoredFile& file, int64_t offset);

  absl::StatusOr<SharedBytes> Read(const StoredFile& file);

  // Deletes some of the files that are past their retention and unused. Returns how many.
  absl::StatusOr<int64_t> Expire();

 private:
  absl::Status AppendPiece(const StoredFile& file, int64_t offset, std::string& bytes);

  Database& database_;
  const Duration retention_;
  FileCache cache_;
  const Database::Subscription subscription_;
};

// Fails unless the tenant's files leave room for `bytes` more.
absl::Status CheckStorageQuota(Transaction& sql, const Tenant& tenant, int64_t bytes);

// Deletes the file if it is past its retention and no job uses it.
bool DeleteFileIfUnused(Transaction& sql, absl::string_view id);

}  // namespace texsynth::server
