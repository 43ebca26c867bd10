// A farm in one process, for scripts/load-benchmark: the real store, worker pools, housekeepers and
// watches on one PostgreSQL, with jobs that only wait and files that go nowhere.
//
//   farm_simulator URL WORKERS JOBS JOB_MILLISECONDS SECONDS
//
// It keeps JOBS jobs under way; each is submitted, watched, looked up and deleted. Once the farm
// has settled it prints "measuring", and after SECONDS one line of JSON.
#include <algorithm>
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <iostream>
#include <thread>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "proto/digest/sha256.h"
#include "server/jobs/housekeeper.h"
#include "server/jobs/watch_hub.h"
#include "server/jobs/worker_pool.h"
#include "server/runtime/executor.h"
#include "server/runtime/text.h"
#include "server/store/postgres/postgres.h"
#include "server/store/schema.h"

namespace texsynth::server {
namespace {

using std::chrono::milliseconds;
using std::chrono::seconds;

// These are as in deploy/kubernetes, and as Replica sets them with --files.
constexpr int kWorkersPerPod = 4;
constexpr int kApiPods = 4;
constexpr int kWorkerConnections = 4;
constexpr int kApiConnections = 8;
constexpr WorkerPool::Options kPool = {.workers = kWorkersPerPod,
                                       .progress_interval = milliseconds(500),
                                       .late_progress_interval = seconds(1)};
constexpr size_t kFileBytes = 1000;

// Every file holds zeros.
class NullStorage final : public Storage {
 public:
  std::unique_ptr<Writer> Create(const std::string&) override {
    return std::make_unique<NullWriter>();
  }
  absl::Status Read(const std::string&, int64_t, std::span<char> bytes) override {
    std::ranges::fill(bytes, '\0');
    return absl::OkStatus();
  }
  absl::Status Delete(const std::string&) override { return absl::OkStatus(); }
  absl::Status Sweep(FindOrphans) override { return absl::OkStatus(); }

 private:
  struct NullWriter final : Writer {
    absl::Status Write(const SharedBytes&, bool) override { return absl::OkStatus(); }
  };
};

// Waits for as many milliseconds as the recipe says, and reports progress meanwhile.
absl::StatusOr<Product> Wait(const Claim& claim, const std::vector<SharedBytes>& inputs,
                             Observer& observer) {
  const Duration length = milliseconds(std::stoi(claim.recipe));
  for (Duration done{}; done < length; done += milliseconds(500)) {
    if (observer.ShouldStop()) return absl::CancelledError("stopped");
    observer.OnProgress("waiting", static_cast<double>(done.count()) / length.count());
    std::this_thread::sleep_for(std::min<Duration>(length - done, milliseconds(500)));
  }
  return Product{.cache_key = RandomHex(64), .files = inputs, .describe = [] {
                   return Product::Description{std::string(300, 'o'), {RandomHex(64)}};
                 }};
}

class Tally final : public Monitor {
 public:
  void OnStarted(absl::string_view, Duration waited) override {
    const MutexLock lock(mutex_);
    waits_.push_back(waited);
  }
  void OnLeaseLost() override { ++leases_lost; }

  // The time from submission to claim of each job that has started since the last call, in order.
  std::vector<Duration> TakeWaits() {
    const MutexLock lock(mutex_);
    std::ranges::sort(waits_);
    return std::exchange(waits_, {});
  }

  std::atomic<int64_t> completed = 0;
  std::atomic<int64_t> errors = 0;
  std::atomic<int64_t> leases_lost = 0;

 private:
  Mutex mutex_;
  std::vector<Duration> waits_ ABSL_GUARDED_BY(mutex_);
};

// What every replica has.
struct Pod {
  Pod(const std::string& url, int connections, Monitor& monitor)
      : database(OpenPostgres({.url = url, .connections = connections}).value()),
        housekeeper(jobs, queue, files, monitor, {}) {}

  // The same statement as the readiness probe's.
  Duration Beat() const {
    const auto ask = [](Transaction& sql) {
      sql.Execute("SELECT 1 FROM jobs WHERE seq = 0 {lock}");
      return absl::OkStatus();
    };
    database->Transact(Database::Access::kRead, ask).IgnoreError();
    return seconds(1);
  }

  const std::unique_ptr<Database> database;
  JobStore jobs{*database};
  JobQueue queue{*database};
  FileStore files{*database, std::chrono::hours(24), {"nowhere", [](const std::string&) {
                                                        return std::make_unique<NullStorage>();
                                                      }}};
  Housekeeper housekeeper;
  Chore heartbeat{[this](const std::stop_token&) { return Beat(); }};
};

struct ApiPod : Pod {
  using Pod::Pod;
  WatchHub hub{jobs, seconds(1)};
  Executor executor{kApiConnections};
};

// Takes one job after another through its whole life.
class Customer final : public Watcher, public std::enable_shared_from_this<Customer> {
 public:
  Customer(ApiPod& api, Tally& tally, StoredFile sample, int job_ms)
      : api_(api), tally_(tally), sample_(std::move(sample)), job_ms_(job_ms) {}

