#include "server/runtime/text.h"

#include <gtest/gtest.h>

namespace texsynth::server {
namespace {

TEST(Text, PrintableKeepsEveryScriptAndCutsBetweenCharacters) {
  EXPECT_EQ(Printable("木目 é 🧱"), "木目 é 🧱");
  EXPECT_EQ(Printable("木目木目", 4), "木目...");
  // A line break, an overlong form, a surrogate and half a character.
  EXPECT_EQ(Printable("a\nb\xc0\x80\xed\xa0\x80\xe6\x9c"), "a b" + std::string(7, '?'));
}

TEST(Text, SizesTakeDecimalAndBinaryUnits) {
  EXPECT_EQ(ParseByteCount("1000"), 1000);
  EXPECT_EQ(ParseByteCount("1.5 GiB"), 3 << 29);
  EXPECT_EQ(ParseByteCount("2Mi"), 2 << 20);
  EXPECT_EQ(ParseByteCount("2MB"), 2'000'000);
  for (const char* wrong : {"", "GiB", "-1", "0.5", "nan", "1e30", "3 pages", "5i"}) {
    EXPECT_EQ(ParseByteCount(wrong), std::nullopt) << wrong;
  }
}

}  // namespace
}  // namespace texsynth::server
