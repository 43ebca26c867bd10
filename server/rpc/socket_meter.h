// How many bytes each client's connection has received. gRPC tells nothing of a message until all
// of it is in memory, so this asks the kernel.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace texsynth::server {

// Not thread-safe.
class SocketMeter {
 public:
  // Of the process's connections that were accepted on this port.
  explicit SocketMeter(int port) : port_(port) {}

  // `peers` are as gRPC spells them, such as "ipv4:127.0.0.1:40000". One whose socket cannot be
  // found is left out. A peer that the last call did not have costs a look at every descriptor.
  std::map<std::string, int64_t> BytesReceived(const std::vector<std::string>& peers);

 private:
  const int port_;
  // By peer; -1 if it has none.
  std::map<std::string, int> sockets_;
};

}  // namespace texsynth::server
