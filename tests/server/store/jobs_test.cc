// Jobs, from the side of their owners and from that of the workers.
#include <set>
#include <thread>

#include "engine/runtime/random.h"
#include "server/store/roster.h"
#include "tests/server/store/each_store.h"

namespace texsynth::server {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

using Jobs = MigratedStore;
TEXSYNTH_ON_STORES(Jobs, "memory", "sqlite", "postgresql");

TEST_P(Jobs, GoFromQueuedToSucceededWithAllTheirData) {
  const std::string binary("a\0\xff", 3);
  const std::string id = Submit({.method = "quilt",
                                 .memory = 7,
                                 .time_limit = kLong,
                                 .inputs = {files_.Put(me_, "aa", "sample").value()},
                                 .summary = binary,
                                 .recipe = binary + "r"});
  EXPECT_EQ(Get(id).state, JobState::kQueued);

  const Claim claim = Next();
  EXPECT_EQ(std::tie(claim.id, claim.method, claim.memory, claim.time_limit, claim.recipe),
            std::make_tuple(id, "quilt", 7, kLong, binary + "r"));
  EXPECT_EQ(*files_.Read(claim.inputs.at(0)).value(), "sample");
  ASSERT_TRUE(queue_.Renew(claim, kLong, Progress{"matching", 0.25}, "png").value());
  const JobRecord running = Get(id);
  EXPECT_EQ(running.state, JobState::kRunning);
  EXPECT_EQ(running.progress.stage, "matching");
  EXPECT_EQ(running.progress.fraction, 0.25);
  EXPECT_EQ(jobs_.Preview(running).value(), "png");

  ASSERT_TRUE(Succeed(claim, "texture"));
  const JobRecord done = Get(id);
  EXPECT_EQ(std::tie(done.state, done.summary, done.outcome, done.attempts),
            std::make_tuple(JobState::kSucceeded, binary, "outcome", 1));
  EXPECT_GT(done.version, running.version);
  EXPECT_TRUE(kOver < done.created && done.created <= done.started && done.started <= done.ended);
  EXPECT_EQ(OutputOf(id), "texture");
  EXPECT_EQ(Rows("previews"), 0);
}

TEST_P(Jobs, KeepAnErrorThatQuotesBinaryBytes) {
  const std::string id = Submit();
  ASSERT_TRUE(queue_.Fail(Next(), Invalid(std::string("é\0\xff!", 5))).value());
  EXPECT_EQ(Get(id).error, Invalid("é??", "!"));
}

TEST_P(Jobs, ARequestIdGivesOneJobEvenToConcurrentRetries) {
  const NewJob job = {.request_id = "r", .recipe_digest = "a"};
  std::vector<std::string> ids(6);
  {
    std::vector<std::jthread> retries(ids.size());
    for (size_t i = 0; i < ids.size(); ++i) {
      retries[i] = std::jthread([&, i] { ids[i] = Submit(job); });
    }
  }
  EXPECT_THAT(ids, testing::Each(ids[0]));
  EXPECT_NE(Submit(job, other_), ids[0]);
  EXPECT_TRUE(
      absl::IsAlreadyExists(jobs_.Submit(me_, {.request_id = "r", .recipe_digest = "b"}).status()));
}

TEST_P(Jobs, AFullQueueRefusesWithADelayAndOnlyItsOwnTenant) {
  const Tenant small = {.name = "small", .max_queued_jobs = 2};
  const std::string first = Submit({.request_id = "r"}, small);
  Submit();
  Submit();
  Submit({}, small);
  const absl::Status full = jobs_.Submit(small, {}).status();
  EXPECT_TRUE(absl::IsResourceExhausted(full) && RetryDelay(full));
  EXPECT_EQ(Submit({.request_id = "r"}, small), first);
  EXPECT_OK(jobs_.Submit(me_, {}));
  ASSERT_OK(jobs_.Cancel(small, first));
  EXPECT_OK(jobs_.Submit(small, {}));
}

TEST_P(Jobs, TheQueuesBoundIsExactWhateverOtherReplicasAndWorkersDo) {
  const Tenant small = {.name = "small", .max_queued_jobs = 4};
  JobStore second(*database_);
  Random random(1);
  std::vector<Claim> running;
  int refusals = 0;
  for (int step = 0; step < 300; ++step) {
    const int action = random.Below(8);
    if (action < 4) {
      const bool room = queue_.Depth().value().queued < small.max_queued_jobs;
      ASSERT_EQ((action == 0 ? second : jobs_).Submit(small, {}).ok(), room) << step;
      refusals += room ? 0 : 1;
    } else if (action < 6) {
      if (Claim claim = Next(); !claim.id.empty()) running.push_back(std::move(claim));
    } else if (!running.empty()) {
      ASSERT_OK(random.Below(3) == 0 ? queue_.HandBack(running.back()).status()
                                     : jobs_.Delete(small, running.back().id));
      running.pop_back();
    }
  }
  EXPECT_GT(refusals, 10);
}

TEST_P(Jobs, TheBoundOfALongQueueHoldsAgainstConcurrentSubmissions) {
  const Tenant tenant = {.name = "busy", .max_queued_jobs = 600};
  {
    std::vector<std::jthread> replicas(4);
    for (std::jthread& replica : replicas) {
      replica = std::jthread([&] {
        JobStore jobs(*database_);
        absl::Status status;
        while (status.ok()) status = jobs.Submit(tenant, {}).status();
        EXPECT_TRUE(RetryDelay(status)) << status;
      });
    }
  }
  EXPECT_EQ(queue_.Depth().value().queued, tenant.max_queued_jobs);
}

TEST_P(Jobs, TheCacheAnswersItsOwnTenantAndOutlivesTheFirstJob) {
  const std::string first = Submit({.cache_key = "key"});
  ASSERT_TRUE(Succeed(Next(), "texture", "key"));
  EXPECT_FALSE(jobs_.Submit(other_, {.cache_key = "key"}).value().job.cached);
  EXPECT_FALSE(Get(Submit({.cache_key = "another"})).cached);
  EXPECT_FALSE(Get(Submit()).cached);

  const std::string second = Submit({.cache_key = "key"});
  ASSERT_OK(jobs_.Delete(me_, first));
  const JobRecord third = Get(Submit({.cache_key = "key"}));
  EXPECT_TRUE(third.cached && third.state == JobState::kSucceeded && third.outcome == "outcome");
  EXPECT_EQ(OutputOf(third.id), "texture");
  ASSERT_OK(jobs_.Delete(me_, second));
  ASSERT_OK(jobs_.Delete(me_, third.id));
  EXPECT_EQ(Rows("files") + StoredFiles(), 0);
}

TEST_P(Jobs, ThatBypassTheCacheReplaceItsEntry) {
  const std::string first = Submit();
  ASSERT_TRUE(Succeed(Next(), "old", "key"));
  const std::string copy = Submit({.cache_key = "key"});
  Submit({}, other_);
  ASSERT_TRUE(Succeed(Next(), "of another", "key"));
  EXPECT_EQ(OutputOf(Submit({.cache_key = "key"})), "old");
  Submit();
  ASSERT_TRUE(Succeed(Next(), "new", "key"));
  EXPECT_EQ(OutputOf(Submit({.cache_key = "key"})), "new");
  EXPECT_EQ(OutputOf(first) + OutputOf(copy), "oldold");
}

TEST_P(Jobs, AreHiddenFromOtherTenants) {
  const std::string id = Submit();
  EXPECT_TRUE(absl::IsNotFound(jobs_.Get(other_, id).status()));
  EXPECT_TRUE(absl::IsNotFound(jobs_.GetWithOutputs(other_, id).status()));
  EXPECT_TRUE(absl::IsNotFound(jobs_.Cancel(other_, id).status()));
  EXPECT_TRUE(absl::IsNotFound(jobs_.Delete(other_, id)));
  EXPECT_TRUE(jobs_.List(other_, {}).value().jobs.empty());
  EXPECT_EQ(Get(id).state, JobState::kQueued);
}

TEST_P(Jobs, ListNewestFirstByFilterAndPage) {
  const std::string a = Submit({.labels = {{"k", "1"}, {"l", "1"}}, .summary = "12345"});
  const std::string b = Submit({.labels = {{"k", "1"}}, .summary = "12345"});
  const std::string c = Submit({.labels = {{"k", "2"}}, .summary = "12345"});
  ASSERT_OK(jobs_.Cancel(me_, b));
  const auto list = [&](const JobFilter& filter) {
    const JobPage page = jobs_.List(me_, filter).value();
    std::vector<std::string> ids;
    for (const JobRecord& job : page.jobs) ids.push_back(job.id);
    if (page.more) ids.emplace_back("more");
    return ids;
  };
  EXPECT_THAT(list({.max_jobs = 3}), ElementsAre(c, b, a));
  EXPECT_THAT(list({.max_jobs = 2}), ElementsAre(c, b, "more"));
  EXPECT_THAT(list({.max_bytes = 1}), ElementsAre(c, "more"));
  EXPECT_THAT(list({.before = Get(b).seq}), ElementsAre(a));
  EXPECT_THAT(list({.state = JobState::kQueued}), ElementsAre(c, a));
  EXPECT_THAT(list({.labels = {{"k", "1"}}}), ElementsAre(b, a));
  EXPECT_THAT(list({.labels = {{"k", "1"}, {"l", "1"}}}), ElementsAre(a));
}

using Queue = MigratedStore;
TEXSYNTH_ON_STORES(Queue, "memory", "sqlite", "postgresql");

TEST_P(Queue, StartsByPriorityAndThenByAge) {
  const std::vector ids = {Submit({.priority = -1}), Submit(), Submit({.priority = 5}), Submit()};
  for (const int index : {2, 1, 3, 0}) EXPECT_EQ(Next().id, ids[index]);
  EXPECT_EQ(Next().id, "");
}

TEST_P(Queue, AClaimSaysWhetherItLeftOtherJobs) {
  Submit();
  Submit({}, other_);
  EXPECT_TRUE(Next().left_others);
  EXPECT_FALSE(Next().left_others);
}

TEST_P(Queue, TenantsTakeTurnsWhateverTheirPrioritiesAndBacklogs) {
  for (int i = 0; i < 5; ++i) Submit({.priority = 100});
  ASSERT_TRUE(Succeed(Next(), "x"));
  for (int i = 0; i < 2; ++i) Submit({.priority = -100}, other_);
  for (const char* tenant : {"other", "default", "other", "default", "default"}) {
    const Claim claim = Next();
    EXPECT_EQ(claim.tenant.name, tenant);
    ASSERT_TRUE(Succeed(claim, "x"));
  }
}

TEST_P(Queue, TheTenantWithFewerRunningJobsGoesFirst) {
  for (int i = 0; i < 3; ++i) Submit();
  Next();
  Next();
  for (int i = 0; i < 2; ++i) Submit({}, other_);
  EXPECT_EQ(Next().tenant.name, "other");
  EXPECT_EQ(Next().tenant.name, "other");
}

TEST_P(Queue, SmallJobsDoNotOvertakeOneThatWaitsForMemory) {
  const std::string large = Submit({.memory = 80});
  Submit({.memory = 1});
  EXPECT_EQ(Next(kLong, 100, 79).id, "");
  EXPECT_EQ(Next(kLong, 100, 80).id, large);
}

TEST_P(Queue, AWorkerPassesOverJobsThatItCouldNeverFit) {
  const std::vector ids = {Submit({.priority = 9, .memory = 101}), Submit({.memory = 100})};
  const std::string of_other = Submit({.memory = 102}, other_);
  EXPECT_EQ(Next().id, ids[1]);
  EXPECT_EQ(Next().id, "");
  EXPECT_EQ(Next(kLong, 200, 200).id, of_other);
  EXPECT_EQ(Next(kLong, 200, 200).id, ids[0]);
}

TEST_P(Queue, AJobSaysWhenNoLiveWorkerFitsIt) {
  ASSERT_OK(ReportWorker(*database_, "small", 100, kLong));
  EXPECT_EQ(Get(Submit({.memory = 100})).wait_reason, "");
  const JobRecord large = jobs_.Submit(me_, {.memory = 2048}).value().job;
  EXPECT_THAT(large.wait_reason, HasSubstr("no live worker has the 2.0 KiB"));
  EXPECT_EQ(queue_.Depth().value().unfit, 1);

  ASSERT_OK(ReportWorker(*database_, "large", 4096, kLong));
  EXPECT_EQ(Get(large.id).wait_reason, "");
  EXPECT_NE(jobs_.Versions({large.id}).value().at(large.id), large.version);
  EXPECT_EQ(queue_.Depth().value().unfit, 0);
  for (const char* worker : {"large", "small"}) ASSERT_OK(RetireWorker(*database_, worker));
  EXPECT_EQ(Get(large.id).wait_reason, large.wait_reason);
  EXPECT_EQ(queue_.Depth().value().unfit, 2);
  EXPECT_EQ(jobs_.Cancel(me_, large.id).value().wait_reason, "");
}

TEST_P(Queue, TheBudgetIsThatOfTheLargestLiveWorkerOrElseOfTheLastSeen) {
  const auto budget = [&] { return WorkerBudget(*database_).value(); };
  const auto call_roll = [&](int times) {
    for (int i = 0; i < times; ++i) ASSERT_OK(queue_.Reap(4));
  };
  EXPECT_EQ(budget(), 0);
  ASSERT_OK(ReportWorker(*database_, "large", 400, kOver));
  ASSERT_OK(ReportWorker(*database_, "medium", 200, kLong));
  ASSERT_OK(ReportWorker(*database_, "small", 100, kLong));
  EXPECT_EQ(CountPunctualWorkers(*database_).value(), 2);
  ASSERT_OK(RetireWorker(*database_, "small"));
  EXPECT_EQ(CountPunctualWorkers(*database_).value(), 1);
  for (int outage = 0; outage < 2; ++outage) {
    ASSERT_OK(ReportWorker(*database_, "large", 400, kOver));
    call_roll(kRollCallsToMiss - 1);
    EXPECT_EQ(budget(), 400);
  }
  call_roll(1);
  EXPECT_EQ(budget(), 200);
  ASSERT_OK(ReportWorker(*database_, "medium", 200, kOver));
  EXPECT_EQ(queue_.TimeUntilOverdue().value(), kOver);
  call_roll(2 * kRollCallsToMiss);
  EXPECT_EQ(queue_.TimeUntilOverdue().value(), Duration::max());
  EXPECT_EQ(budget(), 200);
  EXPECT_EQ(Rows("workers"), 1);
}

TEST_P(Queue, OneReplicaAtATimeHasTheTurnAtAChore) {
  EXPECT_TRUE(TakeTurn(*database_, "chore", kLong).value());
  EXPECT_FALSE(TakeTurn(*database_, "chore", kLong).value());
  EXPECT_TRUE(TakeTurn(*database_, "another", kLong).value());
  EXPECT_TRUE(TakeTurn(*database_, "chore", kOver).value());
}

TEST_P(Queue, ConcurrentWorkersNeverShareAJob) {
  std::multiset<std::string> submitted;
  for (int i = 0; i < 40; ++i) submitted.insert(Submit());
  std::multiset<std::string> claimed;
  std::mutex mutex;
  std::vector<std::jthread> workers(4);
  for (std::jthread& worker : workers) {
    worker = std::jthread([&] {
      for (Claim claim = Next(); !claim.id.empty(); claim = Next()) {
        const std::lock_guard lock(mutex);
        claimed.insert(claim.id);
      }
    });
  }
  workers.clear();
  EXPECT_EQ(claimed, submitted);
}

TEST_P(Queue, APausedWorkerCannotOverwriteItsSuccessor) {
  const std::string id = Submit();
  const Claim paused = Next(kOver);
  ASSERT_EQ(queue_.Reap(4).value().size(), 1);
  const Claim successor = Next();
  EXPECT_EQ(successor.attempt, 2);
  EXPECT_FALSE(queue_.Renew(paused, kLong, Progress{"stale", 0.5}, "png").value());
  EXPECT_EQ(Rows("previews"), 0);
  EXPECT_FALSE(queue_.Fail(paused, Invalid("stale")).value());
  EXPECT_FALSE(queue_.HandBack(paused).value());
  EXPECT_FALSE(Succeed(paused, "stale"));
  EXPECT_TRUE(Succeed(successor, "fresh"));
  EXPECT_FALSE(Succeed(successor, "twice"));
  EXPECT_EQ(OutputOf(id), "fresh");
}

TEST_P(Queue, ARenewedLeaseIsNotReaped) {
  Submit();
  const Claim claim = Next(kOver);
  EXPECT_EQ(queue_.TimeUntilOverdue().value(), kOver);
  ASSERT_TRUE(queue_.Renew(claim, kLong).value());
  const Duration left = queue_.TimeUntilOverdue().value();
  EXPECT_TRUE(kLong / 2 < left && left <= kLong);
  EXPECT_TRUE(queue_.Reap(4).value().empty());
}

TEST_P(Queue, AJobThatKeepsLosingWorkersRunsAloneAndThenFails) {
  const std::string id = Submit({.memory = 1});
  for (int i = 0; i < 5; ++i) ASSERT_TRUE(queue_.HandBack(Next()).value());
  for (const int64_t reservation : {1, 1, 100, 100}) {
    EXPECT_EQ(Next(kOver).reservation, reservation);
    ASSERT_EQ(queue_.Reap(4).value().size(), 1);
  }
  EXPECT_EQ(Get(id).state, JobState::kFailed);
  EXPECT_TRUE(absl::IsAborted(Get(id).error));
  EXPECT_THAT(std::string(Get(id).error.message()), HasSubstr("lost its worker 4 times"));
}

TEST_P(Queue, CancelIsFinalAndSparesAJobThatHasEnded) {
  const std::vector ids = {Submit(), Submit(), Submit()};
  ASSERT_TRUE(Succeed(Next(), "x"));
  const Claim running = Next();
  EXPECT_EQ(jobs_.Cancel(me_, ids[0]).value().state, JobState::kSucceeded);
  EXPECT_EQ(jobs_.Cancel(me_, ids[1]).value().state, JobState::kCancelled);
  EXPECT_EQ(jobs_.Cancel(me_, ids[2]).value().state, JobState::kCancelled);
  EXPECT_FALSE(Succeed(running, "late"));
  EXPECT_EQ(Next().id, "");
}

}  // namespace
}  // namespace texsynth::server
