// The store's database in PostgreSQL, which any number of replicas may share.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/store/database.h"

namespace texsynth::server {

struct PostgresOptions {
  // postgresql://USER:PASSWORD@HOST:PORT/DATABASE?OPTIONS, as libpq reads it. Of several hosts,
  // the one that accepts writes is used, whatever the option target_session_attrs says.
  std::string url;
  // Asked for each new connection, from any thread. If not empty, it replaces the URL's.
  std::function<std::string()> password = [] { return std::string(); };
  // For transactions; one more listens for events, unless there is a pooler.
  int connections = 8;
  // The database ends a transaction that stalls for this long, so that a paused replica's locks
  // hold up no other.
  Duration stall_timeout = std::chrono::seconds(5);
  // How long a read, or the start of a transaction, may go unanswered before the connection is
  // given up. A pooler that has lost its database holds them for minutes.
  Duration answer_timeout = std::chrono::seconds(15);
};

// Connects on demand, and again whenever a connection breaks. Through a pooler it keeps nothing in
// a session, so it works with one that pools transactions. No error quotes the password.
absl::StatusOr<std::unique_ptr<Database>> OpenPostgres(const PostgresOptions& options);

}  // namespace texsynth::server
