// ThreadSanitizer cannot see into Debian's oneTBB, so under it this pool replaces the engine's.
#include "absl/base/config.h"

#ifdef ABSL_HAVE_THREAD_SANITIZER
#include <future>

#include "engine/runtime/runner.h"

namespace texsynth {
namespace {

// Gives neighbouring tasks to different threads, since those are the likeliest to share memory.
class PlainThreads : public Runner {
 public:
  void For(int count, absl::FunctionRef<void(int)> task) override {
    const auto every_other = [&](int first) {
      for (int index = first; index < count; index += 2) task(index);
    };
    auto odd = std::async(count > 1 ? std::launch::async : std::launch::deferred, every_other, 1);
    every_other(0);
    odd.get();
  }
};

}  // namespace

std::unique_ptr<Runner> MakeThreadPool(int /*threads*/) { return std::make_unique<PlainThreads>(); }

}  // namespace texsynth
#endif
