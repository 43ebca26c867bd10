#include "server/ops/access.h"

#include <filesystem>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "engine/runtime/status.h"
#include "server/ops/secrets.h"
#include "server/runtime/log.h"

namespace texsynth::server {
namespace {

// Reads the file into `content`, and returns whether that has changed.
bool Reread(const std::string& path, std::optional<absl::StatusOr<std::string>>& content) {
  // A pipe, as from a shell's <(...), can be read only once.
  std::error_code ignored;
  if (path.empty() || (content && std::filesystem::is_fifo(path, ignored))) return false;
  const absl::StatusOr<std::string> text = ReadSecret(path);
  return std::exchange(content, text) != text;
}

}  // namespace

absl::Status AccessFiles::Load() {
  TEXSYNTH_RETURN_IF_ERROR(LoadTokens());
  return LoadPassword();
}

void AccessFiles::Reload() {
  if (const absl::Status status = LoadTokens(); !status.ok()) {
    metrics_.OnReloadFailed(Reloadable::kTokens);
    Log(Severity::kError, "keeping the old tokens", {{"error", status.message()}});
  }
  if (const absl::Status status = LoadPassword(); !status.ok()) {
    metrics_.OnReloadFailed(Reloadable::kStorePassword);
    Log(Severity::kError, "keeping the old password", {{"error", status.message()}});
  }
}

absl::StatusOr<Caller> AccessFiles::Authenticate(absl::string_view authorization) {
  if (flags_.tokens.empty()) return flags_.caller;
  absl::StatusOr<Caller> caller = tokens_.Authenticate(authorization);
  if (!caller.ok()) metrics_.OnAuthenticationFailed();
  return caller;
}

std::string AccessFiles::StorePassword() {
  const MutexLock lock(mutex_);
  return password_;
}

absl::Status AccessFiles::LoadTokens() {
  if (flags_.role == "worker" || !Reread(flags_.tokens, tokens_content_)) return absl::OkStatus();
  const absl::StatusOr<std::string>& text = *tokens_content_;
  if (!text.ok()) return About("--tokens", text.status());
  TEXSYNTH_RETURN_IF_ERROR(About(flags_.tokens, tokens_.Load(*text, flags_.caller)));
  Log(Severity::kInfo, "tokens loaded", {{"file", flags_.tokens}});
  return absl::OkStatus();
}

absl::Status AccessFiles::LoadPassword() {
  const std::string& path = flags_.store_password_file;
  if (!absl::StartsWith(flags_.store, "postgres") || !Reread(path, password_content_)) {
    return absl::OkStatus();
  }
  const absl::StatusOr<std::string>& text = *password_content_;
  if (!text.ok()) return About("--store-password-file", text.status());
  const absl::string_view line = absl::StripSuffix(absl::StripSuffix(*text, "\n"), "\r");
  const MutexLock lock(mutex_);
  // A file that is rewritten in place is empty for a moment.
  if (line.empty() && !password_.empty()) return Invalid(path, " is empty");
  password_ = static_cast<std::string>(line);
  Log(Severity::kInfo, "password loaded", {{"file", path}});
  return absl::OkStatus();
}

}  // namespace texsynth::server
