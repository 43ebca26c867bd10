#include "engine/image/color_names.h"

#include <gtest/gtest.h>

#include "absl/strings/str_split.h"

namespace texsynth {
namespace {

TEST(ColorNamesTest, ReadsNamesAndDigitsInEitherCase) {
  EXPECT_EQ(ParseColor("Tan"), cv::Vec4b(0xd2, 0xb4, 0x8c, 255));
  EXPECT_EQ(ParseColor("#40A02f"), cv::Vec4b(0x40, 0xa0, 0x2f, 255));
  EXPECT_EQ(ParseColor("#f80"), cv::Vec4b(0xff, 0x88, 0, 255));
  for (const absl::string_view name : absl::StrSplit(ColorNames(), ", "))
    EXPECT_TRUE(ParseColor(name)) << name;
}

TEST(ColorNamesTest, RefusesAllElse) {
  for (const char* text : {"", "#", "gren", "40a020", "#40a02", "#40a02g", "#red", "#40a020ff"})
    EXPECT_FALSE(ParseColor(text)) << text;
}

}  // namespace
}  // namespace texsynth
