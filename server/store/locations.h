// The storages that hold a store's files. Each file records its location, so that it stays readable
// when new files go elsewhere.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "server/store/database.h"
#include "server/store/storage.h"

namespace texsynth::server {

inline constexpr char kMemoryLocation[] = "memory";

// Thread-safe. The database must outlive it.
class Locations {
 public:
  // For any location outside the store, such as "dir:/srv/files/0123456789ab".
  using Open = std::function<absl::StatusOr<std::unique_ptr<Storage>>(const std::string& location)>;

  // An empty `home` is the store itself, and needs no `open`: the empty location, which is its
  // chunks, or "memory" if the database is there.
  Locations(Database& database, std::string home, Open open);

  // Where new files go.
  const std::string& home() const { return home_; }

  // Opens it on first use. Never null.
  absl::StatusOr<Storage*> At(const std::string& location);

 private:
  const std::string home_;
  const Open open_;
  Mutex mutex_;
  std::map<std::string, std::unique_ptr<Storage>> storages_ ABSL_GUARDED_BY(mutex_);
};

// What tells this store's files from another's in one folder or bucket: the last part of a
// location. Without it, each store would sweep the other's files away as orphans.
absl::StatusOr<std::string> StoreId(Database& database);

}  // namespace texsynth::server
