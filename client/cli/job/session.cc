#include "client/cli/job/session.h"

#include <limits>
#include <thread>

#include "absl/strings/ascii.h"
#include "client/cli/args/values.h"
#include "engine/image/memory.h"
#include "engine/runtime/status.h"
#include "server/runtime/text.h"
#include "server/service/ceilings.h"
#include "server/text/encoding.h"

namespace texsynth::cli {
namespace {

// How long Ctrl-C waits for a server to confirm the cancel.
constexpr absl::Duration kCancelPatience = absl::Seconds(3);
// Enough for a damaged input and then a damaged output. Storage that fails more is the operator's.
constexpr int kMaxRuns = 3;

std::vector<Flag> Grouped(const char* group, std::vector<Flag> flags) {
  for (Flag& flag : flags) {
    flag.group = group;
    if (!flag.variable.empty()) continue;
    flag.variable = "TEXSYNTH_" + absl::AsciiStrToUpper(flag.name);
    std::replace(flag.variable.begin(), flag.variable.end(), '-', '_');
  }
  return flags;
}

absl::StatusOr<client::Endpoint> EndpointFrom(const FlagValues& values) {
  client::Endpoint endpoint{.token = ValueOf(values, "token"),
                            .tls = IsOn(values, "tls"),
                            .tls_ca = ValueOf(values, "tls-ca"),
                            .tls_cert = ValueOf(values, "tls-cert"),
                            .tls_key = ValueOf(values, "tls-key"),
                            .tls_server_name = ValueOf(values, "tls-server-name")};
  if (const std::string address = ValueOf(values, "server"); !address.empty()) {
    endpoint.address = address;
  }
  if (const std::string file = ValueOf(values, "token-file"); !file.empty()) {
    if (!endpoint.token.empty()) return Invalid("there is a token and a token file; drop one");
    TEXSYNTH_ASSIGN_OR_RETURN(const std::string bytes, client::ReadFile(file));
    const absl::StatusOr<std::string> text = DecodeText(bytes);
    if (!text.ok()) return About(file, text.status());
    endpoint.token = *text;
  }
  absl::StripAsciiWhitespace(&endpoint.token);
  return endpoint;
}

}  // namespace

absl::StatusOr<server::EmbeddedServer::Options> LocalOptionsFrom(const FlagValues& values) {
  absl::Status status;
  const auto read = [&](const std::string& name, int64_t min, int64_t max, auto& field) {
    if (!values.contains(name)) return;
    const absl::StatusOr<int64_t> value = ParseInteger(ValueOf(values, name), min, max);
    status.Update(About("--" + name, value.status()));
    field = value.value_or(0);
  };
  server::EmbeddedServer::Options options;
  read("threads", 0, server::kMostThreads, options.threads);
  read("max-sample-side", 1, server::kLargestSide, options.limits.max_sample_side);
  read("max-output-side", 1, server::kLargestSide, options.limits.max_output_side);
  read("max-maps", 1, server::kMostMaps, options.limits.max_maps);
  read("max-samples", 1, server::kMostSamples, options.limits.max_samples);
  read("max-variants", 1, server::kMostVariants, options.limits.max_variants);
  read("max-estimated-seconds", 0, std::numeric_limits<int>::max(), options.limits.max_seconds);
  const std::string budget = ValueOf(values, "memory-budget", "0");
  const std::optional<int64_t> bytes = server::ParseByteCount(budget);
  if (!bytes) return Invalid("--memory-budget: \"", budget, "\" is not a size, such as 8GiB");
  options.memory_budget_bytes = *bytes;
  TEXSYNTH_RETURN_IF_ERROR(status);
  return options;
}

std::vector<Flag> ConnectionFlags() {
  return Grouped(
      "Connection",
      {{"server", "HOST:PORT",
        "The server to use. Without one, run, convert, apply, batch and methods work in this "
        "process, and the other commands try 127.0.0.1:50051"},
       {"token", "TOKEN", "A bearer token. Other users can see a flag, so prefer the variable"},
       {"token-file", "FILE", "A file that holds the token"},
       {"tls", "", "Use TLS, and trust the system's certificates"},
       {"tls-ca", "FILE", "Use TLS, and trust these certificates"},
       // texsynthd reads its own certificate from TEXSYNTH_TLS_CERT.
       {"tls-cert", "FILE", "This client's certificate, for mutual TLS", false,
        "TEXSYNTH_TLS_CLIENT_CERT"},
       {"tls-key", "FILE", "The key of that certificate", false, "TEXSYNTH_TLS_CLIENT_KEY"},
       {"tls-server-name", "HOST", "The name in the server's certificate, if not that of --server"},
       {"retry-for", "TIME", "How long to wait for a lost server or a full queue. Default: 2m"}});
}

std::vector<Flag> LocalFlags() {
  const Limits limits;
  const auto help = [](const char* text, auto value) {
    return absl::StrCat(text, ". Default: ", value);
  };
  return Grouped("Without a server",
                 {{"threads", "N", "Default: every core that the process may use"},
                  {"max-sample-side", "N", help("Refuse a larger sample", limits.max_sample_side)},
                  {"max-output-side", "N", help("Refuse a larger output", limits.max_output_side)},
                  {"max-maps", "N", help("Refuse a material with more maps", limits.max_maps)},
                  {"max-samples", "N", help("Refuse more samples", limits.max_samples)},
                  {"max-variants", "N", help("Refuse more variants", limits.max_variants)},
                  {"max-estimated-seconds", "N",
                   help("Refuse a job estimated to take longer on one core", limits.max_seconds)},
                  {"memory-budget", "SIZE",
                   "Memory that jobs share, such as 8GiB. Default: from the cgroup's limit or the "
                   "machine's memory"}});
}

absl::StatusOr<std::unique_ptr<Session>> Session::Open(const Invocation& invocation,
                                                       const Options& options) {
  const FlagValues& values = invocation.values;
  const absl::StatusOr<absl::Duration> patience = ParseDuration(ValueOf(values, "retry-for", "2m"));
  if (!patience.ok()) return About("--retry-for", patience.status());
  client::RetryPolicy policy{
      .patience = *patience,
      .queue_patience = options.queue_forever ? absl::InfiniteDuration() : *patience,
      .on_wait = [&invocation, options](const absl::Status& cause) {
        if (options.queue_forever && absl::IsResourceExhausted(cause)) return;
        invocation.console.Notice(absl::StrCat("waiting for the server: ", cause.message()));
      }};
  TEXSYNTH_ASSIGN_OR_RETURN(const auto local_options, LocalOptionsFrom(values));

  std::unique_ptr<Session> session(new Session(invocation.console));
  if (options.local_by_default && ValueOf(values, "server").empty()) {
    TEXSYNTH_ASSIGN_OR_RETURN(auto embedded, server::EmbeddedServer::Create(local_options));
    session->local_ = true;
    session->client_ =
        std::make_unique<client::Client>(embedded.release()->channel(), std::move(policy));
    session->client_->SkipDownloadDigests();
    return session;
  }
  for (const Flag& flag : LocalFlags()) {
    if (values.contains(flag.name) && std::getenv(flag.variable.c_str()) == nullptr) {
      invocation.console.Notice("--" + flag.name + " has no effect on a server, which has its own");
    }
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const client::Endpoint endpoint, EndpointFrom(values));
  TEXSYNTH_ASSIGN_OR_RETURN(session->client_, client::Client::Create(endpoint, std::move(policy)));
  return session;
}

std::future<absl::StatusOr<std::unique_ptr<Session>>> Session::OpenAhead(
    const Invocation& invocation) {
  const auto open = [&invocation] { return Open(invocation, {.local_by_default = true}); };
  if (!ValueOf(invocation.values, "server").empty()) return std::async(std::launch::deferred, open);
  // Before a second thread allocates anything.
  TuneProcessMemory();
  return std::async(open);
}

absl::Status Session::RunAndDeliver(const Inputs& inputs, v1::JobSettings settings,
                                    absl::FunctionRef<void(const v1::Job&)> on_state,
                                    absl::FunctionRef<absl::Status(v1::Job)> deliver,
                                    const std::stop_token& stop) {
  for (int runs = 1;; ++runs) {
    TEXSYNTH_ASSIGN_OR_RETURN(v1::Job job, Run(inputs, settings, on_state, stop));
    if (runs == kMaxRuns) return deliver(std::move(job));
    if (!absl::IsDataLoss(client::Outcome(job))) {
      absl::Status delivered = deliver(std::move(job));
      if (!client::IsDamagedOutput(delivered)) return delivered;
      settings.set_bypass_cache(true);
    }
    console_.Notice("the server had a damaged file; running the job again");
    settings.clear_request_id();
  }
}

absl::StatusOr<v1::Job> Session::Run(const Inputs& inputs, const v1::JobSettings& settings,
                                     absl::FunctionRef<void(const v1::Job&)> on_state,
                                     const std::stop_token& stop) {
  TEXSYNTH_ASSIGN_OR_RETURN(const v1::Job job,
                            client_->Submit(inputs.recipe, settings, inputs.uploads, stop));
  if (client::HasEnded(job)) return job;
  absl::StatusOr<v1::Job> ended = client_->Watch(job.id(), on_state, stop);
  if (ended.ok() || local()) return ended;
  if (stop.stop_requested()) {
    std::stop_source give_up;
    const std::jthread timer([&give_up](const std::stop_token& answered) {
      if (client::Wait(kCancelPatience, answered)) give_up.request_stop();
    });
    if (client_->Cancel(job.id(), give_up.get_token()).ok()) return ended;
  }
  console_.Warning(absl::StrCat("job ", job.id(), " may still run; get or cancel it by that id"));
  return ended;
}

}  // namespace texsynth::cli
