#include <atomic>
#include <thread>

#include "tests/server/store/each_store.h"

namespace texsynth::server {
namespace {

using Listening = MigratedStore;
TEXSYNTH_ON_STORES(Listening, "postgresql");

TEST_P(Listening, GivesWayToPollingInAFloodAndThenResumes) {
  const std::unique_ptr<Database> second = Open();
  std::atomic<int> polls = 0;
  std::atomic<int> queued = 0;
  const Database::Subscription subscription(
      *second, [&](const Event& event) { ++(event.kind == Event::Kind::kPoll ? polls : queued); });
  const auto submit_until_heard = [&] {
    for (const int before = queued; queued == before;) {
      Submit();
      std::this_thread::sleep_for(std::chrono::milliseconds(50));
    }
  };
  submit_until_heard();
  EXPECT_EQ(polls, 0);
  while (polls == 0) {
    ASSERT_OK(Execute(*database_,
                      "SELECT pg_notify('texsynth', n::text) FROM generate_series(1, 5000) n"));
  }
  submit_until_heard();
  EXPECT_GT(polls, 10);
}

}  // namespace
}  // namespace texsynth::server
