// Runs whole computations at the same time, where each alone would leave threads idle.
#pragma once

#include <vector>

#include "engine/runtime/context.h"

namespace texsynth {

// Calls task(index, context) for each index below `count`, and returns the first failure in that
// order. Unlike the body of a parallel loop, a task may call Checkpoint. Only the first task
// reports progress and offers previews. Each has its own random streams. Put the longest first: it
// runs on the calling thread, which takes no part in the loops of the others.
inline absl::Status SideBySide(int count, const Context& context,
                               absl::FunctionRef<absl::Status(int, const Context&)> task) {
  class Muted : public Runner, public Observer {
   public:
    explicit Muted(const Context& outer) : outer_(outer) {}
    void For(int count, absl::FunctionRef<void(int)> task) override {
      outer_.ParallelFor(count, task).IgnoreError();  // The task's own context reports a stop.
    }
    bool ShouldStop() const override { return outer_.stopped(); }

   private:
    const Context& outer_;
  } muted(context);
  std::vector<absl::Status> statuses(count);
  absl::Status status = context.ParallelFor(count, [&](int i) {
    statuses[i] = task(i, i == 0 ? context : Context(muted, muted, context.RandomAt(i).Next()));
  });
  for (const absl::Status& own : statuses) status.Update(own);
  return status;
}

}  // namespace texsynth
