#include "server/store/memory_storage.h"

#include <map>

#include "server/runtime/mutex.h"

namespace texsynth::server {
namespace {

// A file as it was written.
using Pieces = std::vector<SharedBytes>;

class MemoryStorage final : public Storage {
 public:
  std::unique_ptr<Writer> Create(const std::string& id) override {
    return std::make_unique<MemoryWriter>(*this, id);
  }

  absl::Status Read(const std::string& id, int64_t offset, std::span<char> bytes) override {
    const std::shared_ptr<const Pieces> pieces = Find(id);
    if (!pieces) return FileNotFoundError();
    for (const SharedBytes& piece : *pieces) {
      const int64_t skipped = std::min(offset, std::ssize(*piece));
      offset -= skipped;
      bytes = bytes.subspan(piece->copy(bytes.data(), bytes.size(), skipped));
    }
    return bytes.empty() ? absl::OkStatus() : FileTooShortError();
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
      pieces_.push_back(bytes);
      if (last) {
        const MutexLock lock(storage_.mutex_);
        storage_.files_[id_] = std::make_shared<const Pieces>(std::move(pieces_));
      }
      return absl::OkStatus();
    }

   private:
    MemoryStorage& storage_;
    const std::string id_;
    Pieces pieces_;
  };

  std::shared_ptr<const Pieces> Find(const std::string& id) {
    const MutexLock lock(mutex_);
    const auto found = files_.find(id);
    return found == files_.end() ? nullptr : found->second;
  }

  Mutex mutex_;
  std::map<std::string, std::shared_ptr<const Pieces>> files_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

std::unique_ptr<Storage> MakeMemoryStorage() { return std::make_unique<MemoryStorage>(); }

}  // namespace texsynth::server
