// A worker's entry in the store's roster.
#pragma once

#include <optional>
#include <string>

#include "server/jobs/chore.h"
#include "server/store/database.h"

namespace texsynth::server {

// Tells the other replicas, for as long as it lives, that jobs within `memory_budget` can run. The
// database must outlive it.
class Presence {
 public:
  // Makes the first report before it returns, if the store takes it.
  Presence(Database& database, int64_t memory_budget, Duration lease);
  ~Presence();

 private:
  Duration Report();

  Database& database_;
  const std::string id_;
  const int64_t memory_budget_;
  const Duration lease_;
  std::optional<Chore> reporter_;
};

}  // namespace texsynth::server
