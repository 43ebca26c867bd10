// Images and outputs: a row in the database for each, and its bytes in a storage.
//
// An image's row comes before its bytes. An output's comes with its job's success, and until then
// the running job stands in for it. A job gets a file only once its bytes are durable, and a row
// goes before its bytes. So a crash leaves no job without its file, and all other bytes are
// garbage.
#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "server/store/database.h"
#include "server/store/file_cache.h"
#include "server/store/locations.h"
#include "server/store/records.h"

namespace texsynth::server {

// The most that a FileReader returns, which with its framing must fit a message of 1 MiB.
inline constexpr size_t kPieceBytes = 1'000'000;

// FileStore::Probe reads a file of up to this size whole.
inline constexpr int64_t kProbedWholeBytes = 4 * kPieceBytes;

struct FileOptions {
  // Where new files go. Empty: into the store.
  std::string location;
  Locations::Open open;
  // How long a draft outlives its last write.
  Duration draft_life = std::chrono::hours(1);
};

// An image that is being written. Nobody can find it, and one that is left behind expires.
// FileStore::Publish completes it.
struct Draft {
  // The caller fills in the digest.
  StoredFile file;
  std::unique_ptr<Storage::Writer> writer;
};

// A view of a migrated database, which must outlive it. Thread-safe. An image that would pass the
// tenant's storage quota is RESOURCE_EXHAUSTED. A database in memory can have only one FileStore.
//
// What is read from a storage is checked against its digest. A file that is gone, short or changed
// is DATA_LOSS, and is marked as damage.h describes; one that has been deleted is NOT_FOUND.
//
// The latest files that passed through whole stay in memory, since a sample is read for each job
// that names it and an output is mostly downloaded at once.
class FileStore {
 public:
  // An image that no job uses is kept for `retention` after it was last stored or asked for.
  FileStore(Database& database, Duration retention, const FileOptions& options = {});
  // If the database is in memory, deletes its files.
  ~FileStore();

  // Those of `digests` that the tenant has, by digest. Restarts their retention.
  absl::StatusOr<std::map<std::string, StoredFile>> Hold(const Tenant& tenant,
                                                         const std::vector<std::string>& digests);

  // What Hold gave lately, without asking the store; nothing unless that covers all `digests`. They
  // cannot have expired since, but may have been deleted.
  std::optional<std::map<std::string, StoredFile>> Recall(const Tenant& tenant,
                                                          const std::vector<std::string>& digests);

  // Adds to a draft, which starts empty. After a failure, only Discard may follow.
  absl::Status Write(const Tenant& tenant, Draft& draft, const SharedBytes& bytes, bool last);

  // Makes a draft that has had its last write an image of the tenant's. If there is one with that
  // digest already, returns it and drops the draft.
  absl::StatusOr<StoredFile> Publish(const Tenant& tenant, const Draft& draft);

  // Write and Publish, for an image that is at hand.
  absl::StatusOr<StoredFile> Put(const Tenant& tenant, const std::string& digest,
                                 std::string bytes);

  // Drops a draft, if it still is one. On failure it is left to expire.
  void Discard(Draft& draft);

  // Stores the bytes of a running job's output, for JobQueue::Succeed. The caller fills in the
  // digest. What a failure leaves goes at once or, if the storage is away, with the sweep.
  absl::StatusOr<StoredFile> WriteOutput(const std::string& job_id, const SharedBytes& bytes);

  // Drops outputs, unless the job has got them after all. On failure they are left to the sweep.
  void DiscardOutputs(const std::string& job_id, const std::vector<StoredFile>& outputs);

  absl::StatusOr<SharedBytes> Read(const StoredFile& file);

  // Checks the whole file as its storage has it, in little memory.
  absl::Status Verify(const StoredFile& file);

  // A quick check before a download: of a small file's digest, and of a large file's length.
  absl::Status Probe(const StoredFile& file);

  // How many reads and writes the storages have failed.
  int64_t failures() const { return failures_; }

  Database& database() { return database_; }
  Locations& locations() { return locations_; }
  Duration draft_life() const { return draft_life_; }

 private:
  friend class FileReader;

  struct Held {
    StoredFile file;
    // When its retention must be restarted.
    Clock::time_point due;
  };

  // Replaces what Recall knows of `digests`.
  void Remember(const Tenant& tenant, const std::vector<std::string>& digests,
                const std::map<std::string, StoredFile>& held, Clock::time_point due);
  // Counts `bytes` more against the quota, in the draft's row.
  absl::Status Reserve(const Tenant& tenant, StoredFile& draft, int64_t bytes);
  std::map<std::string, StoredFile> Renew(Transaction& sql, const Tenant& tenant,
                                          const std::string& digests) const;
  absl::Status Fill(const StoredFile& file, int64_t offset, std::span<char> bytes);
  absl::Status CompareDigest(const StoredFile& file, const std::string& found);
  // Records that a read has failed for the reason `cause`, and returns the error for the caller.
  absl::Status ReportDamage(const StoredFile& file, const absl::Status& cause);
  absl::Status Counted(absl::Status status);

  Database& database_;
  const Duration retention_;
  // A little over the retention, so that most jobs that name an image need not write to its row.
  const Duration renewal_;
  const Duration draft_life_;
  Locations locations_;
  FileCache cache_;
  Mutex mutex_;
  // By tenant and digest.
  std::map<std::pair<std::string, std::string>, Held> held_ ABSL_GUARDED_BY(mutex_);
  std::atomic<int64_t> failures_ = 0;
  const Database::Subscription subscription_;
};

// False for a draft, which has no digest yet, and for a file that never leaves this process.
bool NeedsCheck(const StoredFile& file);

// Whether a read has found its file damaged or deleted, so that trying again will not help.
bool IsLoss(const absl::Status& status);

// Reads kFileColumns.
inline constexpr char kFileColumns[] = "id, digest, size, location";
StoredFile ToFile(const Row& row);

}  // namespace texsynth::server
