#include "server/rpc/socket_meter.h"

#include <linux/tcp.h>
#include <netdb.h>
#include <sys/socket.h>

#include <filesystem>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"

namespace texsynth::server {
namespace {

// HOST:PORT of one end of a socket, without brackets; empty for other descriptors.
std::string EndOf(int socket, decltype(getpeername) get) {
  sockaddr_storage storage = {};
  auto* address = reinterpret_cast<sockaddr*>(&storage);
  socklen_t size = sizeof(storage);
  char host[NI_MAXHOST];
  char port[NI_MAXSERV];
  if (get(socket, address, &size) != 0 || address->sa_family == AF_UNIX ||
      getnameinfo(address, size, host, sizeof(host), port, sizeof(port),
                  NI_NUMERICHOST | NI_NUMERICSERV) != 0) {
    return {};
  }
  // gRPC, too, gives an IPv4 client of an IPv6 socket its plain address.
  return absl::StrCat(absl::StripPrefix(host, "::ffff:"), ":", port);
}

std::string PlainAddress(absl::string_view peer) {
  return absl::StrReplaceAll(peer.substr(peer.find(':') + 1),
                             {{"[", ""}, {"]", ""}, {"%5B", ""}, {"%5D", ""}});
}

// The descriptors of the connections on `port`, by their clients' addresses.
std::map<std::string, int> AcceptedSockets(int port) {
  const std::string suffix = absl::StrCat(":", port);
  std::map<std::string, int> sockets;
  std::error_code error;
  for (std::filesystem::directory_iterator entry("/proc/self/fd", error), end; entry != end;
       entry.increment(error)) {
    if (int socket = 0; absl::SimpleAtoi(entry->path().filename().string(), &socket) &&
                        absl::EndsWith(EndOf(socket, getsockname), suffix)) {
      sockets[EndOf(socket, getpeername)] = socket;
    }
  }
  return sockets;
}

}  // namespace

std::map<std::string, int64_t> SocketMeter::BytesReceived(const std::vector<std::string>& peers) {
  std::map<std::string, int> accepted;
  std::map<std::string, int> sockets;
  std::map<std::string, int64_t> received;
  for (const std::string& peer : peers) {
    const std::string address = PlainAddress(peer);
    int& socket = sockets[peer] = -1;
    if (const auto known = sockets_.find(peer); known != sockets_.end()) {
      socket = known->second;
    } else {
      if (accepted.empty()) accepted = AcceptedSockets(port_);
      if (accepted.contains(address)) socket = accepted[address];
    }
    tcp_info info = {};
    socklen_t size = sizeof(info);
    // gRPC may have closed the socket, and its number may be another's by now.
    if (getsockopt(socket, IPPROTO_TCP, TCP_INFO, &info, &size) == 0 &&
        EndOf(socket, getpeername) == address) {
      received[peer] = static_cast<int64_t>(info.tcpi_bytes_received);
    }
  }
  sockets_ = std::move(sockets);
  return received;
}

}  // namespace texsynth::server
