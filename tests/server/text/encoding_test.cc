#include "server/text/encoding.h"

#include "tests/support/status.h"

namespace texsynth {
namespace {

// Characters of one to four bytes in UTF-8.
#define TEXSYNTH_LINES(prefix) prefix##"a b\r\n\u00e9 \u77f3 \U0001f9f1\n"

template <typename Unit>
std::string BytesOf(const std::basic_string<Unit>& text, bool big_endian) {
  std::string bytes;
  for (const Unit unit : text) {
    for (size_t i = 0; i < sizeof(Unit); ++i) {
      bytes += static_cast<char>(unit >> 8 * (big_endian ? sizeof(Unit) - 1 - i : i));
    }
  }
  return bytes;
}

template <typename Unit>
void ExpectDecoded(const std::basic_string<Unit>& text) {
  for (const bool big_endian : {false, true}) {
    EXPECT_EQ(DecodeText(BytesOf(text, big_endian)).value(),
              BytesOf<char8_t>(TEXSYNTH_LINES(u8), false));
  }
}

TEST(DecodeText, ReadsEveryUnicodeEncodingWithOrWithoutAMark) {
  ExpectDecoded<char8_t>(TEXSYNTH_LINES(u8));
  ExpectDecoded<char8_t>(u8"\ufeff" TEXSYNTH_LINES(u8));
  ExpectDecoded<char16_t>(TEXSYNTH_LINES(u));
  ExpectDecoded<char16_t>(u"\ufeff" TEXSYNTH_LINES(u));
  ExpectDecoded<char32_t>(TEXSYNTH_LINES(U));
  ExpectDecoded<char32_t>(U"\ufeff" TEXSYNTH_LINES(U));
  EXPECT_EQ(DecodeText("").value(), "");
  EXPECT_EQ(DecodeText("\xFF\xFE").value(), "");
}

TEST(DecodeText, NamesTheLineThatIsNotUnicode) {
  const std::string wide = BytesOf<char16_t>(u"a\nb", false);
  for (const std::string& bytes :
       {std::string("a\ncaf\xE9"), std::string("a\n\xC0\x80"), std::string("a\n\xED\xA0\x80"),
        wide + "x", wide + "\x3e\xd8", wide + "\x3e\xd8xx", wide + "\xf1\xdd",
        BytesOf<char32_t>(U"a\n", true) + "more"}) {
    EXPECT_EQ(DecodeText(bytes).status().message(),
              "line 2 is not Unicode text; save the file as UTF-8");
  }
}

TEST(DecodeTextOrBytes, KeepsTheBytesOfACodePage) {
  EXPECT_EQ(DecodeTextOrBytes("\xEF\xBB\xBF# caf\xE9").value(), "# caf\xE9");
}

}  // namespace
}  // namespace texsynth
