#include "client/files.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <tuple>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/ascii.h"
#include "client/text.h"
#include "engine/runtime/status.h"
#include "proto/digest/sha256.h"

namespace texsynth::client {
namespace {

constexpr size_t kPieceBytes = 256 << 10;
// As many as Linux follows.
constexpr int kMaxLinks = 40;

// The failure that errno describes.
std::string Cannot(const char* verb, const Path& path) {
  const std::string cause = std::generic_category().message(errno);
  return absl::StrCat("cannot ", verb, " ", path.string(), ": ", cause);
}

}  // namespace

absl::Status ReadPieces(const Path& path, size_t piece_bytes,
                        absl::FunctionRef<bool(absl::string_view)> take) {
  // Without O_NONBLOCK, opening a pipe would wait for a writer.
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (descriptor < 0) {
    const bool ascii = std::ranges::all_of(path.native(), absl::ascii_isascii);
    return Invalid(
        Cannot("read", path), "; check the path",
        ascii ? "" : " (an accent has two Unicode forms, so copy the name from the disk)");
  }
  const absl::Cleanup closer = [descriptor] { close(descriptor); };
  struct stat info {};
  if (fstat(descriptor, &info) != 0 || !S_ISREG(info.st_mode)) {
    return Invalid(path.string(), S_ISDIR(info.st_mode) ? " is a folder" : " is a pipe or a device",
                   "; name a file");
  }
  std::string piece(std::min<size_t>(piece_bytes, info.st_size + 1), '\0');
  while (true) {
    const ssize_t count = TEMP_FAILURE_RETRY(read(descriptor, piece.data(), piece.size()));
    if (count < 0) return absl::DataLossError(Cannot("read", path));
    if (count == 0 || !take(absl::string_view(piece.data(), count))) return absl::OkStatus();
  }
}

absl::StatusOr<std::string> ReadFile(const Path& path) {
  std::string bytes;
  TEXSYNTH_RETURN_IF_ERROR(ReadPieces(path, kPieceBytes, [&](absl::string_view piece) {
    absl::StrAppend(&bytes, piece);
    return true;
  }));
  return bytes;
}

absl::StatusOr<std::string> DigestFile(const Path& path) {
  Sha256 digest;
  TEXSYNTH_RETURN_IF_ERROR(ReadPieces(path, kPieceBytes, [&](absl::string_view piece) {
    digest.Update(piece);
    return true;
  }));
  return digest.Hex();
}

Path FollowLinks(Path path) {
  std::error_code error;
  for (int links = 0; links < kMaxLinks && is_symlink(path, error); ++links) {
    path = path.parent_path() / read_symlink(path, error);
  }
  return path;
}

absl::StatusOr<PendingFile> PendingFile::Create(const Path& path) {
  struct stat info {};
  const bool replaces = stat(path.c_str(), &info) == 0;
  if (replaces) {
    if (!S_ISREG(info.st_mode)) {
      return Invalid("cannot write ", path.string(), ": it is ",
                     S_ISDIR(info.st_mode) ? "a folder" : "a pipe or a device", "; name a file");
    }
  } else if (errno != ENOENT) {
    return Invalid(Cannot("write", path), "; choose another path");
  }
  const Path folder = FollowLinks(path).parent_path();
  Path hidden = folder / absl::StrCat(".texsynth-", RandomName(), ".part");
  const int descriptor =
      open(hidden.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, replaces ? 0600 : 0666);
  if (descriptor < 0) {
    std::error_code ignored;
    const std::string failure = Cannot("write", path);
    return Invalid(failure, exists(folder / ".", ignored)
                                ? "; choose a folder that you can write to"
                                : "; create the folder " + folder.string());
  }
  PendingFile file(path, std::move(hidden), descriptor);
  if (replaces) {
    // Only root may give a file away, and some file systems have no modes; the bytes matter more.
    if (fchown(descriptor, info.st_uid, info.st_gid) != 0) {
      std::ignore = fchown(descriptor, -1, info.st_gid);
    }
    fchmod(descriptor, info.st_mode & ACCESSPERMS);
    file.replaces_read_only_ = (info.st_mode & S_IWUSR) == 0;
  }
  return file;
}

PendingFile::PendingFile(Path path, Path hidden, int descriptor)
    : path_(std::move(path)), hidden_(std::move(hidden)), descriptor_(descriptor) {}

PendingFile::PendingFile(PendingFile&& other) noexcept
    : path_(std::move(other.path_)),
      hidden_(std::exchange(other.hidden_, {})),
      descriptor_(std::exchange(other.descriptor_, -1)),
      replaces_read_only_(other.replaces_read_only_) {}

PendingFile::~PendingFile() {
  Close().IgnoreError();
  if (!hidden_.empty()) unlink(hidden_.c_str());
}

absl::Status PendingFile::Append(absl::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = TEMP_FAILURE_RETRY(write(descriptor_, bytes.data(), bytes.size()));
    if (count < 0) return absl::DataLossError(Cannot("write", path_));
    bytes.remove_prefix(count);
  }
  return absl::OkStatus();
}

