#include "server/ops/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include "server/runtime/retry_hint.h"

namespace texsynth::server {
namespace {

using Counters = prometheus::Family<prometheus::Counter>;
using Histograms = prometheus::Family<prometheus::Histogram>;

constexpr const char* kFailureReasons[] = {"invalid_input", "time_limit", "worker_lost",
                                           "resources", "internal"};
// In the order of their enums.
constexpr const char* kReloadables[] = {"tokens", "store_password", "s3_credentials"};
constexpr const char* kOverloads[] = {"calls_per_second", "streams", "bytes_in_flight", "idle"};

const char* Reason(const absl::Status& status) {
  if (RetryDelay(status)) return "queue_full";
  switch (status.code()) {
    case absl::StatusCode::kInvalidArgument:
    case absl::StatusCode::kFailedPrecondition:
    case absl::StatusCode::kAlreadyExists:
      return "invalid_input";
    case absl::StatusCode::kDeadlineExceeded:
      return "time_limit";
    case absl::StatusCode::kAborted:
      return "worker_lost";
    case absl::StatusCode::kResourceExhausted:
      return "resources";
    case absl::StatusCode::kUnavailable:
      return "store_unavailable";
    default:
      return "internal";
  }
}

prometheus::Labels ByMethod(absl::string_view method) {
  return {{"method", static_cast<std::string>(method)}};
}

void Observe(Histograms& family, absl::string_view method, Duration duration) {
  const prometheus::Histogram::BucketBoundaries seconds = {
      0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 900, 3600};
  family.Add(ByMethod(method), seconds).Observe(std::chrono::duration<double>(duration).count());
}

void SetGauge(prometheus::Registry& registry, const char* name, const char* help, int64_t value,
              const prometheus::Labels& labels = {}) {
  prometheus::BuildGauge().Name(name).Help(help).Register(registry).Add(labels).Set(value);
}

void AddStoreGauges(const StoreFigures& store, prometheus::Registry& registry) {
  SetGauge(registry, "texsynth_queue_depth", "Jobs waiting, on all replicas", store.depth.queued);
  SetGauge(registry, "texsynth_jobs_running", "Jobs running, on all replicas", store.depth.running);
  SetGauge(registry, "texsynth_jobs_unfit", "Jobs waiting that no live worker fits",
           store.depth.unfit);
  SetGauge(registry, "texsynth_tenants", "Tenants that have had a file or a job",
           std::ssize(store.tenants));
  for (const auto& [name, usage] : store.tenants) {
    const prometheus::Labels tenant = {{"tenant", name}};
    SetGauge(registry, "texsynth_stored_bytes", "Stored images and outputs, by tenant",
             usage.stored_bytes, tenant);
    SetGauge(registry, "texsynth_tenant_queued_jobs", "Jobs waiting, by tenant", usage.queued_jobs,
             tenant);
    SetGauge(registry, "texsynth_tenant_running_jobs", "Jobs running, by tenant",
             usage.running_jobs, tenant);
  }
}

void AddReplicaGauges(Replica& replica, prometheus::Registry& registry) {
  const WorkerPool::Load load = replica.pool() ? replica.pool()->load() : WorkerPool::Load();
  SetGauge(registry, "texsynth_workers", "Jobs that this replica can run at once",
           replica.pool() ? replica.options().workers : 0);
  SetGauge(registry, "texsynth_workers_busy", "Jobs running on this replica", load.jobs);
  SetGauge(registry, "texsynth_memory_reserved_bytes", "Set aside for this replica's running jobs",
           load.reserved_bytes);
  SetGauge(registry, "texsynth_memory_budget_bytes", "What this replica's running jobs may reserve",
           replica.pool() ? replica.options().memory_budget : 0);
  SetGauge(registry, "texsynth_watchers", "Open watches on this replica", replica.hub().watchers());
  prometheus::BuildCounter()
      .Name("texsynth_file_errors_total")
      .Help("Reads and writes of files that failed")
      .Register(registry)
      .Add({})
      .Increment(replica.files().failures());
}

class PrometheusMetrics final : public Metrics {
 public:
  // A series that starts at zero lets a rate see its first rise.
  PrometheusMetrics() {
    for (const char* reason : kFailureReasons) failed_.Add({{"reason", reason}});
    refused_.Add({{"reason", "queue_full"}});
    for (const char* file : kReloadables) reloads_failed_.Add({{"file", file}});
    for (const char* limit : kOverloads) overloads_.Add({{"limit", limit}});
    unauthenticated_.Add({});
    cache_hits_.Add({});
    leases_lost_.Add({});
  }

