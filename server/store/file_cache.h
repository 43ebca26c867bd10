// Whole files in memory, by their ids. A file never changes, so an entry is never out of date.
#pragma once

#include <cstddef>
#include <list>
#include <map>
#include <memory>
#include <string>
#include <utility>

#include "server/runtime/mutex.h"

namespace texsynth::server {

using SharedBytes = std::shared_ptr<const std::string>;

// Gives back a large spare capacity, which would stay in use for as long as the bytes do.
SharedBytes Share(std::string bytes);

// Thread-safe.
class FileCache {
 public:
  static constexpr size_t kMaxFiles = 64;
  static constexpr size_t kMaxBytes = 32 << 20;

  // Keeps a file until those that were used since crowd it out. Ignores one of over half of
  // kMaxBytes, which would do that to most others.
  void Offer(const std::string& id, SharedBytes bytes);

  // Keeps a file until it is dropped, outside the limits.
  void Pin(const std::string& id, SharedBytes bytes);

  // Null if the file is not here.
  SharedBytes Find(const std::string& id);

  // Takes back an Offer.
  void Withdraw(const std::string& id);

  // Takes back an Offer or a Pin.
  void Drop(const std::string& id);

 private:
  using Entry = std::pair<std::string, SharedBytes>;

  Mutex mutex_;
  // The last used comes first.
  std::list<Entry> recent_ ABSL_GUARDED_BY(mutex_);
  std::map<std::string, SharedBytes> pinned_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace texsynth::server
