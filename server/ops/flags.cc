#include "server/ops/flags.h"

#include <CLI/CLI.hpp>
#include <cstdio>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "server/manual/manual.h"
#include "server/runtime/text.h"
#include "server/service/ceilings.h"

namespace texsynth::server {
namespace {

using Seconds = std::chrono::duration<double>;

constexpr double kDay = 24 * 3600;
constexpr double kTenYears = 3650 * kDay;

constexpr manual::Section kSections[] = {
    {"Values",
     "A SIZE is in bytes, or has a unit: 512MiB, 8GiB. Seconds may have a fraction.\n"
     "A flag overrides its variable."},
    {"Examples", R"(texsynthd
texsynthd --http-listen 127.0.0.1:8080
texsynthd --store sqlite:jobs.db --ops-listen 127.0.0.1:9090
texsynthd --listen 0.0.0.0:50051 --store postgresql://texsynth@db/texsynth \
    --tokens tokens.txt --tls-cert server.pem --tls-key server.key)"},
    {"Signals", "SIGTERM or Ctrl-C drains the server; a second one cuts that short."},
    {"Exit status", "0 drained, 1 the store cannot be used, 2 bad usage or a taken port"}};

// Adds flags to one group of the help, each with its TEXSYNTH_* variable.
class Group {
 public:
  Group(CLI::App& app, const char* title) : app_(app), title_(title) {}

  CLI::Option* Text(const std::string& name, const char* type, std::string& field,
                    const char* help) {
    return Finish(name, app_.add_option(name, field, help)->type_name(type)->default_str(field));
  }

  void Choice(const std::string& name, const std::vector<std::string>& choices, std::string& field,
              const char* help) {
    Text(name, absl::StrJoin(choices, "|").c_str(), field, help)
        ->check(CLI::IsMember(choices).description(""));
  }

  void Switch(const std::string& name, bool& field, const char* help) {
    Finish(name, app_.add_flag(name, field, help));
  }

  template <typename T>
  void Number(const std::string& name, T& field, double min, double max, const char* help) {
    Parsed(name, "N", absl::StrCat(field), help, [=, &field](const std::string& text) {
      field = static_cast<T>(Read(name, text, min, max, std::is_integral_v<T>));
    });
  }

  void Time(const std::string& name, Duration& field, double min, double max, const char* help) {
    Parsed(name, "N", absl::StrCat(Seconds(field).count()), help,
           [=, &field](const std::string& text) {
             field = std::chrono::round<Duration>(Seconds(Read(name, text, min, max, false)));
           });
  }

  void Size(const std::string& name, int64_t& field, const char* help) {
    Parsed(name, "SIZE", absl::StrReplaceAll(field == 0 ? "0" : ByteCount(field), {{".0 ", ""}}),
           help, [=, &field](const std::string& text) {
             const std::optional<int64_t> bytes = ParseByteCount(text);
             if (!bytes)
               throw CLI::ValidationError(name + " is " + text + "; give a size like 8GiB");
             field = *bytes;
           });
  }

 private:
  static double Read(const std::string& name, const std::string& text, double min, double max,
                     bool whole) {
    double value = 0;
    if (absl::SimpleAtod(text, &value) && value >= min && value <= max &&
        (!whole || value == std::floor(value))) {
      return value;
    }
    throw CLI::ValidationError(absl::StrCat(name, " is ", text, "; give a ", whole ? "whole " : "",
                                            "number from ", min, " to ",
                                            static_cast<int64_t>(max)));
  }

  void Parsed(const std::string& name, const char* type, const std::string& initial,
              const char* help, const std::function<void(const std::string&)>& parse) {
    Finish(name,
           app_.add_option_function(name, parse, help)->type_name(type)->default_str(initial));
  }

  CLI::Option* Finish(const std::string& name, CLI::Option* option) {
    const std::string variable = absl::StrReplaceAll(name.substr(2), {{"-", "_"}});
    return option->group(title_)->take_last()->envname("TEXSYNTH_" +
                                                       absl::AsciiStrToUpper(variable));
  }

