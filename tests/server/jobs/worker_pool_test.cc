// The pool, the watch hub and the housekeeper together, on a real store.
#include "server/jobs/worker_pool.h"

#include <atomic>
#include <list>
#include <semaphore>

#include "server/jobs/housekeeper.h"
#include "server/jobs/watch_hub.h"
#include "server/runtime/executor.h"
#include "server/store/garbage.h"
#include "server/store/roster.h"
#include "server/store/schema.h"
#include "server/store/sqlite.h"
#include "tests/support/status.h"

namespace texsynth::server {
namespace {

using std::chrono::milliseconds;

constexpr Duration kNever = std::chrono::hours(1);

// Passes transactions on, but can fail them, and can lose their events as PostgreSQL may.
class FaultyDatabase final : public Database {
 public:
  absl::Status Transact(Access access,
                        absl::FunctionRef<absl::Status(Transaction&)> body) override {
    if (access == Access::kFinal && final_failures > 0 && final_failures-- > 0) {
      return absl::UnavailableError("injected");
    }
    if (access == Access::kRead) ++reads;
    reads.notify_all();
    return inner_->Transact(access, body);
  }
  Dialect dialect() const override { return inner_->dialect(); }
  bool in_memory() const override { return true; }
  void Tell(const Event& event) { Publish(event); }

  std::atomic<int> reads = 0;
  std::atomic<int> final_failures = 0;
  std::atomic<bool> loses_events = false;

 private:
  const std::unique_ptr<Database> inner_ = OpenSqliteInMemory().value();
  const Subscription relay_{*inner_, [this](const Event& event) {
                              if (!loses_events) Publish(event);
                            }};
};

class Recorder final : public Watcher {
 public:
  void OnChange(std::shared_ptr<const JobRecord> job,
                std::shared_ptr<const std::string> preview) override {
    const std::lock_guard lock(mutex_);
    EXPECT_NE(job->version, job_.version);
    EXPECT_FALSE(job_.has_ended());
    job_ = *job;
    if (preview) preview_ = *preview;
    changed_.notify_all();
  }
  void OnError(const absl::Status& error) override {
    const std::lock_guard lock(mutex_);
    error_ = error;
    changed_.notify_all();
  }

  // The first state for which `until` holds, or the last.
  absl::StatusOr<JobRecord> Await(const std::function<bool(const JobRecord&)>& until = nullptr) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return !error_.ok() || job_.has_ended() || (until && until(job_)); });
    if (!error_.ok()) return error_;
    return job_;
  }

  std::string preview() {
    const std::lock_guard lock(mutex_);
    return preview_;
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  JobRecord job_;
  std::string preview_;
  absl::Status error_;
};

Product ProductOf(const SharedBytes& bytes) {
  return {.files = {bytes}, .describe = [bytes] { return Product::Description{*bytes, {"0d"}}; }};
}

absl::StatusOr<Product> Echo(const Claim& claim, const std::vector<SharedBytes>&, Observer&) {
  return ProductOf(Share(claim.recipe));
}

class Pool : public testing::Test {
 protected:
  Pool() { EXPECT_OK(Migrate(database_)); }

  void Start(Compute compute, WorkerPool::Options options = {.poll_interval = kNever}) {
    options.progress_interval = milliseconds(1);
    pool_.emplace(queue_, files_, monitor_, std::move(compute), options);
  }

  // Computes until it is told to stop.
  Compute Endless() {
    return [this](const Claim&, const std::vector<SharedBytes>&, Observer& observer) {
      started_.release();
      while (!observer.ShouldStop()) std::this_thread::yield();
      stopped_.release();
      return absl::CancelledError("stopped");
    };
  }

  std::string Submit(const NewJob& job = {}) { return jobs_.Submit({}, job).value().job.id; }

  std::shared_ptr<Recorder> Watch(const std::string& id, const Tenant& tenant = {}) {
    auto recorder = std::make_shared<Recorder>();
    hub_.Add(tenant, id, recorder);
    return recorder;
  }

  FaultyDatabase database_;
  JobStore jobs_{database_};
  JobQueue queue_{database_};
  FileStore files_{database_, kNever};
  Monitor monitor_;
  // With no polling, a test hangs if an event goes missing.
  WatchHub hub_{jobs_, kNever};
  std::counting_semaphore<> started_{0};
  std::counting_semaphore<> stopped_{0};
  std::optional<WorkerPool> pool_;
};

TEST_F(Pool, EveryJobEndsOnceAmidConcurrentSubmitsWatchesAndCancels) {
  Start(Echo, {.workers = 4, .poll_interval = kNever});
  std::atomic<int> ended = 0;
  {
    Executor clients(6);
    for (int i = 0; i < 150; ++i) {
      clients.Post([&, i] {
        const std::string id = Submit({.recipe = absl::StrCat(i)});
        const std::shared_ptr<Recorder> watcher = Watch(id);
        hub_.Remove(id, Watch(id).get());
        const bool cancelled =
            i % 3 == 0 && jobs_.Cancel({}, id).value().state == JobState::kCancelled;
        const JobRecord job = watcher->Await().value();
        EXPECT_EQ(job.state, cancelled ? JobState::kCancelled : JobState::kSucceeded);
        EXPECT_EQ(job.outcome, cancelled ? "" : absl::StrCat(i));
        EXPECT_LE(job.attempts, 1);
        ++ended;
      });
    }
  }
  EXPECT_EQ(ended, 150);
  EXPECT_EQ(hub_.watchers(), 0);
}

