// The store's database in SQLite.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/store/database.h"

namespace texsynth::server {

// Creates the file if need be, but changes nothing in it before the first write. Other processes
// on this machine may share it, though no events pass between them.
absl::StatusOr<std::unique_ptr<Database>> OpenSqlite(const std::string& path);

// A database that ends with the returned object.
absl::StatusOr<std::unique_ptr<Database>> OpenSqliteInMemory();

}  // namespace texsynth::server
