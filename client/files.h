// Files on the client's disk. Errors name the file and the system's cause: INVALID_ARGUMENT for a
// path that cannot be opened, DATA_LOSS for a read or write that fails midway.
#pragma once

#include <cstddef>
#include <filesystem>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace texsynth::client {

using Path = std::filesystem::path;

// Passes the file to `take` in pieces of at most `piece_bytes`, until it ends or `take` returns
// false. Refuses anything but a regular file.
absl::Status ReadPieces(const Path& path, size_t piece_bytes,
                        absl::FunctionRef<bool(absl::string_view)> take);

absl::StatusOr<std::string> ReadFile(const Path& path);

// The file's SHA-256, as the API spells it.
absl::StatusOr<std::string> DigestFile(const Path& path);

// Where the symbolic link `path` leads, whether or not a file is there; any other path as it is.
Path FollowLinks(Path path);

// A file that appears whole or not at all: it grows under a hidden name in the same folder, and is
// removed unless committed. Where it replaces a file, that file's mode, owner and links are kept.
// Not thread-safe.
class PendingFile {
 public:
  // Refuses a `path` that is a folder or a device, or whose folder cannot be written.
  static absl::StatusOr<PendingFile> Create(const Path& path);
  PendingFile(PendingFile&& other) noexcept;
  PendingFile& operator=(PendingFile&&) = delete;
  ~PendingFile();

  absl::Status Append(absl::string_view bytes);

  // Ends the writing. Network file systems may report a full disk only now.
  absl::Status Close();

  // Closes the file if need be and gives it its name, replacing any file of that name. A writable
  // file with several hard links is overwritten in place, which alone is not atomic.
  absl::Status Commit();

  // Commit replaces even such a file, as Perforce leaves them. Callers should warn of it.
  bool replaces_read_only() const { return replaces_read_only_; }

 private:
  PendingFile(Path path, Path hidden, int descriptor);

  absl::Status CopyInPlace();

  Path path_;
  // Empty once committed.
  Path hidden_;
  int descriptor_;
  bool replaces_read_only_ = false;
};

// Writes the whole file or nothing.
absl::Status WriteFile(const Path& path, absl::string_view bytes);

// Refuses a `path` that cannot be written as a file, even once its missing folders are created.
absl::Status CheckCreatable(const Path& path);

// Creates the folders above `path`.
absl::Status CreateParents(const Path& path);

}  // namespace texsynth::client
