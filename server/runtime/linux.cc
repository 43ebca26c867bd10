#include "server/runtime/linux.h"

#include <malloc.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>

namespace texsynth::server {

void LowerThreadPriority(int niceness) {
  setpriority(PRIO_PROCESS, gettid(), getpriority(PRIO_PROCESS, gettid()) + niceness);
}

void ReleaseFreeMemory() { malloc_trim(0); }

bool PeerHasClosed(int socket) {
  pollfd watched = {.fd = socket, .events = POLLRDHUP};
  return poll(&watched, 1, 0) > 0;
}

std::chrono::milliseconds TimeSinceData(int socket) {
  tcp_info info = {};
  socklen_t size = sizeof(info);
  if (getsockopt(socket, IPPROTO_TCP, TCP_INFO, &info, &size) != 0) return {};
  return std::chrono::milliseconds(std::min(info.tcpi_last_data_recv, info.tcpi_last_data_sent));
}

FILE* OpenMemoryFile(const char* name) { return fdopen(memfd_create(name, MFD_CLOEXEC), "w"); }

std::string PathOfOpenFile(FILE* file) { return "/proc/self/fd/" + std::to_string(fileno(file)); }

PollableFlag::PollableFlag() : descriptor_(eventfd(0, EFD_CLOEXEC)) {}

PollableFlag::~PollableFlag() { close(descriptor_); }

void PollableFlag::Raise() const { eventfd_write(descriptor_, 1); }

}  // namespace texsynth::server
