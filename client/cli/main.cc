// texsynth: the command line.
#include <semaphore.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <thread>

#include "absl/strings/str_cat.h"
#include "client/cli/commands/commands.h"
#include "client/cli/console/console.h"
#include "client/cli/job/fault_gate.h"

namespace texsynth::cli {
namespace {

enum ExitCode {
  kDone = 0,
  kJobFailed = 1,
  kBadUsage = 2,
  kUnreachable = 3,
  kTooFaulty = 4,
  kInterrupted = 130
};

ExitCode ExitCodeFor(const absl::Status& status) {
  if (IsTooFaulty(status)) return kTooFaulty;
  switch (status.code()) {
    case absl::StatusCode::kOk:
      return kDone;
    case absl::StatusCode::kInvalidArgument:
    case absl::StatusCode::kOutOfRange:
    case absl::StatusCode::kNotFound:
    case absl::StatusCode::kAlreadyExists:
    case absl::StatusCode::kFailedPrecondition:
    case absl::StatusCode::kUnauthenticated:
    case absl::StatusCode::kPermissionDenied:
      return kBadUsage;
    case absl::StatusCode::kUnavailable:
    case absl::StatusCode::kUnimplemented:
      return kUnreachable;
    default:
      return kJobFailed;
  }
}

// The first SIGINT, SIGTERM or SIGHUP requests the stop; a second ends the process. This takes a
// handler, not sigwait: libraries start threads before main, and those cannot be made to block a
// signal.
std::stop_token StopOnSignal() {
  static sem_t signals;
  sem_init(&signals, /*pshared=*/0, /*value=*/0);
  struct sigaction action {};
  action.sa_handler = [](int) { sem_post(&signals); };
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  // Under nohup, a hangup must stay ignored.
  if (struct sigaction hangup{};
      sigaction(SIGHUP, nullptr, &hangup) == 0 && hangup.sa_handler != SIG_IGN) {
    sigaction(SIGHUP, &action, nullptr);
  }
  std::stop_source source;
  std::thread([source]() mutable {
    TEMP_FAILURE_RETRY(sem_wait(&signals));
    source.request_stop();
    // Tools such as timeout send each signal twice, which must not cut the cancel short.
    std::this_thread::sleep_for(std::chrono::milliseconds(200));
    while (sem_trywait(&signals) == 0) continue;
    TEMP_FAILURE_RETRY(sem_wait(&signals));
    std::_Exit(kInterrupted);
  }).detach();
  return source.get_token();
}

int Main(const std::vector<std::string>& arguments) {
  // A closed pipe or a file size limit should be an error to handle, with no partial file left.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  // gRPC's log would repeat our errors in its own terms.
  setenv("GRPC_VERBOSITY", "NONE", /*overwrite=*/0);
  const std::stop_token stop = StopOnSignal();

  const std::vector<Command> commands = Commands();
  const absl::StatusOr<CommandLine> line = ParseCommandLine(commands, arguments);
  if (!line.ok()) {
    const bool json = std::count(arguments.begin(), arguments.end(), "--json") > 0;
    return ExitCodeFor(Console(json, /*quiet=*/false).Finish(line.status()));
  }
  if (line->command == nullptr) return kDone;

  Console console(IsOn(line->values, "json"), IsOn(line->values, "quiet"));
  absl::Status status = line->command->run({line->values, console, stop});
  if (absl::IsUnauthenticated(status)) {
    status = absl::UnauthenticatedError(
        absl::StrCat(status.message(), " (set TEXSYNTH_TOKEN, or give --token-file)"));
  }
  status = console.Finish(status);
  return !status.ok() && stop.stop_requested() ? kInterrupted : ExitCodeFor(status);
}

}  // namespace
}  // namespace texsynth::cli

int main(int argc, char** argv) {
  const int code = texsynth::cli::Main({argv + 1, argv + argc});
  std::fflush(stdout);
  // The threads of a service inside this process still run, so no static may be destroyed.
  std::_Exit(code);
}
