#include "server/store/folder_storage.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <optional>
#include <utility>

#include "absl/strings/str_format.h"
#include "engine/runtime/status.h"

namespace texsynth::server {
namespace {

namespace fs = std::filesystem;

// A file lies in the subfolder that the first two digits of its id name.
constexpr int kSubfolders = 256;

absl::Status Failure(absl::string_view action, int cause = errno) {
  if (cause == ENOSPC || cause == EDQUOT || cause == EFBIG) {
    return absl::ResourceExhaustedError(
        "the disk of the server's files is full; free some space there and try again");
  }
  return absl::UnavailableError(absl::StrCat("the server cannot ", action, " its folder of files: ",
                                             std::generic_category().message(cause)));
}

class Descriptor {
 public:
  // The umask decides what the group may do; others get nothing.
  Descriptor(const fs::path& path, int flags)
      : number_(open(path.c_str(), flags | O_CLOEXEC, 0660)) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() {
    if (is_open()) close(number_);
  }

  bool is_open() const { return number_ >= 0; }
  int number() const { return number_; }

 private:
  const int number_;
};

// Makes the folder's entries durable. Some network file systems do so unasked, and refuse the call.
absl::Status SyncFolder(const fs::path& path) {
  const Descriptor folder(path, O_RDONLY | O_DIRECTORY);
  if (folder.is_open() && (fsync(folder.number()) == 0 || errno == EINVAL)) return absl::OkStatus();
  return Failure("write to");
}

fs::path Subfolder(const fs::path& root, int number) {
  return root / absl::StrFormat("%02x", number);
}

// All at once, since each would cost a file one more wait for the disk.
absl::Status MakeSubfolders(const fs::path& root) {
  for (int number = 0; number < kSubfolders; ++number) {
    if (mkdir(Subfolder(root, number).c_str(), 0770) != 0 && errno != EEXIST) {
      return Failure("write to");
    }
  }
  return SyncFolder(root);
}

// Writes under the final name, since nobody reads a file before the database calls it whole.
class FolderWriter final : public Storage::Writer {
 public:
  explicit FolderWriter(fs::path path) : path_(std::move(path)) {}

  absl::Status Write(const SharedBytes& bytes, bool last) override {
    if (!file_) {
      constexpr int kFlags = O_WRONLY | O_CREAT | O_EXCL;
      if (!file_.emplace(path_, kFlags).is_open() && errno == ENOENT) {
        TEXSYNTH_RETURN_IF_ERROR(MakeSubfolders(path_.parent_path().parent_path()));
        file_.emplace(path_, kFlags);
      }
      if (!file_->is_open()) return Failure("write to");
    }
    for (absl::string_view rest = *bytes; !rest.empty();) {
      const ssize_t count = TEMP_FAILURE_RETRY(write(file_->number(), rest.data(), rest.size()));
      if (count < 0) return Failure("write to");
      rest.remove_prefix(count);
    }
    if (!last) return absl::OkStatus();
    if (fsync(file_->number()) != 0) return Failure("write to");
    file_.reset();
    return SyncFolder(path_.parent_path());
  }

 private:
  const fs::path path_;
  std::optional<Descriptor> file_;
};

class FolderStorage final : public Storage {
 public:
  explicit FolderStorage(fs::path root) : root_(std::move(root)) {}

  std::unique_ptr<Writer> Create(const std::string& id) override {
    return std::make_unique<FolderWriter>(PathOf(id));
  }

  absl::Status Read(const std::string& id, int64_t offset, std::span<char> bytes) override {
    const Descriptor file(PathOf(id), O_RDONLY);
    if (!file.is_open()) return IsAbsent() ? FileNotFoundError() : Failure("read from");
    while (!bytes.empty()) {
      const ssize_t count =
          TEMP_FAILURE_RETRY(pread(file.number(), bytes.data(), bytes.size(), offset));
      if (count <= 0) return count == 0 ? FileTooShortError() : Failure("read from");
      bytes = bytes.subspan(count);
      offset += count;
    }
    return absl::OkStatus();
  }

  absl::Status Delete(const std::string& id) override {
    const fs::path path = PathOf(id);
    return unlink(path.c_str()) == 0 || errno == ENOENT ? absl::OkStatus() : Failure("delete from");
  }

  absl::Status Sweep(FindOrphans find_orphans) override {
    std::vector<std::string> ids;
    for (int number = 0; number < kSubfolders; ++number) {
      std::error_code error;
      for (fs::directory_iterator entry(Subfolder(root_, number), error);
           !error && entry != fs::directory_iterator(); entry.increment(error)) {
        if (std::string name = entry->path().filename(); IsFileId(name)) {
          ids.push_back(std::move(name));
        }
        if (ids.size() < kSweepPage) continue;
        TEXSYNTH_RETURN_IF_ERROR(DeleteOrphans(std::exchange(ids, {}), find_orphans));
      }
      if (error && error.value() != ENOENT) return Failure("list", error.value());
    }
    return DeleteOrphans(ids, find_orphans);
  }

 private:
  fs::path PathOf(const std::string& id) const { return root_ / id.substr(0, 2) / id; }

  // Whether the call that has just failed lacked only its file, and not the whole folder.
  bool IsAbsent() const { return errno == ENOENT && access(root_.c_str(), F_OK) == 0; }

  const fs::path root_;
};

}  // namespace

std::unique_ptr<Storage> MakeFolderStorage(fs::path root) {
  return std::make_unique<FolderStorage>(std::move(root));
}

absl::Status MakeFolder(const fs::path& folder) {
  if (mkdir(folder.c_str(), 0770) == 0) return SyncFolder(folder.parent_path());
  return errno == EEXIST ? absl::OkStatus() : Failure("write to");
}

}  // namespace texsynth::server
