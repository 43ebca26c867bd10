// One call's way in, over gRPC or HTTP: its token, its tenant's rate and its tenant's streams.
#pragma once

#include <optional>

#include "server/rpc/entrance.h"

namespace texsynth::server {

// The entrance must outlive it. Not thread-safe.
class Ticket {
 public:
  explicit Ticket(Entrance& entrance) : entrance_(entrance) {}
  ~Ticket() { Leave(); }

  // Call it once. A server that stops waits for a stream until its ticket is destroyed.
  absl::Status Admit(absl::string_view authorization, bool stream);

  // Gives the tenant its stream back.
  void Leave();

  const Tenant& tenant() const { return caller_.tenant; }

 private:
  Entrance& entrance_;
  Caller caller_;
  bool holds_stream_ = false;
  std::optional<Gate::Pass> pass_;
};

}  // namespace texsynth::server