  void OnSubmitted(absl::string_view method, bool cached) override {
    submitted_.Add(ByMethod(method)).Increment();
    if (cached) cache_hits_.Add({}).Increment();
  }
  void OnRefused(const absl::Status& reason) override {
    refused_.Add({{"reason", Reason(reason)}}).Increment();
  }
  void OnStarted(absl::string_view method, Duration waited) override {
    Observe(wait_, method, waited);
  }
  void OnSucceeded(absl::string_view method, Duration ran) override { Observe(run_, method, ran); }
  void OnFailed(const absl::Status& reason) override {
    failed_.Add({{"reason", Reason(reason)}}).Increment();
  }
  void OnLeaseLost() override { leases_lost_.Add({}).Increment(); }

  void OnAuthenticationFailed() override { unauthenticated_.Add({}).Increment(); }
  void OnReloadFailed(Reloadable file) override {
    reloads_failed_.Add({{"file", kReloadables[static_cast<int>(file)]}}).Increment();
  }
  void OnOverload(Overload limit) override {
    overloads_.Add({{"limit", kOverloads[static_cast<int>(limit)]}}).Increment();
  }

  std::string Render(const State& state) override {
    prometheus::Registry present;
    // While the store is away its figures are absent rather than wrong.
    if (state.store.ok()) AddStoreGauges(*state.store, present);
    SetGauge(present, "texsynth_store_up", "Whether the store answers", state.store.ok() ? 1 : 0);
    if (state.replica != nullptr) AddReplicaGauges(*state.replica, present);
    SetGauge(present, "texsynth_bytes_in_flight", "Requests that have yet to be stored",
             state.bytes_in_flight);
    const prometheus::TextSerializer text;
    return text.Serialize(present.Collect()) + text.Serialize(registry_.Collect());
  }

 private:
  Counters& Counter(const char* name, const char* help) {
    return prometheus::BuildCounter().Name(name).Help(help).Register(registry_);
  }
  Histograms& Histogram(const char* name, const char* help) {
    return prometheus::BuildHistogram().Name(name).Help(help).Register(registry_);
  }

  prometheus::Registry registry_;
  Counters& submitted_ = Counter("texsynth_jobs_submitted_total", "Jobs accepted, by method");
  Counters& cache_hits_ = Counter("texsynth_cache_hits_total", "Jobs answered from the cache");
  Counters& refused_ = Counter("texsynth_jobs_refused_total", "Submissions refused, by reason");
  Counters& failed_ = Counter("texsynth_jobs_failed_total", "Jobs failed, by reason");
  Counters& leases_lost_ = Counter("texsynth_leases_lost_total", "Jobs taken from silent workers");
  Counters& unauthenticated_ =
      Counter("texsynth_authentication_failures_total", "Calls with no token or a wrong one");
  Counters& reloads_failed_ =
      Counter("texsynth_reload_failures_total", "Changed files that could not be used, by file");
  Counters& overloads_ =
      Counter("texsynth_calls_refused_total", "Calls refused for load, by limit");
  Histograms& wait_ = Histogram("texsynth_job_wait_seconds", "From submission to start, by method");
  Histograms& run_ = Histogram("texsynth_job_run_seconds", "From start to success, by method");
};

}  // namespace

std::unique_ptr<Metrics> Metrics::Create() { return std::make_unique<PrometheusMetrics>(); }

}  // namespace texsynth::server
