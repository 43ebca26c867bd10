#include "server/http/idle_watch.h"

#include <sys/socket.h>

#include <algorithm>

#include "server/runtime/linux.h"

namespace texsynth::server {

IdleWatch::IdleWatch(Duration limit) : limit_(limit) {
  if (limit > Duration()) {
    thread_ = std::jthread([this](const std::stop_token& stop) { Watch(stop); });
  }
}

void IdleWatch::Add(int socket) {
  const std::lock_guard lock(mutex_);
  connections_[socket] = {};
}

void IdleWatch::Remove(int socket) {
  const std::lock_guard lock(mutex_);
  connections_.erase(socket);
}

void IdleWatch::SetBusy(int socket, bool is_busy) {
  const std::lock_guard lock(mutex_);
  const auto found = connections_.find(socket);
  if (found == connections_.end()) return;
  found->second.is_busy = is_busy;
  found->second.free_since = Clock::now();
}

bool IdleWatch::HasCut(int socket) {
  const std::lock_guard lock(mutex_);
  const auto found = connections_.find(socket);
  return found != connections_.end() && found->second.is_cut;
}

void IdleWatch::Watch(const std::stop_token& stop) {
  const Duration period =
      std::clamp<Duration>(limit_ / 4, std::chrono::milliseconds(50), std::chrono::seconds(1));
  std::condition_variable_any sleep;
  std::unique_lock lock(mutex_);
  while (!sleep.wait_for(lock, stop, period, [&] { return stop.stop_requested(); })) {
    const Clock::time_point now = Clock::now();
    for (auto& [socket, connection] : connections_) {
      if (connection.is_busy || connection.is_cut || now - connection.free_since < limit_ ||
          TimeSinceData(socket) < limit_) {
        continue;
      }
      connection.is_cut = true;
      shutdown(socket, SHUT_RDWR);
    }
  }
}

}  // namespace texsynth::server
