#include "engine/image/color_names.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"

namespace texsynth {
namespace {

constexpr std::pair<const char*, const char*> kNames[] = {
    {"black", "000000"},  {"white", "ffffff"},  {"grey", "808080"},   {"gray", "808080"},
    {"silver", "c0c0c0"}, {"red", "ff0000"},    {"maroon", "800000"}, {"green", "008000"},
    {"lime", "00ff00"},   {"olive", "808000"},  {"blue", "0000ff"},   {"navy", "000080"},
    {"yellow", "ffff00"}, {"cyan", "00ffff"},   {"teal", "008080"},   {"magenta", "ff00ff"},
    {"purple", "800080"}, {"orange", "ffa500"}, {"pink", "ffc0cb"},   {"brown", "a52a2a"},
    {"tan", "d2b48c"},    {"beige", "f5f5dc"}};

std::optional<cv::Vec4b> ParseDigits(absl::string_view digits) {
  if ((digits.size() != 3 && digits.size() != 6) ||
      !std::ranges::all_of(digits, absl::ascii_isxdigit)) {
    return std::nullopt;
  }
  const auto value = [&](size_t place) {
    const char digit = absl::ascii_tolower(digits[place * digits.size() / 6]);
    return digit <= '9' ? digit - '0' : digit - 'a' + 10;
  };
  cv::Vec4b color = cv::Vec4b::all(255);
  for (size_t c = 0; c < 3; ++c) color.val[c] = 16 * value(2 * c) + value(2 * c + 1);
  return color;
}

}  // namespace

std::optional<cv::Vec4b> ParseColor(absl::string_view text) {
  if (absl::ConsumePrefix(&text, "#")) return ParseDigits(text);
  for (const auto& [name, digits] : kNames) {
    if (absl::EqualsIgnoreCase(text, name)) return ParseDigits(digits);
  }
  return std::nullopt;
}

std::string ColorNames() {
  return absl::StrJoin(kNames, ", ",
                       [](std::string* text, const auto& one) { *text += one.first; });
}

}  // namespace texsynth
