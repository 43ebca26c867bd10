// The store's database in PostgreSQL, which any number of replicas may share.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/store/database.h"

namespace texsynth::server {

struct PostgresOptions {
  // postgresql://USER:PASSWORD@HOST:PORT/DATABASE?OPTIONS, as libpq reads it.
  std::string url;
  // If not empty, in place of the URL's.
  std::string password;
  // For transactions; one more listens for events.
  int connections = 8;
  // The database ends a transaction that stalls for this long, so that a paused replica's locks
  // hold up no other.
  Duration stall_timeout = std::chrono::seconds(5);
};

// Connects on demand, and again whenever a connection breaks. Through a pooler it keeps nothing in
// a session, so it works with one that pools transactions. No error quotes the password.
absl::StatusOr<std::unique_ptr<Database>> OpenPostgres(const PostgresOptions& options);

}  // namespace texsynth::server
