#include "server/rpc/throttle.h"

#include "server/runtime/retry_hint.h"
#include "tests/support/status.h"

namespace texsynth::server {
namespace {

using std::chrono::seconds;

class Throttling : public testing::Test {
 protected:
  // How many calls get in at this moment, and the hint of the first that does not.
  int AdmitAll(const Caller& caller) {
    for (int calls = 0; calls < 10'000; ++calls) {
      const absl::Status status = throttle_.AdmitCall(caller, now_);
      if (status.ok()) continue;
      hint_ = RetryDelay(status).value();
      return calls;
    }
    return -1;
  }

  std::vector<Overload> refusals_;
  Throttle throttle_{[this](Overload limit) { refusals_.push_back(limit); }};
  Clock::time_point now_ = Clock::now();
  Duration hint_{};
};

TEST_F(Throttling, AllowsABurstAndThenTheRate) {
  const Caller caller = {.max_calls_per_second = 100};
  EXPECT_EQ(AdmitAll(caller), 200);
  now_ += seconds(1);
  EXPECT_EQ(AdmitAll(caller), 100);
  now_ += seconds(1000);
  EXPECT_EQ(AdmitAll(caller), 200);
  EXPECT_EQ(AdmitAll({.tenant = {.name = "other"}, .max_calls_per_second = 100}), 200);
  EXPECT_EQ(refusals_, std::vector(4, Overload::kRate));
  EXPECT_EQ(AdmitAll({}), -1);
}

TEST_F(Throttling, TheHintLeavesRoomForAWholeSubmissionEvenAfterTheLimitFalls) {
  AdmitAll({.max_calls_per_second = 1000});
  const Caller caller = {.max_calls_per_second = 1};
  EXPECT_EQ(AdmitAll(caller), 0);
  now_ += hint_;
  EXPECT_EQ(AdmitAll(caller), 5);
}

TEST_F(Throttling, AClosedStreamMakesRoomForAnother) {
  const Caller caller = {.max_streams = 2};
  ASSERT_OK(throttle_.OpenStream(caller));
  ASSERT_OK(throttle_.OpenStream(caller));
  EXPECT_TRUE(RetryDelay(throttle_.OpenStream(caller)));
  EXPECT_OK(throttle_.OpenStream({.tenant = {.name = "other"}, .max_streams = 2}));
  throttle_.CloseStream(caller);
  EXPECT_OK(throttle_.OpenStream(caller));
  EXPECT_EQ(refusals_, std::vector{Overload::kStreams});
}

}  // namespace
}  // namespace texsynth::server
