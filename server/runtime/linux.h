// What the programs need beyond POSIX. docs/compatibility.md names the other files that a port to
// another system must change. All of it is thread-safe.
#pragma once

#include <chrono>
#include <cstdio>
#include <string>

namespace texsynth::server {

// Adds to the niceness of the calling thread alone.
void LowerThreadPriority(int niceness);

// Hands the free parts of the heap back to the system.
void ReleaseFreeMemory();

// Whether the peer has stopped sending on `socket`, even if some of its data is still unread.
bool PeerHasClosed(int socket);

// How long ago a TCP socket last sent or received data.
std::chrono::milliseconds TimeSinceData(int socket);

// Opens a new file in memory for writing, or returns null and sets errno.
FILE* OpenMemoryFile(const char* name);

// A path by which this process can open `file` again, from its start, for as long as it is open.
std::string PathOfOpenFile(FILE* file);

// A descriptor for poll, which is readable once Raise has been called.
class PollableFlag {
 public:
  PollableFlag();
  PollableFlag(const PollableFlag&) = delete;
  PollableFlag& operator=(const PollableFlag&) = delete;
  ~PollableFlag();

  void Raise() const;
  int descriptor() const { return descriptor_; }

 private:
  const int descriptor_;
};

}  // namespace texsynth::server
