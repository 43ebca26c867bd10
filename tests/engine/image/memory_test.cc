#include "engine/image/memory.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <opencv2/core.hpp>
#include <vector>

#include "engine/runtime/random.h"

namespace texsynth {
namespace {

TEST(MemoryTest, LargeImagesWorkAsUsual) {
  TuneProcessMemory();
  const cv::Mat3w image(1001, 703, cv::Vec3w(1, 2, 3));
  EXPECT_TRUE(image.isContinuous());
  EXPECT_EQ(image.step[0], 703 * 6);
  EXPECT_EQ(cv::sum(image.clone())[2], 3 * 1001 * 703);
}

TEST(MemoryTest, ImagesAndStringsOnReusedPagesKeepTheirBytes) {
  TuneProcessMemory();
  constexpr int kSlots = 6;
  std::vector<cv::Mat1b> images(kSlots, cv::Mat1b(1, 1, uint8_t{0}));
  std::vector<std::string> strings(kSlots);
  std::vector<int> values(kSlots);
  Random random(1);
  for (int step = 1; step < 30; ++step) {
    const int slot = random.Below(kSlots);
    const int value = values[slot];
    ASSERT_EQ(cv::countNonZero(images[slot] != value), 0) << step;
    ASSERT_EQ(std::ranges::count(strings[slot], value), std::ssize(strings[slot])) << step;
    // One is larger than all that is kept.
    images[slot] = cv::Mat1b(step == 20 ? 70'000 : random.Between(1000, 9000), 1024, step);
    const size_t bytes = random.Below(9 << 20);
    strings[slot] = StringWithRoom(bytes);
    ASSERT_STREQ(strings[slot].c_str(), "");
    ASSERT_GE(strings[slot].capacity(), bytes);
    strings[slot].append(bytes, static_cast<char>(step));
    values[slot] = step;
  }
}

}  // namespace
}  // namespace texsynth
