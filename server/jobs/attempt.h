// What a running job's computation, its worker and the keeper of its lease know of each other.
#pragma once

#include <atomic>
#include <optional>
#include <string>

#include "engine/runtime/context.h"
#include "server/runtime/mutex.h"
#include "server/store/job_queue.h"

namespace texsynth::server {

// Thread-safe.
class Attempt final : public Observer {
 public:
  enum class Interruption {
    kNone,
    kRevoked,   // Cancelled, deleted, or taken by another worker.
    kDraining,  // To be handed back.
  };

  // What has changed since it was last taken.
  struct News {
    std::optional<Progress> progress;
    std::string preview;
  };

  explicit Attempt(Claim claim);

  const Claim& claim() const { return claim_; }
  Duration elapsed() const;
  bool out_of_time() const;

  // The first reason stands.
  void Interrupt(Interruption reason);
  Interruption interruption() const { return interruption_; }

  // Waits for `duration`. Returns false, at once, if the attempt is interrupted.
  bool Pause(Duration duration);

  // Nothing until the time since the last news, or since the claim, is as long as the attempt had
  // then run, but at least `shortest` and at most `longest`. A preview waits only for `shortest`.
  News TakeNews(Duration shortest, Duration longest);

  // Whether `interval` has passed since the claim or since this last returned true.
  bool RenewalDue(Duration interval);

  bool ShouldStop() const override;
  void OnProgress(absl::string_view stage, double fraction) override;
  bool WantsPreview() override;
  void OnPreview(const std::string& png) override;

 private:
  const Claim claim_;
  const Clock::time_point start_ = Clock::now();
  const Duration coarse_deadline_;
  std::atomic<Interruption> interruption_ = Interruption::kNone;

  Mutex mutex_;
  Condition interrupted_;
  // The first news also tells other replicas of the start.
  Progress progress_ ABSL_GUARDED_BY(mutex_) = {"starting"};
  std::string preview_ ABSL_GUARDED_BY(mutex_);
  bool has_news_ ABSL_GUARDED_BY(mutex_) = true;
  Clock::time_point reported_ ABSL_GUARDED_BY(mutex_) = start_;
  Clock::time_point next_preview_ ABSL_GUARDED_BY(mutex_) = start_;
  Clock::time_point renewed_ ABSL_GUARDED_BY(mutex_) = start_;
};

}  // namespace texsynth::server