  void Submit() {
    // From half to one and a half times the mean, so that jobs do not end in step.
    const int64_t length = job_ms_ / 2 + std::stol(RandomHex(8), nullptr, 16) % (job_ms_ + 1);
    const absl::StatusOr<Admission> admission =
        api_.jobs.Submit({}, {.request_id = RandomHex(32),
                              .cache_key = RandomHex(64),
                              .inputs = {sample_},
                              .summary = std::string(200, 's'),
                              .recipe = absl::StrCat(length, std::string(200, ' '))});
    if (!admission.ok()) return OnError(admission.status());
    api_.hub.Add({}, admission->job.id, shared_from_this());
  }

  void OnChange(std::shared_ptr<const JobRecord> job, std::shared_ptr<const std::string>) override {
    if (!job->has_ended()) return;
    api_.executor.Post([self = shared_from_this(), job] {
      JobStore& jobs = self->api_.jobs;
      absl::Status status = job->error;
      status.Update(jobs.GetWithOutputs({}, job->id).status());
      status.Update(jobs.Delete({}, job->id));
      if (!status.ok()) return self->OnError(status);
      ++self->tally_.completed;
      self->Submit();
    });
  }

  void OnError(const absl::Status& error) override {
    if (++tally_.errors <= 3) std::cerr << error << '\n';
    api_.executor.Post([self = shared_from_this()] {
      std::this_thread::sleep_for(milliseconds(100));
      self->Submit();
    });
  }

 private:
  ApiPod& api_;
  Tally& tally_;
  const StoredFile sample_;
  const int job_ms_;
};

[[noreturn]] void Simulate(const std::string& url, int workers, int jobs, int job_ms,
                           Duration length) {
  if (const absl::Status status = Migrate(*OpenPostgres({.url = url}).value()); !status.ok()) {
    std::cerr << status << '\n';
    std::_Exit(1);
  }
  Tally tally;
  std::deque<Pod> pods;
  std::deque<WorkerPool> pools;
  for (int started = 0; started < workers; started += kWorkersPerPod) {
    Pod& pod = pods.emplace_back(url, kWorkerConnections, tally);
    pools.emplace_back(pod.queue, pod.files, tally, Wait, kPool);
  }
  std::deque<ApiPod> apis;
  for (int i = 0; i < kApiPods; ++i) apis.emplace_back(url, kApiConnections, tally);
  const std::string zeros(kFileBytes, '\0');
  const StoredFile sample = apis[0].files.Put({}, Sha256Hex(zeros), zeros).value();

  const Duration ramp = std::max<Duration>(milliseconds(job_ms), seconds(3));
  for (int i = 0; i < jobs; ++i) {
    ApiPod& api = apis[i % kApiPods];
    api.executor.Post([customer = std::make_shared<Customer>(api, tally, sample, job_ms)] {
      customer->Submit();
    });
    std::this_thread::sleep_for(ramp / jobs);
  }
  std::this_thread::sleep_for(ramp / 2);

  tally.TakeWaits();
  tally.completed = 0;
  std::cout << "measuring\n" << std::flush;
  std::this_thread::sleep_for(length);
  const std::vector<Duration> waits = tally.TakeWaits();
  const auto wait_ms = [&](size_t percent) {
    return waits.empty() ? 0 : waits[waits.size() * percent / 100].count() / 1000;
  };
  std::cout << absl::StrCat(R"({"claims": )", waits.size(), R"(, "completed": )",
                            tally.completed.load(), R"(, "errors": )", tally.errors.load(),
                            R"(, "leases_lost": )", tally.leases_lost.load(), R"(, "wait_50": )",
                            wait_ms(50), R"(, "wait_99": )", wait_ms(99), "}\n")
            << std::flush;
  // The caller ends the farm by closing our input, once it has read its clocks.
  std::cin.get();
  std::_Exit(0);
}

}  // namespace
}  // namespace texsynth::server

int main(int argc, char** argv) {
  int numbers[4] = {};
  bool sound = argc == 6;
  for (int i = 0; sound && i < 4; ++i) {
    sound = absl::SimpleAtoi(argv[i + 2], &numbers[i]) && numbers[i] > 0;
  }
  if (!sound) {
    std::cerr << "usage: farm_simulator URL WORKERS JOBS JOB_MILLISECONDS SECONDS\n";
    return 2;
  }
  texsynth::server::Simulate(argv[1], numbers[0], numbers[1], numbers[2],
                             std::chrono::seconds(numbers[3]));
}
