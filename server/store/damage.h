// What the store does about a file whose bytes are gone or have changed.
//
// Its row gets a keep_until of -1. It then answers no recipe and is no image of its tenant's, but
// stays for as long as jobs have it, since the operator may yet restore the bytes. The next file
// with its digest, whether uploaded or computed, takes its place in those jobs.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "server/store/database.h"
#include "server/store/records.h"

namespace texsynth::server {

// Also drops the cache entries that have the file as an output. Returns false if the file has been
// deleted, which is no damage.
absl::StatusOr<bool> MarkDamaged(Database& database, const std::string& id);

// Finds the tenant's damaged files that some new files can replace. It must outlive the
// transaction's next statement that is not deferred, and only then has its answer.
class DamagedTwins {
 public:
  DamagedTwins(Transaction& sql, const std::string& tenant, const std::vector<StoredFile>& sound);
  DamagedTwins(const DamagedTwins&) = delete;
  DamagedTwins& operator=(const DamagedTwins&) = delete;

  // Gives their jobs the new files, which must have their rows by now, and deletes them.
  void Replace(Transaction& sql) const;

 private:
  // The id of a damaged file, and that of its replacement.
  std::vector<std::pair<std::string, std::string>> pairs_;
};

}  // namespace texsynth::server
