#include "server/store/file_cache.h"

#include <algorithm>

namespace texsynth::server {

void FileCache::Offer(const std::string& id, SharedBytes bytes) {
  if (bytes->size() > kMaxBytes / 2) return;
  const MutexLock lock(mutex_);
  recent_.remove_if([&](const Entry& entry) { return entry.first == id; });
  recent_.emplace_front(id, std::move(bytes));
  size_t files = 0;
  size_t total = 0;
  recent_.remove_if([&](const Entry& entry) {
    total += entry.second->size();
    return ++files > kMaxFiles || total > kMaxBytes;
  });
}

SharedBytes FileCache::Find(const std::string& id) {
  const MutexLock lock(mutex_);
  const auto found = std::ranges::find(recent_, id, &Entry::first);
  if (found == recent_.end()) return nullptr;
  recent_.splice(recent_.begin(), recent_, found);
  return found->second;
}

void FileCache::Drop(const std::string& id) {
  const MutexLock lock(mutex_);
  recent_.remove_if([&](const Entry& entry) { return entry.first == id; });
}

}  // namespace texsynth::server
