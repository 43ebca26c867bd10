// The service inside the calling process, for use with no server to start.
#pragma once

#include <cstdint>
#include <memory>

#include "absl/status/statusor.h"
#include "engine/pipeline/request.h"

namespace grpc {
class Channel;
}

namespace texsynth::server {

// SynthesisService and health on an in-memory store. It opens no socket, writes no log and sets no
// time limit of its own. Destroying it cancels its jobs and calls. Thread-safe.
class EmbeddedServer {
 public:
  struct Options {
    // That all jobs share. 0: every usable core.
    int threads = 0;
    // Jobs that run at once. 0: as many as threads.
    int workers = 0;
    Limits limits;
    // That running jobs share. 0: from the cgroup's limit or the machine's memory.
    int64_t memory_budget_bytes = 0;
  };

  static absl::StatusOr<std::unique_ptr<EmbeddedServer>> Create(const Options& options);
  ~EmbeddedServer();

  // An in-process channel with no limit on the size of messages.
  std::shared_ptr<grpc::Channel> channel();

 private:
  struct Parts;
  explicit EmbeddedServer(std::unique_ptr<Parts> parts);

  std::unique_ptr<Parts> parts_;
};

}  // namespace texsynth::server
