#include "client/retry.h"

#include <gtest/gtest.h>

namespace texsynth::client {
namespace {

constexpr absl::Time kStart = absl::UnixEpoch();

Attempt Lost(bool progressed = false) {
  return {.status = absl::UnavailableError("lost"), .progressed = progressed};
}

TEST(Backoff, WaitsGrowToALimitUntilPatienceRunsOut) {
  int told = 0;
  const RetryPolicy policy{.patience = absl::Minutes(1),
                           .on_wait = [&](const absl::Status&) { ++told; }};
  Backoff backoff(policy);
  absl::Time now = kStart + backoff.After(Lost(), kStart).value();
  EXPECT_LT(now, kStart + absl::Milliseconds(100));
  EXPECT_EQ(told, 0);
  int tries = 1;
  while (const std::optional<absl::Duration> wait = backoff.After(Lost(), now)) {
    EXPECT_LE(*wait, absl::Seconds(3));
    now += *wait;
    ASSERT_LT(++tries, 40);
  }
  EXPECT_EQ(now, kStart + policy.patience);
  EXPECT_EQ(told, 1);
}

TEST(Backoff, ProgressRenewsPatience) {
  const RetryPolicy policy;
  Backoff backoff(policy);
  ASSERT_TRUE(backoff.After(Lost(), kStart));
  EXPECT_TRUE(backoff.After(Lost(/*progressed=*/true), kStart + absl::Hours(1)));
  EXPECT_FALSE(backoff.After(Lost(), kStart + absl::Hours(2)));
}

TEST(Backoff, AStreamThatOutlivesItsDeadlineGoesOnWithNoPatienceAtAll) {
  const RetryPolicy policy{.patience = absl::ZeroDuration()};
  EXPECT_EQ(Backoff(policy).After({absl::DeadlineExceededError(""), {}, true}, kStart),
            absl::ZeroDuration());
}

TEST(Backoff, AFullQueueIsWaitedForAsTheServerAsksButAQuotaIsNot) {
  const RetryPolicy policy;
  const absl::Status full = absl::ResourceExhaustedError("full");
  EXPECT_GE(Backoff(policy).After({full, absl::Seconds(10)}, kStart), absl::Seconds(10));
  EXPECT_FALSE(Backoff(policy).After({full}, kStart));
}

TEST(Backoff, AnInternalErrorIsFinalUnlessAProxyCutTheStream) {
  EXPECT_FALSE(IsTransient(absl::InternalError("the store is corrupt")));
  EXPECT_TRUE(IsTransient(absl::InternalError("Received RST_STREAM with error code 2")));
}

}  // namespace
}  // namespace texsynth::client
