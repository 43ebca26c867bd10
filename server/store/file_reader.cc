#include "server/store/file_reader.h"

#include <algorithm>

#include "engine/runtime/status.h"

namespace texsynth::server {

absl::StatusOr<std::string> FileReader::Next() {
  const int64_t start = offset_;
  const int64_t length = std::min<int64_t>(kPieceBytes, file_.size - start);
  offset_ += length;
  // A copy in memory has been checked.
  if (const SharedBytes whole = files_->cache_.Find(file_.id)) {
    // Few outputs are downloaded twice, and the next one is quicker to make in used memory.
    if (done()) files_->cache_.Drop(file_.id);
    return whole->substr(start, length);
  }
  std::string bytes(length, '\0');
  TEXSYNTH_RETURN_IF_ERROR(files_->Fill(file_, start, bytes));
  if (!NeedsCheck(file_)) return bytes;
  if (hashed_ == start) {
    hash_.Update(bytes);
    hashed_ = offset_;
  }
  if (done()) TEXSYNTH_RETURN_IF_ERROR(CheckAtEnd());
  return bytes;
}

absl::Status FileReader::CheckAtEnd() {
  if (hashed_ == file_.size) return files_->CompareDigest(file_, hash_.Hex());
  return file_.size <= kMaxRereadBytes ? files_->Verify(file_) : absl::OkStatus();
}

}  // namespace texsynth::server
