#include "server/ops/address.h"

#include <netdb.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <memory>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "engine/runtime/status.h"

namespace texsynth::server {
namespace {

// 0, or the errno.
int TryBind(const addrinfo& info) {
  const int handle = socket(info.ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (handle < 0) return errno;
  const int on = 1;
  setsockopt(handle, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
  const int result = bind(handle, info.ai_addr, info.ai_addrlen) == 0 ? 0 : errno;
  close(handle);
  return result;
}

std::string NumericHost(const addrinfo& info) {
  char host[NI_MAXHOST] = "";
  getnameinfo(info.ai_addr, info.ai_addrlen, host, sizeof(host), nullptr, 0, NI_NUMERICHOST);
  return info.ai_family == AF_INET6 ? absl::StrCat("[", host, "]") : host;
}

}  // namespace

absl::StatusOr<Address> ReadListenAddress(const std::string& flag, const std::string& text) {
  Address address;
  const size_t colon = text.rfind(':');
  if (colon != std::string::npos) address.host = text.substr(0, colon);
  const std::string name(absl::StripSuffix(absl::StripPrefix(address.host, "["), "]"));
  if (name.empty() || (name == address.host && absl::StrContains(name, ':')) ||
      !absl::SimpleAtoi(text.substr(colon + 1), &address.port) || address.port < 0 ||
      address.port > 65535) {
    return Invalid(flag, " is \"", text,
                   "\"; give HOST:PORT, such as 127.0.0.1:50051 or [::]:50051");
  }

  const addrinfo hints = {.ai_socktype = SOCK_STREAM};
  addrinfo* first = nullptr;
  if (const int code =
          getaddrinfo(name.c_str(), absl::StrCat(address.port).c_str(), &hints, &first)) {
    return Invalid(flag, ": cannot resolve ", name, ": ", gai_strerror(code));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(first, freeaddrinfo);
  int failure = 0;
  for (const addrinfo* info = first; info != nullptr; info = info->ai_next) {
    const std::string host = NumericHost(*info);
    address.loopback &= absl::StartsWith(host, "127.") || host == "[::1]";
    failure = TryBind(*info);
    if (failure == EADDRINUSE) {
      return Invalid("cannot listen on ", text, ": the port is already in use; stop the program ",
                     "that has it, or pick another with ", flag);
    }
    // "localhost" may also stand for ::1 on a machine without IPv6.
    if (failure == 0 && address.socket.ss_family == AF_UNSPEC) {
      std::memcpy(&address.socket, info->ai_addr, info->ai_addrlen);
    }
  }
  if (address.socket.ss_family != AF_UNSPEC) return address;
  // On a machine without IPv6, every address is every IPv4 one.
  if (name == "::" && failure == EAFNOSUPPORT) {
    return ReadListenAddress(flag, absl::StrCat("0.0.0.0:", address.port));
  }
  return Invalid("cannot listen on ", text, ": ", std::strerror(failure), "; pick another with ",
                 flag);
}

}  // namespace texsynth::server
