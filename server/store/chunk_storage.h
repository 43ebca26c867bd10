// Files in the store's own database, in rows, so that no file is too large for it.
#pragma once

#include <memory>

#include "server/store/database.h"
#include "server/store/storage.h"

namespace texsynth::server {

// `database` is migrated, and must outlive the result.
std::unique_ptr<Storage> MakeChunkStorage(Database& database);

// Whether the file's last chunk is there, and so all of them. A failover may have lost the latest.
bool HasLastChunk(Transaction& sql, const std::string& id, int64_t size);

}  // namespace texsynth::server
