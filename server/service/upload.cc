#include "server/service/upload.h"

#include <utility>

#include "engine/runtime/status.h"
#include "server/runtime/text.h"

namespace texsynth::server {

absl::Status Upload::Add(absl::string_view bytes) {
  TEXSYNTH_RETURN_IF_ERROR(
      CheckImageSize(draft_.file.size + std::ssize(pending_) + std::ssize(bytes), max_bytes_));
  hash_.Update(bytes);
  pending_.append(bytes.data(), bytes.size());
  return pending_.size() < kPieceBytes ? absl::OkStatus() : WritePending(/*last=*/false);
}

absl::StatusOr<StoredFile> Upload::Finish() {
  draft_.file.digest = hash_.Hex();
  TEXSYNTH_ASSIGN_OR_RETURN(const auto held, files_.Hold(tenant_, {draft_.file.digest}));
  // A copy that proves damaged is thereby marked, and this upload replaces it.
  if (!held.empty() && !IsLoss(files_.Verify(held.begin()->second))) {
    Abandon();
    return held.begin()->second;
  }
  TEXSYNTH_RETURN_IF_ERROR(WritePending(/*last=*/true));
  return files_.Publish(tenant_, draft_);
}

absl::Status Upload::WritePending(bool last) {
  return files_.Write(tenant_, draft_, Share(std::exchange(pending_, {})), last);
}

absl::Status CheckImageSize(int64_t bytes, int64_t max_bytes) {
  if (bytes <= max_bytes) return absl::OkStatus();
  return Invalid("the file is larger than the server's limit of ", ByteCount(max_bytes),
                 "; use a smaller image, or raise the server's --max-image-bytes");
}

absl::Status CheckDigest(absl::string_view field, absl::string_view digest) {
  if (IsSha256Hex(digest)) return absl::OkStatus();
  return Invalid(field, " is \"", Printable(digest, 80),
                 "\"; give the file's SHA-256 as 64 lower-case hex digits");
}

}  // namespace texsynth::server
