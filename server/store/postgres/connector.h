// Finds the host that accepts writes, among those of a PostgreSQL URL.
//
// libpq's target_session_attrs cannot do that alone. It believes what a host says in its greeting,
// and a pooler goes on repeating the greeting that it heard before a failover.
#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "server/store/postgres/connection.h"
#include "server/store/postgres/url.h"

namespace texsynth::server {

// Thread-safe. It must outlive its connections, and `options` must outlive it.
class Connector {
 public:
  // The URL has passed CheckPostgresUrl.
  explicit Connector(const PostgresOptions& options)
      : options_(options), hosts_(SettingsOfEachHost(options.url)) {}

  // A new connection to a server that has just said that it accepts writes.
  absl::StatusOr<std::unique_ptr<PostgresConnection>> Connect();

 private:
  const PostgresOptions& options_;
  const std::vector<LibpqSettings> hosts_;
  Watchdog watchdog_;
  // The host that worked last is tried first, since a lost one can take many seconds to fail.
  std::atomic<size_t> first_ = 0;
};

}  // namespace texsynth::server
