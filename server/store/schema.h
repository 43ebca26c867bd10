// The store's tables, and their history.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "server/store/database.h"

namespace texsynth::server {

// The statements that lead from one version to the next.
using Migration = std::vector<std::string>;

// Entry N leads from version N to N + 1; version 0 is an empty database. Only ever append.
std::vector<Migration> Migrations(const Database::Dialect& dialect);

// Applies the migrations that the database lacks, all or none. Replicas may call it together.
// A database of a newer version is FAILED_PRECONDITION, and is not written to.
absl::Status Migrate(Database& database, const std::vector<Migration>& migrations);

inline absl::Status Migrate(Database& database) {
  return Migrate(database, Migrations(database.dialect()));
}

}  // namespace texsynth::server
