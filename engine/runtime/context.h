// The services that a computation can use: random streams, parallel loops, progress and
// cancellation.
#pragma once

#include <cstdint>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "engine/runtime/random.h"
#include "engine/runtime/runner.h"

namespace texsynth {

// Watches one computation. The default ignores everything and never stops it.
class Observer {
 public:
  virtual ~Observer() = default;

  // Polled often and from any thread, so keep it to an atomic load. Once true it must stay true.
  virtual bool ShouldStop() const { return false; }

  // `fraction` is of the whole computation and never falls. The calls below come one at a time.
  virtual void OnProgress(absl::string_view /*stage*/, double /*fraction*/) {}

  // Asked before a preview is drawn; this is where to limit their rate.
  virtual bool WantsPreview() { return false; }

  // The picture so far as a PNG of at most 256x256.
  virtual void OnPreview(const std::string& /*png*/) {}
};

// A cheap, copyable view of a runner and an observer, which must outlive it.
class Context {
 public:
  Context(Runner& runner, Observer& observer, uint64_t seed)
      : runner_(&runner), observer_(&observer), random_(seed) {}

  // A stream that depends only on the seed and the keys, never on the order of work.
  Random RandomAt(uint64_t a, uint64_t b = 0, uint64_t c = 0) const {
    return random_.Fork(a).Fork(b).Fork(c);
  }

  // A copy of this context with independent random streams.
  Context Reseeded(uint64_t key) const;

  // A context whose fractions 0 to 1 stand for this one's `from` to `to`, under the name `stage`
  // (a literal; null keeps the name).
  Context Part(double from, double to, const char* stage = nullptr) const;

  // Reports progress, and returns CANCELLED if the computation should stop. Call it outside
  // parallel loops.
  absl::Status Checkpoint(double fraction) const;

  // Runner::For that skips the remaining tasks and returns CANCELLED once the computation should
  // stop. A cancel waits for the running tasks, so keep each to some tens of milliseconds.
  absl::Status ParallelFor(int count, absl::FunctionRef<void(int)> task) const;

  // ParallelFor over bands [begin, end) of the rows of a `width` x `height` image. The bands
  // depend on the size alone.
  absl::Status ParallelRows(int width, int height,
                            absl::FunctionRef<void(int begin, int end)> task) const;

  // For long loops to poll, from any thread.
  bool stopped() const { return observer_->ShouldStop(); }

  // For loops that poll stopped() themselves, or take only a few milliseconds in all.
  Runner& runner() const { return *runner_; }

  Observer& observer() const { return *observer_; }

 private:
  absl::Status Interruption() const;

  Runner* runner_;
  Observer* observer_;
  Random random_;
  const char* stage_ = "";
  double from_ = 0;
  double span_ = 1;
};

}  // namespace texsynth
