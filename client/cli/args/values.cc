#include "client/cli/args/values.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "engine/runtime/status.h"

namespace texsynth::cli {
namespace {

std::string Folded(absl::string_view word) {
  return absl::StrReplaceAll(absl::AsciiStrToLower(absl::StripAsciiWhitespace(word)), {{"-", "_"}});
}

// Levenshtein's, one row at a time.
size_t EditDistance(absl::string_view a, absl::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t i = 1; i < row.size(); ++i) {
      const size_t replaced = diagonal + (letter != b[i - 1]);
      diagonal = std::exchange(row[i], std::min({replaced, row[i] + 1, row[i - 1] + 1}));
    }
  }
  return row.back();
}

}  // namespace

absl::StatusOr<bool> ParseSwitch(absl::string_view text) {
  const std::string word = Folded(text);
  bool on = word == "on";
  if (on || word == "off" || absl::SimpleAtob(word, &on)) return on;
  return Invalid("\"", text, "\" is neither true nor false");
}

absl::StatusOr<int64_t> ParseInteger(absl::string_view text, int64_t min, int64_t max) {
  if (int64_t value = 0; absl::SimpleAtoi(text, &value) && value >= min && value <= max) {
    return value;
  }
  return Invalid("\"", text, "\" is not a whole number from ", min, " to ", max);
}

absl::StatusOr<double> ParseNumber(absl::string_view text) {
  if (double value = 0; absl::SimpleAtod(text, &value) && std::isfinite(value)) return value;
  return Invalid("\"", text, "\" is not a number, such as 0.5");
}

absl::StatusOr<absl::Duration> ParseDuration(absl::string_view text) {
  absl::Duration duration;
  const bool parsed = absl::ParseDuration(text, &duration) ||
                      absl::ParseDuration(absl::StrCat(text, "s"), &duration);
  if (parsed && duration >= absl::ZeroDuration() && duration <= absl::Hours(24 * 365)) {
    return duration;
  }
  return Invalid("\"", text, "\" is not a time, such as 90 (seconds), 500ms or 10m");
}

absl::StatusOr<std::pair<std::string, std::string>> ParsePair(absl::string_view text,
                                                              absl::string_view form) {
  const size_t equals = text.find('=');
  if (equals == 0 || equals == text.npos) return Invalid("\"", text, "\" is not ", form);
  return std::pair(std::string{absl::StripAsciiWhitespace(text.substr(0, equals))},
                   std::string{text.substr(equals + 1)});
}

absl::StatusOr<int> ParseChoice(absl::string_view text, const std::vector<std::string>& choices) {
  for (size_t i = 0; i < choices.size(); ++i) {
    if (Folded(choices[i]) == Folded(text)) return i;
  }
  return Invalid("\"", text, "\" is unknown", DidYouMean(text, choices), "; choose from ",
                 absl::StrJoin(choices, ", "));
}

std::string DidYouMean(absl::string_view typed, const std::vector<std::string>& words) {
  std::string hint;
  size_t least = typed.size() < 3 ? 2 : 3;
  for (const std::string& word : words) {
    if (const size_t distance = EditDistance(Folded(typed), Folded(word)); distance < least) {
      least = distance;
      hint = absl::StrCat(" (did you mean ", word, "?)");
    }
  }
  return hint;
}

}  // namespace texsynth::cli
