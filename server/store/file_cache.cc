#include "server/store/file_cache.h"

#include <algorithm>

namespace texsynth::server {

SharedBytes Share(std::string bytes) {
  if (bytes.capacity() > 2 * bytes.size()) bytes.shrink_to_fit();
  return std::make_shared<const std::string>(std::move(bytes));
}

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

void FileCache::Pin(const std::string& id, SharedBytes bytes) {
  const MutexLock lock(mutex_);
  pinned_[id] = std::move(bytes);
}

SharedBytes FileCache::Find(const std::string& id) {
  const MutexLock lock(mutex_);
  if (const auto pinned = pinned_.find(id); pinned != pinned_.end()) return pinned->second;
  const auto found = std::ranges::find(recent_, id, &Entry::first);
  if (found == recent_.end()) return nullptr;
  recent_.splice(recent_.begin(), recent_, found);
  return found->second;
}

void FileCache::Withdraw(const std::string& id) {
  const MutexLock lock(mutex_);
  recent_.remove_if([&](const Entry& entry) { return entry.first == id; });
}

void FileCache::Drop(const std::string& id) {
  Withdraw(id);
  const MutexLock lock(mutex_);
  pinned_.erase(id);
}

}  // namespace texsynth::server
