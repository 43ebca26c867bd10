#include "server/runtime/retry_hint.h"

#include "absl/strings/cord.h"
#include "absl/strings/str_cat.h"

namespace texsynth::server {
namespace {

constexpr char kPayload[] = "texsynth/retry";

}  // namespace

absl::Status TryLaterError(absl::string_view message, Duration delay) {
  absl::Status status = absl::ResourceExhaustedError(message);
  status.SetPayload(kPayload, absl::Cord(absl::StrCat(delay.count())));
  return status;
}

std::optional<Duration> RetryDelay(const absl::Status& status) {
  const auto payload = status.GetPayload(kPayload);
  if (!payload) return std::nullopt;
  return Duration(std::stoll(static_cast<std::string>(*payload)));
}

}  // namespace texsynth::server
