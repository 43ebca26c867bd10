#include "server/runtime/gate.h"

#include <algorithm>

namespace texsynth::server {

Gate::Pass::Pass(Gate& gate, int64_t weight)
    : gate_(gate), weight_(std::min(weight, gate.capacity_)) {
  const MutexLock lock(gate_.mutex_);
  const uint64_t ticket = gate_.arrived_++;
  while (gate_.admitted_ != ticket || gate_.taken_ + weight_ > gate_.capacity_) {
    gate_.changed_.wait(gate_.mutex_);
  }
  ++gate_.admitted_;
  gate_.taken_ += weight_;
  gate_.changed_.notify_all();
}

Gate::Pass::~Pass() {
  const MutexLock lock(gate_.mutex_);
  gate_.taken_ -= weight_;
  gate_.changed_.notify_all();
}

void Gate::AwaitEmpty(Duration timeout) {
  const Clock::time_point deadline = Clock::now() + timeout;
  const MutexLock lock(mutex_);
  while (taken_ > 0 && Clock::now() < deadline) changed_.wait_until(mutex_, deadline);
}

}  // namespace texsynth::server
