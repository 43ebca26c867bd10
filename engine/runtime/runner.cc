#include "engine/runtime/runner.h"

#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <utility>

#include "absl/cleanup/cleanup.h"
#include "engine/runtime/resources.h"

namespace texsynth {
namespace {

class ThreadPool : public Runner {
 public:
  // Every slot is open to callers, so as many jobs as there are threads can compute at once;
  // TBB's own workers take only the slots that callers leave.
  explicit ThreadPool(int threads) : arena_(threads) {}

  void For(int count, absl::FunctionRef<void(int)> task) override {
    if (count <= 0) return;
    if (count == 1) return task(0);
    // A loop inside a task shares its job's isolation, so that the job's other threads can help.
    static thread_local bool in_task = false;
    const auto loop = [&] {
      const auto marked = [&](int index) {
        const absl::Cleanup restore = [was = std::exchange(in_task, true)] { in_task = was; };
        task(index);
      };
      tbb::parallel_for(0, count, marked, tbb::simple_partitioner());
    };
    if (in_task) return loop();
    arena_.execute([&] {
      // Without isolation a waiting thread would pick up another job's long task, and delay this
      // job's cancellation by its length. Tasks are few and long, so none are grouped: a group
      // that comes last would leave the other threads idle.
      tbb::this_task_arena::isolate(loop);
    });
  }

 private:
  tbb::task_arena arena_;
};

}  // namespace

std::unique_ptr<Runner> MakeThreadPool(int threads) {
  return std::make_unique<ThreadPool>(threads > 0 ? threads : UsableCpus());
}

}  // namespace texsynth
