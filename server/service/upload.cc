#include "server/service/upload.h"

#include "engine/runtime/status.h"
#include "server/runtime/text.h"

namespace texsynth::server {

absl::Status Upload::Add(absl::string_view bytes) {
  TEXSYNTH_RETURN_IF_ERROR(
      CheckImageSize(draft_.size + std::ssize(pending_) + std::ssize(bytes), max_bytes_));
  hash_.Update(bytes);
  pending_.append(bytes.data(), bytes.size());
  const size_t whole = pending_.size() / kPieceBytes * kPieceBytes;
  if (whole == 0) return absl::OkStatus();
  TEXSYNTH_RETURN_IF_ERROR(files_.Append(tenant_, draft_, {pending_.data(), whole}));
  pending_.erase(0, whole);
  return absl::OkStatus();
}

absl::StatusOr<StoredFile> Upload::Finish() {
  draft_.digest = hash_.Hex();
  TEXSYNTH_ASSIGN_OR_RETURN(const auto held, files_.Hold(tenant_, {draft_.digest}));
  if (!held.empty()) {
    Abandon();
    return held.begin()->second;
  }
  TEXSYNTH_RETURN_IF_ERROR(files_.Append(tenant_, draft_, pending_));
  return files_.Publish(tenant_, draft_);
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