TEST_F(Pool, JobsRunTogetherOnlyAsFarAsTheMemoryBudgetAllows) {
  const std::vector ids = {Submit({.memory = 40}), Submit({.memory = 60}), Submit({.memory = 40})};
  Start(Endless(), {.workers = 3, .memory_budget = 100, .poll_interval = kNever});
  started_.acquire();
  started_.acquire();
  EXPECT_EQ(pool_->load().reserved_bytes, 100);
  ASSERT_OK(jobs_.Cancel({}, ids[0]));
  started_.acquire();
  EXPECT_TRUE(stopped_.try_acquire()) << "the third job started before the first had stopped";
  EXPECT_EQ(pool_->load().reserved_bytes, 100);
}

TEST_F(Pool, AJobThatDoesNotFitWaitsForALargerPoolAndBlocksNoOther) {
  Start(Echo, {.memory_budget = 100, .poll_interval = kNever});
  const std::shared_ptr<Recorder> large = Watch(Submit({.memory = 101}));
  EXPECT_EQ(Watch(Submit({.memory = 100}))->Await().value().state, JobState::kSucceeded);
  const auto waiting = large->Await([](const JobRecord& job) { return !job.wait_reason.empty(); });
  EXPECT_EQ(waiting.value().state, JobState::kQueued);
  {
    const WorkerPool larger(queue_, files_, monitor_, Echo, {.memory_budget = 200});
    EXPECT_EQ(WorkerBudget(database_).value(), 200);
    const JobRecord job = large->Await().value();
    EXPECT_EQ(std::tie(job.state, job.attempts), std::make_tuple(JobState::kSucceeded, 1));
  }
  EXPECT_EQ(WorkerBudget(database_).value(), 100);
}

TEST_F(Pool, ProgressAndPreviewsReachEveryWatcher) {
  Start([this](const Claim& claim, const std::vector<SharedBytes>& inputs, Observer& observer) {
    observer.OnPreview("png");
    observer.OnProgress("matching", 0.5);
    return Endless()(claim, inputs, observer);
  });
  const std::string id = Submit();
  for (const auto& watcher : {Watch(id), Watch(id)}) {
    const auto job = watcher->Await([](const JobRecord& job) { return job.progress.fraction > 0; });
    EXPECT_EQ(job.value().progress.stage, "matching");
    EXPECT_EQ(watcher->preview(), "png");
  }
}

TEST_F(Pool, TheTimeLimitStopsTheComputation) {
  Start(Endless());
  const auto job = Watch(Submit({.time_limit = milliseconds(5)}))->Await();
  EXPECT_TRUE(absl::IsDeadlineExceeded(job.value().error));
}

TEST_F(Pool, DeletingAJobStopsItAndEndsItsWatches) {
  Start(Endless());
  const std::string id = Submit();
  const std::shared_ptr<Recorder> watcher = Watch(id);
  started_.acquire();
  ASSERT_OK(jobs_.Delete({}, id));
  stopped_.acquire();
  EXPECT_TRUE(absl::IsNotFound(watcher->Await().status()));
}

TEST_F(Pool, PollingMakesUpForLostEvents) {
  database_.loses_events = true;
  WatchHub hub(jobs_, milliseconds(1));
  Start(Endless(), {.poll_interval = milliseconds(1)});
  const std::string id = Submit();
  const auto watcher = std::make_shared<Recorder>();
  hub.Add({}, id, watcher);
  ASSERT_OK(watcher->Await([](const JobRecord& job) { return job.attempts == 1; }));
  ASSERT_OK(jobs_.Cancel({}, id));
  stopped_.acquire();
  EXPECT_EQ(watcher->Await().value().state, JobState::kCancelled);
}

TEST_F(Pool, PoolsThatStartTogetherPollAtDifferentTimes) {
  database_.loses_events = true;
  std::list<WorkerPool> pools;
  for (int i = 0; i < 40; ++i) {
    pools.emplace_back(queue_, files_, monitor_, Endless(),
                       WorkerPool::Options{.poll_interval = std::chrono::seconds(30)});
  }
  // Each pool also claims when it starts.
  std::this_thread::sleep_for(milliseconds(200));
  Submit();
  EXPECT_TRUE(started_.try_acquire_for(std::chrono::seconds(25)));
}

TEST_F(Pool, RequestsToPollStandInForEvents) {
  database_.loses_events = true;
  const Chore ticker([this](const std::stop_token&) {
    database_.Tell({Event::Kind::kPoll});
    return milliseconds(1);
  });
  Start(Endless(), {.lease = kNever, .poll_interval = kNever});
  for (int i = 0; i < 2; ++i) {
    const std::string id = Submit();
    const std::shared_ptr<Recorder> watcher = Watch(id);
    ASSERT_OK(watcher->Await([](const JobRecord& job) { return job.attempts == 1; }));
    ASSERT_OK(jobs_.Cancel({}, id));
    stopped_.acquire();
    EXPECT_EQ(watcher->Await().value().state, JobState::kCancelled);
  }
}

