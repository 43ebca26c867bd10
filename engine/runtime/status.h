// Early returns for absl::Status and absl::StatusOr.
#pragma once

#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

#define TEXSYNTH_RETURN_IF_ERROR(expression)                                  \
  do {                                                                        \
    if (absl::Status texsynth_status = (expression); !texsynth_status.ok()) { \
      return texsynth_status;                                                 \
    }                                                                         \
  } while (false)

// TEXSYNTH_ASSIGN_OR_RETURN(const Image image, Decode(bytes));
#define TEXSYNTH_ASSIGN_OR_RETURN(target, expression) \
  TEXSYNTH_ASSIGN_THROUGH(TEXSYNTH_PASTE(texsynth_result_, __LINE__), target, expression)

// NOLINTBEGIN(bugprone-macro-parentheses): `target` is a declaration.
#define TEXSYNTH_ASSIGN_THROUGH(result, target, expression) \
  auto result = (expression);                               \
  if (!result.ok()) return std::move(result).status();      \
  target = *std::move(result)
// NOLINTEND(bugprone-macro-parentheses)
#define TEXSYNTH_PASTE(a, b) TEXSYNTH_PASTE_EXPANDED(a, b)
#define TEXSYNTH_PASTE_EXPANDED(a, b) a##b

namespace texsynth {

// An INVALID_ARGUMENT whose message is the pieces joined. Name the field, the value and the fix.
template <typename... Pieces>
absl::Status Invalid(const Pieces&... pieces) {
  return absl::InvalidArgumentError(absl::StrCat(pieces...));
}

// `status` with "subject: " before its message; OK stays OK.
inline absl::Status About(absl::string_view subject, const absl::Status& status) {
  if (status.ok()) return status;
  return {status.code(), absl::StrCat(subject, ": ", status.message())};
}

}  // namespace texsynth
