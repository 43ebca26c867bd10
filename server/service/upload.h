// An image that arrives in pieces.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "proto/digest/sha256.h"
#include "server/store/file_store.h"

namespace texsynth::server {

// Holds about a megabyte in memory, and for S3 one part more. Its calls block, and must come one at
// a time.
class Upload {
 public:
  Upload(FileStore& files, Tenant tenant, int64_t max_bytes)
      : files_(files), tenant_(std::move(tenant)), max_bytes_(max_bytes) {}

  absl::Status Add(absl::string_view bytes);
  absl::StatusOr<StoredFile> Finish();

  // What it holds in memory.
  int64_t buffered_bytes() const {
    return std::ssize(pending_) + (draft_.writer ? draft_.writer->buffered_bytes() : 0);
  }

  // Frees what an upload that did not finish has stored.
  void Abandon() { files_.Discard(draft_); }

 private:
  absl::Status WritePending(bool last);

  FileStore& files_;
  const Tenant tenant_;
  const int64_t max_bytes_;
  Sha256 hash_;
  Draft draft_;
  std::string pending_;
};

absl::Status CheckImageSize(int64_t bytes, int64_t max_bytes);
absl::Status CheckDigest(absl::string_view field, absl::string_view digest);

}  // namespace texsynth::server
