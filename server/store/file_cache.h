// Whole files in memory, by their ids. A file never changes, so an entry is never out of date.
#pragma once

#include <cstddef>
#include <list>
#include <string>
#include <utility>

#include "server/runtime/mutex.h"
#include "server/store/storage.h"

namespace texsynth::server {

// Thread-safe.
class FileCache {
 public:
  static constexpr size_t kMaxFiles = 64;
  static constexpr size_t kMaxBytes = 32 << 20;

  // Keeps a file until those that were used since crowd it out. Ignores one of over half of
  // kMaxBytes, which would do that to most others.
  void Offer(const std::string& id, SharedBytes bytes);

  // Null if the file is not here.
  SharedBytes Find(const std::string& id);

  void Drop(const std::string& id);

 private:
  using Entry = std::pair<std::string, SharedBytes>;

  Mutex mutex_;
  // The last used comes first.
  std::list<Entry> recent_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace texsynth::server
