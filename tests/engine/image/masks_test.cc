#include "engine/image/masks.h"

#include <gmock/gmock.h>

#include <opencv2/imgproc.hpp>

#include "engine/image/image.h"
#include "tests/support/noise.h"

namespace texsynth {
namespace {

using testing::HasSubstr;

const cv::Rect kStroke(10, 20, 30, 12);
const cv::Vec4b kClear(0, 0, 0, 0);
const cv::Vec4b kBlack(0, 0, 0, 255);
const cv::Vec4b kWhite(255, 255, 255, 255);
const cv::Vec4b kRed(255, 0, 0, 255);

Features Drawn(const cv::Vec4b& stroke, const cv::Vec4b& ground) {
  Features mask(64, 64, ground);
  mask(kStroke) = stroke;
  return mask;
}

bool MarksOnlyTheStroke(const cv::Mat1b& marked) {
  return cv::countNonZero(marked) == kStroke.area() && cv::boundingRect(marked) == kStroke;
}

TEST(MaskTest, WhiteMarksWithoutComment) {
  const cv::Vec4b yellow(255, 255, 0, 255);
  for (const MaskUse use : {MaskUse::kFill, MaskUse::kCopyFrom}) {
    // The noise stands for a grey map, such as a height, that is used as a mask.
    for (const cv::Mat& pixels :
         std::vector<cv::Mat>{Drawn(kWhite, kBlack), Drawn(kBlack, kWhite), Drawn(kWhite, kClear),
                              Drawn(kClear, kWhite), Drawn(yellow, kClear), Drawn(kWhite, kWhite),
                              Convert(ColorNoise({64, 64}, 1), CV_16U, 1)}) {
      const Mask mask = ReadMask(pixels, use);
      EXPECT_EQ(cv::norm(mask.marked, WhitePixels(pixels)), 0);
      EXPECT_EQ(mask.note, "");
    }
  }
}

TEST(MaskTest, StrokesOfAnyOtherColourMarkAndSaySo) {
  cv::Mat1b labels(64, 64, uint8_t{0});
  labels(kStroke) = 1;
  for (const MaskUse use : {MaskUse::kFill, MaskUse::kCopyFrom}) {
    for (const cv::Mat& pixels :
         std::vector<cv::Mat>{Drawn(kRed, kClear), Drawn({255, 255, 255, 90}, kClear),
                              Drawn({0, 0, 255, 255}, {255, 255, 255, 0}), Drawn(kRed, kBlack),
                              Convert(Drawn({0, 90, 0, 255}, kBlack), CV_32F, 3), labels}) {
      const Mask mask = ReadMask(pixels, use);
      EXPECT_TRUE(MarksOnlyTheStroke(mask.marked));
      EXPECT_THAT(mask.note, HasSubstr("9% of it"));
    }
  }
}

TEST(MaskTest, WhatIsErasedOrBlackedOutIsFilledAndNotCopied) {
  Features erased = ColorNoise({64, 64}, 1);
  erased(kStroke) = kClear;
  for (const Features& pixels : {erased, Drawn(kBlack, kClear), Drawn(kClear, kBlack)}) {
    EXPECT_TRUE(MarksOnlyTheStroke(ReadMask(pixels, MaskUse::kFill).marked));
    EXPECT_TRUE(MarksOnlyTheStroke(~ReadMask(pixels, MaskUse::kCopyFrom).marked));
  }
}

TEST(MaskTest, SaysWhenItMarksNothingOrIgnoresAColour) {
  for (const Features& pixels :
       {Drawn(kBlack, kBlack), Drawn(kClear, kClear), ColorNoise({64, 64}, 1, 4)}) {
    const Mask mask = ReadMask(pixels, MaskUse::kFill);
    EXPECT_EQ(cv::countNonZero(mask.marked), 0);
    EXPECT_THAT(mask.note, HasSubstr("marks nothing"));
  }
  const Mask mask = ReadMask(Drawn(kRed, kWhite), MaskUse::kFill);
  EXPECT_TRUE(MarksOnlyTheStroke(~mask.marked));
  EXPECT_THAT(mask.note, HasSubstr("only its white"));
}

TEST(LargestUsableSquareTest, IsTheLargestThatSurvivesErosion) {
  cv::RNG random(1);
  for (int round = 0; round < 300; ++round) {
    cv::Mat1b usable(random.uniform(1, 24), random.uniform(1, 24));
    const double share = random.uniform(0.0, 1.0);
    for (uint8_t& pixel : usable)
      pixel = random.uniform(0.0, 1.0) < share * share * share ? 0 : 255;
    const auto fits = [&](int side) {
      cv::Mat corners;
      cv::erode(usable, corners, cv::Mat1b(side, side, 1), {0, 0}, 1, cv::BORDER_CONSTANT, 0);
      return cv::countNonZero(corners) > 0;
    };
    const int side = LargestUsableSquare(usable);
    EXPECT_TRUE(side == 0 || fits(side)) << round;
    EXPECT_FALSE(fits(side + 1)) << round;
  }
}

}  // namespace
}  // namespace texsynth