absl::Status PendingFile::Close() {
  if (descriptor_ >= 0 && close(std::exchange(descriptor_, -1)) != 0) {
    return absl::DataLossError(Cannot("write", path_));
  }
  return absl::OkStatus();
}

absl::Status PendingFile::Commit() {
  TEXSYNTH_RETURN_IF_ERROR(Close());
  if (std::error_code error; !replaces_read_only_ && hard_link_count(path_, error) > 1 && !error) {
    return CopyInPlace();
  }
  if (rename(hidden_.c_str(), FollowLinks(path_).c_str()) != 0) {
    return absl::DataLossError(Cannot("write", path_));
  }
  hidden_.clear();
  return absl::OkStatus();
}

absl::Status PendingFile::CopyInPlace() {
  struct stat info {};
  descriptor_ = open(path_.c_str(), O_WRONLY | O_CLOEXEC);
  if (descriptor_ < 0 || stat(hidden_.c_str(), &info) != 0) {
    return absl::DataLossError(Cannot("write", path_));
  }
  // Claims the space first, so that a full disk leaves the old bytes.
  if (fallocate(descriptor_, FALLOC_FL_KEEP_SIZE, 0, info.st_size) != 0 &&
      (errno == ENOSPC || errno == EDQUOT)) {
    return absl::DataLossError(Cannot("write", path_));
  }
  absl::Status written;
  TEXSYNTH_RETURN_IF_ERROR(ReadPieces(hidden_, kPieceBytes, [&](absl::string_view piece) {
    written = Append(piece);
    return written.ok();
  }));
  TEXSYNTH_RETURN_IF_ERROR(written);
  if (ftruncate(descriptor_, info.st_size) != 0) return absl::DataLossError(Cannot("write", path_));
  return Close();
}

absl::Status WriteFile(const Path& path, absl::string_view bytes) {
  TEXSYNTH_ASSIGN_OR_RETURN(PendingFile file, PendingFile::Create(path));
  TEXSYNTH_RETURN_IF_ERROR(file.Append(bytes));
  return file.Commit();
}

absl::Status CheckCreatable(const Path& path) {
  Path first_missing = path;
  std::error_code ignored;
  while (first_missing.parent_path().has_relative_path() &&
         !exists(first_missing.parent_path(), ignored)) {
    first_missing = first_missing.parent_path();
  }
  const absl::Status status = PendingFile::Create(first_missing).status();
  // Another job may just have created that folder.
  if (!status.ok() && first_missing != path && is_directory(first_missing, ignored)) {
    return CheckCreatable(path);
  }
  return status;
}

absl::Status CreateParents(const Path& path) {
  std::error_code error;
  if (path.has_parent_path()) create_directories(path.parent_path(), error);
  if (!error) return absl::OkStatus();
  return Invalid("cannot create the folder ", path.parent_path().string(), ": ", error.message());
}

}  // namespace texsynth::client
