// Runners and contexts for tests.
#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "engine/runtime/context.h"

namespace texsynth {

// Runs tasks on the calling thread in an order that `seed` shuffles. Code whose result depends on
// the schedule gives different results for different seeds, and does so reproducibly.
class ShuffledRunner : public Runner {
 public:
  explicit ShuffledRunner(uint64_t seed) : random_(seed) {}
  void For(int count, absl::FunctionRef<void(int)> task) override;

 private:
  Random random_;
};

// Keeps the fractions reported, and asks to stop from report number `stop_after` on.
class RecordingObserver : public Observer {
 public:
  explicit RecordingObserver(int stop_after = INT32_MAX) : stop_after_(stop_after) {}
  bool ShouldStop() const override { return reports_ >= stop_after_; }
  void OnProgress(absl::string_view stage, double fraction) override;
  const std::vector<double>& fractions() const { return fractions_; }

 private:
  int stop_after_;
  std::atomic<int> reports_ = 0;
  std::vector<double> fractions_;
};

// An unobserved context on a thread pool that lives as long as the program.
Context TestContext(uint64_t seed = 0);

}  // namespace texsynth