  CLI::App& app_;
  const char* title_;
};

void AddNetworkFlags(CLI::App& app, Flags& flags) {
  Group ports(app, "Ports");
  ports.Text("--listen", "HOST:PORT", flags.listen,
             "Serve gRPC here. [::] is every IPv4 and IPv6 address; port 0 picks a free one, which "
             "is logged");
  ports.Text("--http-listen", "HOST:PORT", flags.http_listen,
             "Serve the web page and the JSON API here");
  ports.Text("--http-hosts", "NAME,...", flags.http_hosts,
             "The names that --http-listen answers to, besides localhost and IP addresses");
  ports.Text("--ops-listen", "HOST:PORT", flags.ops_listen,
             "Serve /healthz, /readyz and /metrics here");
  ports.Time(
      "--max-connection-seconds", flags.max_connection_age, 0, 7 * kDay,
      "Ask clients to reconnect this often, for a TCP balancer; open calls run on; 0: never");

  Group access(app, "Access");
  access.Text("--tokens", "FILE", flags.tokens,
              "Lines of TENANT TOKEN; read again when it changes");
  CLI::Option* cert =
      access.Text("--tls-cert", "FILE", flags.tls_cert,
                  "Certificate chain for gRPC and HTTP, as PEM; read once, at the start");
  CLI::Option* key = access.Text("--tls-key", "FILE", flags.tls_key, "Its private key, as PEM");
  cert->needs(key);
  key->needs(cert);
  access
      .Text("--tls-client-ca", "FILE", flags.tls_client_ca,
            "Require client certificates signed by this authority")
      ->needs(cert);
  access.Switch("--allow-unauthenticated", flags.allow_unauthenticated,
                "Listen beyond loopback with neither tokens nor client certificates");
}

void AddStoreFlags(CLI::App& app, Flags& flags) {
  Group store(app, "Store");
  store.Text("--store", "STORE", flags.store,
             "memory, sqlite:FILE or postgresql://...; default: SQLite in the user's state folder");
  store.Text("--store-password-file", "FILE", flags.store_password_file,
             "PostgreSQL's password; read again when it changes");
  store.Number("--store-connections", flags.store_connections, 2, 1000,
               "The most connections to PostgreSQL, besides one for notifications");
  store.Text(
      "--files", "PLACE", flags.files,
      "Where new images and outputs go: dir:PATH or s3://BUCKET/PREFIX; default: in the store");
  store.Time("--store-wait-seconds", flags.store_wait, 0, kDay,
             "At the start, wait this long for the store and the files to answer; meanwhile alive "
             "but not ready");
  store.Time("--keep-jobs-seconds", flags.replica.housekeeping.job_retention, 0, kTenYears,
             "Keep a job and its outputs this long after its end");
  store.Time("--keep-images-seconds", flags.replica.image_retention, 1, kTenYears,
             "Keep an image that no job uses this long after it was last named");
  store.Time("--keep-orphans-seconds", flags.replica.files.draft_life, 1, kTenYears,
             "Keep an unfinished file this long after its last write; sweep for orphans as often");
}

void AddWorkFlags(CLI::App& app, Flags& flags) {
  Replica::Options& replica = flags.replica;
  Group work(app, "Work");
  work.Choice("--role", {"all", "api", "worker"}, flags.role,
              "api runs no jobs; worker has no gRPC or HTTP port");
  work.Number("--workers", replica.workers, 0, kMostThreads,
              "Jobs that run at once; 0: as many as threads");
  work.Number("--threads", replica.threads, 0, kMostThreads,
              "Threads that all jobs share; 0: every usable core");
  work.Size(
      "--memory-budget", replica.memory_budget,
      "Memory that running jobs share; 0: 3/4 of the cgroup's limit or of the machine's memory");
  work.Number("--nice", replica.niceness, 0, 19,
              "The nice value of jobs, so that calls get the CPU first");
  work.Time("--lease-seconds", replica.lease, 0.5, kDay,
            "A job whose worker is silent for this long goes to another");
  work.Number("--max-attempts", replica.housekeeping.max_losses, 1, 1000,
              "A job fails once it has lost this many workers");
  work.Time("--drain-delay-seconds", flags.drain_delay, 0, kDay,
            "On SIGTERM, answer calls at least this long, for balancers to notice");
  work.Time("--drain-seconds", flags.drain, 0, kDay,
            "On SIGTERM, let running jobs go on this long, then hand them back");
  work.Switch("--stop-with-stdin", flags.stop_with_stdin,
              "Drain when the pipe on stdin closes, so as to end with a parent process");
}

void AddLimitFlags(CLI::App& app, Flags& flags) {
  Limits& engine = flags.replica.limits;
  Group limits(app, "Limits");
  limits.Number("--max-sample-side", engine.max_sample_side, 1, kLargestSide,
                "Refuse a sample or mask with a longer side, in pixels");
  limits.Number("--max-output-side", engine.max_output_side, 1, kLargestSide,
                "Refuse an output or target with a longer side, in pixels");
  limits.Number("--max-maps", engine.max_maps, 1, kMostMaps, "The most maps in a sample");
  limits.Number("--max-samples", engine.max_samples, 1, kMostSamples, "The most samples in a job");
  limits.Number("--max-variants", engine.max_variants, 1, kMostVariants,
                "The most variants in a job");
  limits.Size("--max-image-bytes", flags.replica.max_image_bytes, "Refuse a larger image file");
  limits.Number("--max-estimated-seconds", engine.max_seconds, 0, kTenYears,
                "Refuse a job that is estimated to take longer on one core");
  limits.Time("--max-job-seconds", flags.replica.max_time_limit, 0, kTenYears,
              "Fail a job that runs for longer; 0: no limit");
  limits.Number("--max-queued-jobs", flags.caller.tenant.max_queued_jobs, 1, 1e9,
                "The length of each tenant's queue");
  limits.Size("--max-stored-bytes", flags.caller.tenant.max_stored_bytes,
              "Each tenant's quota for images and outputs; 0: no limit");
}

void AddLoadFlags(CLI::App& app, Flags& flags) {
  Group load(app, "Load");
  load.Number("--max-calls-per-second", flags.caller.max_calls_per_second, 0, 1e9,
              "Calls per tenant, on this replica; 0: no limit");
  load.Number("--max-streams", flags.caller.max_streams, 0, 1e9,
              "Open watches, uploads and downloads per tenant, on this replica; 0: no limit");
  load.Size("--max-bytes-in-flight", flags.intake.max_bytes,
            "Memory for requests that are arriving or have yet to be stored; 0: no limit");
  load.Time("--max-idle-seconds", flags.intake.max_idle, 0, kDay,
            "End an upload or a request that sends nothing for this long; 0: no limit");
}

// A usage error may quote a misplaced store URL, password and all.
std::string WithoutUrls(std::string message, int argc, char** argv) {
  for (int i = 1; i < argc; ++i) {
    const absl::string_view argument = argv[i];
    if (const size_t at = argument.find("://"); at != absl::string_view::npos) {
      absl::StrReplaceAll({{argument.substr(at), "://..."}}, &message);
    }
  }
  return message;
}

}  // namespace

std::variant<Flags, int> ParseFlags(int argc, char** argv) {
  Flags flags;
  CLI::App app("Serves texture synthesis over gRPC and HTTP.", "texsynthd");
  app.set_version_flag("--version", "texsynthd " TEXSYNTH_VERSION);
  manual::Attach(app, TEXSYNTH_VERSION, kSections);
  AddNetworkFlags(app, flags);
  AddStoreFlags(app, flags);
  AddWorkFlags(app, flags);
  AddLimitFlags(app, flags);
  AddLoadFlags(app, flags);
  Group log(app, "Log");
  log.Choice("--log-format", {"text", "json"}, flags.log_format,
             "The format of the log on stderr. In JSON, a line about a job has the field job");
  log.Choice("--log-level", {"debug", "info", "warning", "error"}, flags.log_level,
             "The lowest level that is logged; debug adds refused submissions");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return app.exit(error);
    std::fprintf(stderr, "texsynthd: %s\nRun texsynthd --help for the flags.\n",
                 WithoutUrls(error.what(), argc, argv).c_str());
    return kExitUsage;
  }
  flags.replica.works = flags.role != "api";
  Housekeeper::Options& chores = flags.replica.housekeeping;
  chores.reap_interval = std::min(chores.reap_interval, flags.replica.lease / 2);
  chores.expiry_interval = std::clamp(std::min({chores.job_retention, flags.replica.image_retention,
                                                flags.replica.files.draft_life}),
                                      chores.reap_interval, chores.expiry_interval);
  return flags;
}

}  // namespace texsynth::server
