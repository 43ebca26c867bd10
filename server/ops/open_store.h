// From --store to a database.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/ops/flags.h"
#include "server/store/database.h"

namespace texsynth::server {

struct OpenedStore {
  std::unique_ptr<Database> database;
  // For the log; holds no secret.
  std::string description;
};

// Does not migrate it. A fault in the flags is INVALID_ARGUMENT. `password` is asked for each
// new connection to PostgreSQL.
absl::StatusOr<OpenedStore> OpenStore(const Flags& flags, std::function<std::string()> password);

}  // namespace texsynth::server
