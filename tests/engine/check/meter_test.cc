// Each kind of fault is found in a mapping that was made to have it, and not in its sound twin.
#include "engine/check/meter.h"

#include <gtest/gtest.h>

#include <functional>
#include <opencv2/imgproc.hpp>

#include "engine/image/points.h"
#include "tests/support/noise.h"
#include "tests/support/pavements.h"
#include "tests/support/runners.h"
#include "tests/support/whole_sample.h"

namespace texsynth {
namespace {

using enum FaultKind;
using Layout = std::function<cv::Point(cv::Point)>;

constexpr int kSide = 256;

struct Scene {
  Features picture;
  // Of the output, which does not wrap.
  cv::Size size = {2 * kSide, 2 * kSide};
  cv::Mat1b stones;
  int blend_radius = 0;
  cv::Mat1b locked;
  Orientation joints = Orientation::kNone;
  // Each position is divided by this.
  int enlargement = 1;

  FaultMap Measure(const Layout& source_of, const Context& context = TestContext()) const {
    Mapping mapping{.atlas = {.samples = {{picture.size()}}},
                    .canvas = {size},
                    .sources = SourceMap(size),
                    .locked = locked,
                    .blend_radius = blend_radius,
                    .joints = joints};
    mapping.atlas.views = {MakeView(mapping.atlas, 0)};
    ForPoints({{}, size}, [&](cv::Point at) { mapping.sources(at) = SourceAt(source_of(at)); });
    if (enlargement > 1) {
      mapping.fractions = cv::Mat_<Fraction>::zeros(size);
      ForPoints({{}, size}, [&](cv::Point at) {
        const cv::Point source = source_of(at);
        mapping.Set(at, cv::Vec2d(source.x, source.y) / enlargement);
      });
    }
    const FaultMeter meter = FaultMeter::Create(WholeSample(picture), mapping.atlas,
                                                {{.stones = stones, .confidence = 1}}, size,
                                                FaultMeter::Scope::kAll, context)
                                 .value();
    return MeasureFaults(meter, mapping, context).value();
  }
};

// Squares of `side`, each from a random place whose corner is a multiple of `step`.
Layout Squares(int side, int step = 1) {
  return [=](cv::Point at) {
    Random random = Random(at.x / side).Fork(at.y / side);
    const int places = (kSide - side) / step + 1;
    const int x = random.Below(places);
    return cv::Point(x, random.Below(places)) * step + cv::Point(at.x % side, at.y % side);
  };
}

cv::Point Tiled(cv::Point at) { return {at.x % kSide, at.y % kSide}; }

Features Clouds() {
  Features clouds;
  cv::GaussianBlur(ColorNoise({kSide, kSide}, 1), clouds, {}, 5);
  clouds.convertTo(clouds, -1, 6, -640);
  return clouds;
}

// Tiles of 32 pixels, with a joint along each multiple of that.
Scene Tiles() {
  const Pavement drawn =
      DrawPavement(kSide + 32, [](cv::Point at) { return 1 + at.x / 32 + at.y / 32 * 16; });
  const cv::Rect inside(32, 32, kSide, kSide);
  return {.picture = drawn.colour(inside).clone(), .stones = drawn.stones(inside) != 0};
}

TEST(MeasureFaults, FindsNothingInAPlainCopy) {
  for (Scene scene : {Scene{Clouds()}, Tiles()}) {
    scene.size = {kSide, kSide};
    const FaultMap faults = scene.Measure(Tiled);
    EXPECT_EQ(faults.Share(), 0);
    EXPECT_EQ(faults.seam_error, 0);
  }
}

TEST(MeasureFaults, JudgesACutByTheSamplesOwnVariation) {
  const FaultMap smooth = Scene{Clouds()}.Measure(Squares(64));
  EXPECT_GT(smooth.Share(kSeam), 0.2);
  EXPECT_GT(smooth.seam_error, 0.8);
  EXPECT_GE(smooth.Picture({512, 512})(100, 128), kFaultSeverity);
  EXPECT_LT(smooth.Picture({512, 512})(96, 96), kFaultSeverity);
  const FaultMap grainy = Scene{ColorNoise({kSide, kSide}, 1)}.Measure(Squares(64));
  EXPECT_EQ(grainy.Share(), 0);
  EXPECT_LT(grainy.seam_error, 0.2);
}

TEST(MeasureFaults, ACutInAJointIsNoFaultButOneThroughTilesIs) {
  const FaultMap in_joints = Tiles().Measure(Squares(64, 32));
  EXPECT_EQ(in_joints.Share(), 0);
  EXPECT_LT(in_joints.seam_error, 0.1);
  EXPECT_GT(Tiles().Measure(Squares(64)).Share(kCell), 0.3);
}

TEST(MeasureFaults, FindsALostPatternWithoutKnowingItsCells) {
  Scene scene = Tiles();
  scene.stones.release();
  EXPECT_EQ(scene.Measure(Squares(64, 32)).Share(kPattern), 0);
  EXPECT_GT(scene.Measure(Squares(32)).Share(kPattern), 0.5);
}

TEST(MeasureFaults, APatternThatIsStretchedAroundWhatIsKeptIsNotLost) {
  Scene scene{ColorNoise({kSide, kSide}, 1, 10)};
  ForPoints({0, 0, 4, 4}, [&](cv::Point dot) {
    cv::circle(scene.picture, dot * 64 + cv::Point(32, 32), 6, {200, 200, 200, 255}, cv::FILLED);
  });
  const auto stretched = [](int at) {
    return (at < kSide ? at : kSide + (at - kSide) * 8 / 9) % kSide;
  };
  const Layout layout = [&](cv::Point at) { return cv::Point(stretched(at.x), stretched(at.y)); };
  EXPECT_EQ(scene.Measure(layout).Share(kPattern), 0);
}

TEST(MeasureFaults, ALandmarkMayComeAsOftenAsInPlainTilingAndNoMore) {
  Scene scene{ColorNoise({kSide, kSide}, 1, 40) + cv::Scalar(100, 100, 100)};
  cv::circle(scene.picture, {32, 32}, 9, {0, 0, 0, 255}, cv::FILLED);
  EXPECT_EQ(scene.Measure(Tiled).Share(), 0);
  const auto overusing = [](cv::Point corner) -> Layout {
    return [=](cv::Point at) {
      return at.y < 192 ? corner + cv::Point(at.x % 64, at.y % 64) : Tiled(at);
    };
  };
  EXPECT_GT(scene.Measure(overusing({0, 0})).Share(kRepeat), 0.03);
}

TEST(MeasureFaults, ALargeAreaMayNotComeOverAndOverHoweverPlainItIs) {
  const Scene scene{ColorNoise({kSide, kSide}, 1, 40)};
  const auto from_a_square = [](int side) -> Layout {
    return [=](cv::Point at) { return cv::Point(at.x % side, at.y % side); };
  };
  EXPECT_EQ(scene.Measure(from_a_square(180)).Share(kRepeat), 0);
  EXPECT_GT(scene.Measure(from_a_square(100)).Share(kRepeat), 0.3);
}

TEST(MeasureFaults, FindsALostDesignThatTheSampleShowsOnlyOnce) {
  Scene scene{Features(kSide, kSide)};
  // Squares of two tones, mirrored about the middle.
  ForPoints({0, 0, kSide, kSide}, [&](cv::Point at) {
    const auto ring = [](int place) { return std::abs(2 * (place / 16) - 15); };
    scene.picture(at) = cv::Vec4b::all(Random(ring(at.x)).Fork(ring(at.y)).Below(2) * 120 + 60);
  });
  EXPECT_EQ(scene.Measure(Tiled).Share(kPattern), 0);
  EXPECT_EQ(scene.Measure(Squares(48, 16)).Share(kPattern), 1);
}

TEST(MeasureFaults, AGrainMayNotTurnAtASeamHoweverFaintItIs) {
  // Too faint for a step in colour to count. It runs across on the left, and down on the right.
  Scene scene{Features(kSide, kSide)};
  ForPoints({0, 0, kSide, kSide}, [&](cv::Point at) {
    scene.picture(at) = cv::Vec4b::all(120 + (at.x < kSide / 2 ? at.y : at.x) / 4 % 2 * 3);
  });
  const auto squares = [](bool turns) -> Layout {
    return [=](cv::Point at) {
      const bool is_right = turns && (at.x / 64 + at.y / 64) % 2 == 1;
      return cv::Point(at.x % 64 + (is_right ? 160 : 32), at.y % 64 + 96);
    };
  };
  EXPECT_EQ(scene.Measure(squares(false)).Share(kSeam), 0);
  EXPECT_GT(scene.Measure(squares(true)).Share(kSeam), 0.1);
}

TEST(MeasureFaults, AWarpThatSmearsTheSampleIsAFault) {
  Scene scene{.picture = Clouds(), .size = {kSide, kSide}, .enlargement = 3};
  EXPECT_EQ(scene.Measure([](cv::Point at) { return at * 3; }).Share(kCell), 0);
  EXPECT_GT(scene.Measure([](cv::Point at) { return cv::Point(at.x, at.y * 3); }).Share(kCell),
            0.5);
}

TEST(MeasureFaults, FindsTheBlotchesThatUnevenLightMakes) {
  Scene scene{.picture = ColorNoise({kSide, kSide}, 1, 40), .blend_radius = 8};
  EXPECT_EQ(scene.Measure(Squares(64)).Share(kBlotch), 0);
  for (int x = 0; x < kSide; ++x) scene.picture.col(x) += cv::Scalar(x, x, x) * 0.7;
  EXPECT_GT(scene.Measure(Squares(64)).Share(kBlotch), 0.1);
}

TEST(MeasureFaults, AnOutputFromOneUntypicalPartIsUnlikeItsSample) {
  Scene scene{ColorNoise({kSide, kSide}, 1, 40)};
  const Layout from_the_top = [](cv::Point at) { return cv::Point(at.x % kSide, at.y % 64); };
  EXPECT_EQ(scene.Measure(from_the_top).Share(kUnlike), 0);
  scene.picture.rowRange(0, 64) += cv::Scalar(80, 0, 0);
  EXPECT_EQ(scene.Measure(from_the_top).Share(kUnlike), 1);
}

TEST(MeasureFaults, APartMayBeLeftOutOnlyIfOthersLookLikeIt) {
  Scene scene{ColorNoise({kSide, kSide}, 1, 40)};
  const Layout without_the_band = [](cv::Point at) { return cv::Point(at.x % kSide, at.y % 192); };
  scene.picture.rowRange(208, 240) += cv::Scalar(60, 40, 0);
  EXPECT_EQ(scene.Measure(without_the_band).Share(kUnlike), 1);
  scene.picture.rowRange(80, 112) += cv::Scalar(60, 40, 0);
  EXPECT_EQ(scene.Measure(without_the_band).Share(kUnlike), 0);
}

TEST(MeasureFaults, RidgesAreLikeThemselvesAtAnyPhase) {
  Scene scene{Features(kSide, kSide)};
  for (int y = 0; y < kSide; ++y) scene.picture.row(y) = cv::Scalar::all(y % 16 < 8 ? 60 : 200);
  for (int phase = 0; phase < 7; ++phase) {
    const auto shifted = [=](cv::Point at) {
      return cv::Point(at.x % kSide, at.y % 224 + 1 + phase);
    };
    EXPECT_EQ(scene.Measure(shifted).Share(), 0) << phase;
  }
}

TEST(MeasureFaults, AGlareAndABarePlaceAreFaultsEvenIfTheSampleHasThem) {
  const Features grain = ColorNoise({kSide, kSide}, 1, 80) + cv::Scalar::all(20);
  Scene glare{grain.clone(), {kSide, kSide}};
  EXPECT_EQ(glare.Measure(Tiled).Share(), 0);
  glare.picture(cv::Rect(60, 60, 80, 80)) += cv::Scalar::all(120);
  EXPECT_GT(glare.Measure(Tiled).Share(kBlotch), 0.03);
  Scene bare{grain.clone(), {kSide, kSide}};
  bare.picture(cv::Rect(60, 60, 100, 100)) = cv::mean(grain);
  EXPECT_GT(bare.Measure(Tiled).Share(kBlotch), 0.03);
}

TEST(MeasureFaults, PlanksMayMeetAtAStraightCutButNotAtARaggedOne) {
  Scene scene{.picture = Clouds(), .joints = Orientation::kHorizontal};
  const auto boards = [](int raggedness) -> Layout {
    return [=](cv::Point at) {
      const int board = (at.x + raggedness * (at.y / 3 % 2)) / 64;
      return cv::Point((at.x + 77 * board) % kSide, at.y % kSide);
    };
  };
  scene.size = {2 * kSide, kSide};
  EXPECT_EQ(scene.Measure(boards(0)).Share(kSeam), 0);
  EXPECT_GT(scene.Measure(boards(2)).Share(kSeam), 0.1);
}

TEST(FaultMap, RanksAnUnlikeOutputAboveARuinedOne) {
  const auto with = [](FaultKind kind, int rows) {
    FaultMap map{.worst = cv::Mat1b(10, 10, uint8_t{0})};
    map.worst.rowRange(0, rows) = 255;
    map.planes[static_cast<int>(kind)] = map.worst;
    return map.Rank();
  };
  EXPECT_LT(with(kCell, 0), with(kUnlike, 10));
  EXPECT_LT(with(kUnlike, 10), with(kCell, 3));
}

TEST(MeasureFaults, KeptPixelsAreNotTheJobsFault) {
  Scene scene{Clouds()};
  scene.locked = cv::Mat1b(scene.size, 255);
  EXPECT_EQ(scene.Measure(Squares(64)).Share(), 0);
}

TEST(MeasureFaults, TheScheduleChangesNothing) {
  ShuffledRunner runner(3);
  Observer nobody;
  const FaultMap shuffled = Tiles().Measure(Squares(48), Context(runner, nobody, 1));
  EXPECT_EQ(cv::norm(shuffled.worst, Tiles().Measure(Squares(48)).worst), 0);
}

TEST(MeasureFaults, TakesAnyShapesAndBoundsItsCopyOfALargeOutput) {
  const std::pair<cv::Size, cv::Size> shapes[] = {{{1, 1}, {1, 1}},       {{1, 1}, {2000, 1600}},
                                                  {{900, 2}, {3, 500}},   {{600, 600}, {1, 1}},
                                                  {{3000, 40}, {90, 70}}, {{70, 64}, {2000, 1600}}};
  for (const auto& [sample, size] : shapes) {
    const Scene scene{ColorNoise(sample, 1), size, cv::Mat1b(sample, 255)};
    const FaultMap faults = scene.Measure([sample = sample](cv::Point at) {
      return cv::Point(at.x % sample.width, at.y % sample.height);
    });
    EXPECT_EQ(faults.Picture(size).size(), size);
    EXPECT_LE(faults.worst.total(), 1536 * 1536);
  }
}

}  // namespace
}  // namespace texsynth
