// The service that a command talks to: a server, or one inside this process.
#pragma once

#include <future>
#include <memory>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "client/cli/args/command_line.h"
#include "client/cli/console/console.h"
#include "client/cli/job/inputs.h"
#include "client/client.h"
#include "server/embedded/embedded_server.h"

namespace texsynth::cli {

// The flags that say where a server is and how to be let in.
std::vector<Flag> ConnectionFlags();

// The flags that size the service inside this process.
std::vector<Flag> LocalFlags();
absl::StatusOr<server::EmbeddedServer::Options> LocalOptionsFrom(const FlagValues& values);

// Thread-safe. The invocation must outlive it. A service inside this process is never shut down,
// since joining gRPC's threads can take longer than a job: end the process with _Exit.
class Session {
 public:
  struct Options {
    // Without --server: start the service in this process, rather than try the default address.
    bool local_by_default = false;
    // Wait for room in the queue for as long as it takes.
    bool queue_forever = false;
  };

  static absl::StatusOr<std::unique_ptr<Session>> Open(const Invocation& invocation,
                                                       const Options& options);

  // Open, for a command that works in this process by default. That service starts on another
  // thread meanwhile; a server is not approached until the session is asked for.
  static std::future<absl::StatusOr<std::unique_ptr<Session>>> OpenAhead(
      const Invocation& invocation);

  client::Client& client() { return *client_; }
  bool local() const { return local_; }

  // Submits a job, and passes its final state to `deliver`, which saves its outputs. If `stop` is
  // requested, cancels the job. If the server proves to have damaged an input or an output, runs
  // the job again, so `deliver` must leave nothing behind when a download fails.
  absl::Status RunAndDeliver(const Inputs& inputs, v1::JobSettings settings,
                             absl::FunctionRef<void(const v1::Job&)> on_state,
                             absl::FunctionRef<absl::Status(v1::Job)> deliver,
                             const std::stop_token& stop);

  // Submits a job once, and returns its final state. If `stop` is requested, cancels the job.
  absl::StatusOr<v1::Job> Run(const Inputs& inputs, const v1::JobSettings& settings,
                              absl::FunctionRef<void(const v1::Job&)> on_state,
                              const std::stop_token& stop);

 private:
  explicit Session(Console& console) : console_(console) {}

  Console& console_;
  bool local_ = false;
  std::unique_ptr<client::Client> client_;
};

}  // namespace texsynth::cli
