#include "server/text/encoding.h"

#include <algorithm>
#include <cstdint>

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "engine/runtime/status.h"

// This does without iconv, whose conversion modules a slim container image lacks.
namespace texsynth {
namespace {

constexpr uint32_t kHighSurrogates = 0xd800;
constexpr uint32_t kLowSurrogates = 0xdc00;
// The first code point that takes 2, 3 and 4 bytes in UTF-8, by that length.
constexpr uint32_t kFirstOfLength[] = {0, 0, 0x80, 0x800, 0x10000};

bool IsCharacter(uint32_t code) { return code <= 0x10ffff && (code & ~0x7ffU) != kHighSurrogates; }

struct Encoding {
  size_t unit_bytes = 1;
  bool big_endian = false;
};

Encoding EncodingOf(absl::string_view bytes) {
  if (bytes.size() < 2) return {};
  if (bytes.size() >= 4 && bytes[0] == '\0' && bytes[1] == '\0') return {4, true};
  if (bytes.size() >= 4 && bytes[2] == '\0' && bytes[3] == '\0') return {4, false};
  if (bytes[0] == '\0' || absl::StartsWith(bytes, "\xFE\xFF")) return {2, true};
  if (bytes[1] == '\0' || absl::StartsWith(bytes, "\xFF\xFE")) return {2, false};
  return {};
}

// Takes one code unit off `bytes`. One that is cut short is no character.
uint32_t TakeUnit(absl::string_view& bytes, Encoding encoding) {
  if (bytes.size() < encoding.unit_bytes) return UINT32_MAX;
  uint32_t unit = 0;
  for (size_t i = 0; i < encoding.unit_bytes; ++i) {
    const size_t at = encoding.big_endian ? i : encoding.unit_bytes - 1 - i;
    unit = unit << 8 | static_cast<unsigned char>(bytes[at]);
  }
  bytes.remove_prefix(encoding.unit_bytes);
  return unit;
}

void AppendUtf8(uint32_t code, std::string& text) {
  int length = 1;
  while (length < 4 && code >= kFirstOfLength[length + 1]) ++length;
  int shift = 6 * (length - 1);
  text += static_cast<char>((length == 1 ? 0 : 0xff00 >> length) | code >> shift);
  while ((shift -= 6) >= 0) text += static_cast<char>(0x80 | (code >> shift & 0x3f));
}

absl::Status NotUnicodeAfter(absl::string_view text) {
  return Invalid("line ", 1 + std::ranges::count(text, '\n'),
                 " is not Unicode text; save the file as UTF-8");
}

}  // namespace

absl::StatusOr<std::string> DecodeTextOrBytes(absl::string_view bytes) {
  std::string text;
  if (const Encoding encoding = EncodingOf(bytes); encoding.unit_bytes > 1) {
    while (!bytes.empty()) {
      uint32_t code = TakeUnit(bytes, encoding);
      if (encoding.unit_bytes == 2 && (code & ~0x3ffU) == kHighSurrogates) {
        const uint32_t low = TakeUnit(bytes, encoding);
        if ((low & ~0x3ffU) != kLowSurrogates) return NotUnicodeAfter(text);
        code = 0x10000 + ((code & 0x3ff) << 10 | (low & 0x3ff));
      }
      if (!IsCharacter(code)) return NotUnicodeAfter(text);
      AppendUtf8(code, text);
    }
    bytes = text;
  }
  return std::string(absl::StripPrefix(bytes, "\xEF\xBB\xBF"));
}

absl::StatusOr<std::string> DecodeText(absl::string_view bytes) {
  TEXSYNTH_ASSIGN_OR_RETURN(std::string text, DecodeTextOrBytes(bytes));
  // A Windows code page does not say which it is, and a guess could name the wrong files.
  const absl::string_view view = text;
  for (size_t at = 0, length = 0; at < view.size(); at += length) {
    length = Utf8CharacterLength(view.substr(at));
    if (length == 0) return NotUnicodeAfter(view.substr(0, at));
  }
  return text;
}

size_t Utf8CharacterLength(absl::string_view text) {
  if (text.empty()) return 0;
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return 1;
  const size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
  if (lead < 0xc0 || lead > 0xf4 || text.size() < length) return 0;
  uint32_t code = lead & (0x7f >> length);
  for (size_t i = 1; i < length; ++i) {
    if ((text[i] & 0xc0) != 0x80) return 0;
    code = code << 6 | (text[i] & 0x3f);
  }
  return code >= kFirstOfLength[length] && IsCharacter(code) ? length : 0;
}

}  // namespace texsynth
