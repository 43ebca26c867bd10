#include "server/store/locations.h"

#include "engine/runtime/status.h"
#include "server/store/chunk_storage.h"
#include "server/store/memory_storage.h"

namespace texsynth::server {

Locations::Locations(Database& database, std::string home, Open open)
    : home_(home.empty() && database.in_memory() ? kMemoryLocation : std::move(home)),
      open_(std::move(open)) {
  storages_[""] = MakeChunkStorage(database);
  storages_[kMemoryLocation] = MakeMemoryStorage();
}

absl::StatusOr<Storage*> Locations::At(const std::string& location) {
  const MutexLock lock(mutex_);
  std::unique_ptr<Storage>& storage = storages_[location];
  if (!storage) {
    absl::StatusOr<std::unique_ptr<Storage>> opened = open_(location);
    // Not the caller's fault, and mended by a replica that has the right settings.
    if (!opened.ok()) {
      return absl::UnavailableError(
          absl::StrCat("the server cannot reach some of its files: ", opened.status().message()));
    }
    storage = *std::move(opened);
  }
  return storage.get();
}

absl::StatusOr<std::string> StoreId(Database& database) {
  std::optional<int64_t> id;
  TEXSYNTH_RETURN_IF_ERROR(database.Transact(Database::Access::kRead, [&](Transaction& sql) {
    id = sql.Integer("SELECT value FROM settings WHERE name = 'store_id'");
    return id ? absl::OkStatus() : absl::DataLossError("the table settings has lost its store_id");
  }));
  return absl::StrCat(absl::Hex(*id, absl::kZeroPad12));
}

}  // namespace texsynth::server
