// A stored file, read a piece at a time and checked against its digest.
#pragma once

#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "proto/digest/sha256.h"
#include "server/store/file_store.h"

namespace texsynth::server {

// Not thread-safe. The FileStore must outlive it.
class FileReader {
 public:
  // A reader that starts in the middle of a file must read all of it once more to check it, which
  // it does only up to this size.
  static constexpr int64_t kMaxRereadBytes = 64 << 20;

  FileReader(FileStore& files, StoredFile file) : files_(&files), file_(std::move(file)) {}

  // Only before the first piece. `offset` is at most the file's size.
  void Seek(int64_t offset) { offset_ = offset; }

  // Where the next piece starts.
  int64_t offset() const { return offset_; }
  bool done() const { return offset_ >= file_.size; }

  // Up to kPieceBytes. A file whose bytes have changed gives DATA_LOSS in place of its last piece.
  absl::StatusOr<std::string> Next();

 private:
  absl::Status CheckAtEnd();

  FileStore* files_;
  StoredFile file_;
  int64_t offset_ = 0;
  // Has taken in the file's first `hashed_` bytes.
  Sha256 hash_;
  int64_t hashed_ = 0;
};

}  // namespace texsynth::server
