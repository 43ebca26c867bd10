#include "server/store/memory_storage.h"

#include <map>

#include "engine/runtime/huge_pages.h"
#include "server/runtime/mutex.h"

namespace texsynth::server {
namespace {

// Room for most uploads. Pages that stay unwritten cost no memory.
constexpr size_t kFirstRoomBytes = 32 << 20;

class MemoryStorage final : public Storage {
 public:
  std::unique_ptr<Writer> Create(const std::string& id) override {
    return std::make_unique<MemoryWriter>(*this, id);
  }

  absl::Status Read(const std::string& id, int64_t offset, std::span<char> bytes) override {
    const SharedBytes file = InMemory(id);
    if (!file) return FileNotFoundError();
    if (offset + std::ssize(bytes) > std::ssize(*file)) return FileTooShortError();
    file->copy(bytes.data(), bytes.size(), offset);
    return absl::OkStatus();
  }

  SharedBytes InMemory(const std::string& id) override {
    const MutexLock lock(mutex_);
    const auto found = files_.find(id);
    return found == files_.end() ? nullptr : found->second;
  }

  absl::Status Delete(const std::string& id) override {
    const MutexLock lock(mutex_);
    files_.erase(id);
    return absl::OkStatus();
  }

  absl::Status Sweep(FindOrphans find_orphans) override {
    std::vector<std::string> ids;
    {
      const MutexLock lock(mutex_);
      for (const auto& entry : files_) ids.push_back(entry.first);
    }
    return DeleteOrphans(ids, find_orphans);
  }

 private:
  class MemoryWriter final : public Writer {
   public:
    MemoryWriter(MemoryStorage& storage, std::string id) : storage_(storage), id_(std::move(id)) {}

    absl::Status Write(const SharedBytes& bytes, bool last) override {
      const bool is_whole = last && joined_.empty();
      if (!is_whole) Append(*bytes);
      if (!last) return absl::OkStatus();
      // Not Share, which would copy the file to give back its unwritten room.
      SharedBytes file = is_whole ? bytes : std::make_shared<const std::string>(std::move(joined_));
      const MutexLock lock(storage_.mutex_);
      storage_.files_[id_] = std::move(file);
      return absl::OkStatus();
    }

   private:
    void Append(const std::string& piece) {
      if (const size_t needed = joined_.size() + piece.size(); needed > joined_.capacity()) {
        std::string larger = StringWithRoom(std::max(kFirstRoomBytes, 4 * needed));
        joined_ = std::move(larger += joined_);
      }
      joined_ += piece;
    }

    MemoryStorage& storage_;
    const std::string id_;
    std::string joined_;
  };

  Mutex mutex_;
  std::map<std::string, SharedBytes> files_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

std::unique_ptr<Storage> MakeMemoryStorage() { return std::make_unique<MemoryStorage>(); }

}  // namespace texsynth::server
