// The values of flags, from text. Each error quotes the text and says what would be right; callers
// add the flag's name.
#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace texsynth::cli {

// true, yes, on or 1, or their opposites.
absl::StatusOr<bool> ParseSwitch(absl::string_view text);

absl::StatusOr<int64_t> ParseInteger(absl::string_view text, int64_t min, int64_t max);

// Finite.
absl::StatusOr<double> ParseNumber(absl::string_view text);

// Seconds, or a time with units such as 90s or 1h30m. Not negative.
absl::StatusOr<absl::Duration> ParseDuration(absl::string_view text);

// Splits at the first "=". `form` is how the error spells the whole, such as "KEY=VALUE".
absl::StatusOr<std::pair<std::string, std::string>> ParsePair(absl::string_view text,
                                                              absl::string_view form);

// The index of `text` in `choices`, whatever its letter case, and with "-" and "_" alike.
absl::StatusOr<int> ParseChoice(absl::string_view text, const std::vector<std::string>& choices);

// " (did you mean X?)" for the one of `words` that is closest to `typed`, or "" if none is close.
std::string DidYouMean(absl::string_view typed, const std::vector<std::string>& words);

}  // namespace texsynth::cli
