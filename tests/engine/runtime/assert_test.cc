#include "engine/runtime/assert.h"

#include <gtest/gtest.h>

namespace texsynth {
namespace {

TEST(AssertDeathTest, AFalseConditionAbortsWithItsPlaceAndText) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const int width = 3;
  TEXSYNTH_ASSERT(width == 3);
  EXPECT_DEATH(TEXSYNTH_ASSERT(width == 4), "assert_test.cc:[0-9]+: assertion failed: width == 4");
}

TEST(Assert, TheConditionIsNotEvaluatedWhileAssertionsAreOff) {
  int calls = 0;
  const auto fails = [&] { return ++calls < 0; };
  assertions_on = false;
  TEXSYNTH_ASSERT(fails());
  assertions_on = true;
  EXPECT_EQ(calls, 0);
}

}  // namespace
}  // namespace texsynth
