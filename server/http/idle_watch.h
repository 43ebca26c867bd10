// Cuts the connections on which no data moves. libmicrohttpd has a timeout of its own, but release
// 1.0 cannot lift it for a connection with a thread of its own, whose client is waiting for a job.
#pragma once

#include <condition_variable>
#include <map>
#include <mutex>
#include <thread>

#include "server/runtime/mutex.h"

namespace texsynth::server {

// Thread-safe.
class IdleWatch {
 public:
  // With a limit of 0, it cuts nothing.
  explicit IdleWatch(Duration limit);

  // Remove a socket before it is closed.
  void Add(int socket);
  void Remove(int socket);

  // While the server is busy with a request, its client is waiting and so is not idle.
  void SetBusy(int socket, bool is_busy);

  bool HasCut(int socket);

 private:
  struct Connection {
    Clock::time_point free_since = Clock::now();
    bool is_busy = false;
    bool is_cut = false;
  };

  void Watch(const std::stop_token& stop);

  const Duration limit_;
  std::mutex mutex_;
  std::map<int, Connection> connections_;
  std::jthread thread_;
};

}  // namespace texsynth::server