TEST_F(Pool, AnIdlePoolLooksOnlyWhenItHasReasonTo) {
  const int reads = database_.reads;
  const auto compute = [this](const Claim&, const std::vector<SharedBytes>&, Observer&) {
    started_.release();
    return ProductOf(Share("texture"));
  };
  Start(compute, {.workers = 4, .poll_interval = kNever});
  database_.reads.wait(reads);  // For its first look.
  ASSERT_TRUE(pool_->AwaitIdle(kNever));
  for (int i = 0; i < 20; ++i) {
    Submit();
    started_.acquire();
    ASSERT_TRUE(pool_->AwaitIdle(kNever));
  }
  // At its start, it also looks once for cancelled jobs, if one is running by then.
  EXPECT_THAT(database_.reads - reads, testing::AnyOf(1 + 20, 2 + 20));
}

TEST_F(Pool, TheHousekeeperFreesADeletedJobsBytes) {
  const Housekeeper housekeeper(jobs_, queue_, files_, monitor_, {.expiry_interval = kNever});
  std::binary_semaphore freed{0};
  Start([&](const Claim&, const std::vector<SharedBytes>&, Observer&) {
    const SharedBytes bytes(new std::string("texture"), [&](const std::string* text) {
      delete text;
      freed.release();
    });
    return ProductOf(bytes);
  });
  const std::string id = Watch(Submit())->Await().value().id;
  pool_.reset();
  EXPECT_FALSE(freed.try_acquire());
  ASSERT_OK(jobs_.Delete({}, id));
  freed.acquire();
}

TEST_F(Pool, AResultOutlastsAnOutageAndIsStoredOnce) {
  const std::string id = Submit({.recipe = "texture"});
  database_.final_failures = 2;
  Start(Echo);
  const JobRecord job = Watch(id)->Await().value();
  EXPECT_EQ(job.attempts, 1);
  EXPECT_EQ(*files_.Read(jobs_.GetWithOutputs({}, id).value().outputs.at(0)).value(), "texture");
  EXPECT_OK(files_.Put({.max_stored_bytes = 8}, "aa", "1")) << "it was counted twice";
  EXPECT_EQ(SweepOrphans(database_, files_.locations()).value(), 0);
}

TEST_F(Pool, DrainingHandsRunningJobsBackAndStartsNoMore) {
  const std::vector ids = {Submit(), Submit()};
  Start(Endless());
  started_.acquire();
  pool_->StopClaiming();
  EXPECT_FALSE(pool_->AwaitIdle(Duration(0)));
  pool_->HandBackAll();
  EXPECT_TRUE(pool_->AwaitIdle(kNever));
  EXPECT_EQ(queue_.Depth().value().queued, 2);
  EXPECT_EQ(jobs_.Get({}, ids[1]).value().attempts, 0);
}

TEST_F(Pool, TheHousekeeperRecoversALostJobAndLaterExpiresIt) {
  const std::string id = Submit();
  ASSERT_OK(queue_.ClaimNext(/*lease=*/Duration(0), 1, 1));
  Start(Echo);
  {
    const Housekeeper housekeeper(jobs_, queue_, files_, monitor_, {});
    EXPECT_EQ(Watch(id)->Await().value().attempts, 2);
  }
  {
    const Housekeeper housekeeper(jobs_, queue_, files_, monitor_, {.job_retention = Duration(0)});
  }
  EXPECT_TRUE(absl::IsNotFound(jobs_.Get({}, id).status()));
}

TEST_F(Pool, InALargeFarmALostJobIsRecoveredThoughFewReplicasReadTheLeases) {
  for (int i = 0; i < 200; ++i)
    ASSERT_OK(ReportWorker(queue_.database(), std::to_string(i), 1, kNever));
  const std::string id = Submit();
  ASSERT_OK(queue_.ClaimNext(/*lease=*/Duration(0), 1, 1));
  Start(Echo);
  constexpr Duration kRound = std::chrono::milliseconds(1);
  const Housekeeper housekeeper(jobs_, queue_, files_, monitor_,
                                {.reap_interval = kRound, .longest_reap_interval = kRound});
  EXPECT_EQ(Watch(id)->Await().value().attempts, 2);
}

TEST_F(Pool, WatchesEndForAStrangerAndWhenTheHubCloses) {
  const std::string id = Submit();
  const std::shared_ptr<Recorder> owner = Watch(id);
  EXPECT_TRUE(absl::IsNotFound(Watch(id, {.name = "stranger"})->Await().status()));
  hub_.Close();
  EXPECT_TRUE(absl::IsUnavailable(owner->Await().status()));
  EXPECT_TRUE(absl::IsUnavailable(Watch(id)->Await().status()));
}

}  // namespace
}  // namespace texsynth::server
