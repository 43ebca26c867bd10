// Sheets of tiles that join in any legal arrangement.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>
#include <set>

#include "engine/render/tile_sheet.h"
#include "tests/engine/pipeline/requests.h"
#include "tests/support/broken_stones.h"
#include "tests/support/pavements.h"
#include "tests/support/walls.h"

namespace texsynth {
namespace {

cv::Mat TileOf(const cv::Mat& sheet, int index) {
  const cv::Size size = sheet.size() / kSheetSide;
  return sheet({{TileAt(index).x * size.width, TileAt(index).y * size.height}, size});
}

// A legal arrangement of 5x5 tiles that the sheet itself does not have.
cv::Mat Level(const cv::Mat& sheet) {
  const cv::Size size = sheet.size() / kSheetSide;
  cv::Mat level(size * 5, sheet.type());
  const auto color = [](int x, int y) { return Random(x).Fork(y).Below(2); };
  for (int i = 0; i < 25 * kSheetTiles; ++i) {
    const int x = i % 5;
    const int y = i / 5 % 5;
    const std::array<int, 4> wanted = {color(x, y), color(x + 1, y), color(x, y + 1),
                                       color(x + 1, y + 1)};
    if (CornerColors(TileAt(i / 25)) == wanted)
      TileOf(sheet, i / 25).copyTo(level({{x * size.width, y * size.height}, size}));
  }
  return level;
}

// The sheet is a legal arrangement, so tiles join if those with the same corners at a side have the
// same pixels along it.
void ExpectTilesJoin(const cv::Mat& sheet) {
  const auto [width, height] = sheet.size() / kSheetSide;
  const struct {
    int first;
    int second;
    cv::Rect pixels;
  } sides[] = {{0, 1, {0, 0, width, 1}},
               {2, 3, {0, height - 1, width, 1}},
               {0, 2, {0, 0, 1, height}},
               {1, 3, {width - 1, 0, 1, height}}};
  for (int pair = 0; pair < kSheetTiles * kSheetTiles; ++pair) {
    const int a = pair / kSheetTiles;
    const int b = pair % kSheetTiles;
    for (const auto& [first, second, pixels] : sides) {
      if (CornerColors(TileAt(a))[first] != CornerColors(TileAt(b))[first] ||
          CornerColors(TileAt(a))[second] != CornerColors(TileAt(b))[second]) {
        continue;
      }
      ASSERT_EQ(cv::norm(TileOf(sheet, a)(pixels), TileOf(sheet, b)(pixels)), 0) << a << " " << b;
    }
  }
}

class TileSetTest : public RequestTest {
 protected:
  Request Wang(const cv::Mat& sample, int side) {
    Request request = Grow(sample, side, side);
    request.tileset = Tileset::kWang;
    return request;
  }

  SampleFiles Paved(const Pavement& drawn) {
    return {.maps = {{File(drawn.colour), Role::kBaseColor},
                     {File(drawn.stones, "stones.png"), Role::kOther}}};
  }
};

TEST(TileSheet, HasEveryCombinationOfCornersOnce) {
  std::set<std::array<int, 4>> combinations;
  for (int i = 0; i < kSheetTiles; ++i) combinations.insert(CornerColors(TileAt(i)));
  EXPECT_EQ(combinations.size(), 16);
}

TEST_F(TileSetTest, WangTilesJoinWithoutASeamAndShowNoPeriod) {
  Features sample;
  cv::GaussianBlur(ColorNoise({200, 200}, 1), sample, {}, 2);
  const Features sheet = Picture(Wang(sample, 128));
  ASSERT_EQ(sheet.size(), cv::Size(512, 512));
  ExpectTilesJoin(sheet);
  const Features level = Level(sheet);
  const double usual = cv::norm(level.colRange(0, 639), level.colRange(1, 640), cv::NORM_L1) / 639;
  for (int at = 128; at < 640; at += 128) {
    EXPECT_LT(cv::norm(level.col(at - 1), level.col(at), cv::NORM_L1), 1.2 * usual);
    EXPECT_LT(cv::norm(level.row(at - 1), level.row(at), cv::NORM_L1), 1.2 * usual);
  }
  // Over all legal pairs, a tile differs from the next nearly as much as a level does anywhere.
  double difference = 0;
  for (int pair = 0; pair < kSheetTiles * kSheetTiles; ++pair) {
    const std::array<int, 4> left = CornerColors(TileAt(pair / kSheetTiles));
    const std::array<int, 4> right = CornerColors(TileAt(pair % kSheetTiles));
    if (left[1] != right[0] || left[3] != right[2]) continue;
    difference += cv::norm(TileOf(sheet, pair / kSheetTiles), TileOf(sheet, pair % kSheetTiles),
                           cv::NORM_L1) /
                  64;
  }
  const cv::Rect area(0, 0, 512, 512);
  EXPECT_GT(difference,
            0.8 * cv::norm(level(area), level(area + cv::Point(97, 0)), cv::NORM_L1) / kSheetTiles);
}

TEST_F(TileSetTest, StonesStayWholeAcrossEdgesAndDifferBetweenTheirColours) {
  for (const Pavement& drawn : {Bricks(288), Ashlar(288), Flagstones(288), Flagstones(288, 16)}) {
    const std::vector<cv::Mat> maps = Pictures(
        {.samples = {Paved(drawn)}, .width = 256, .height = 256, .tileset = Tileset::kWang});
    for (const cv::Mat& map : maps) ExpectTilesJoin(map);
    EXPECT_LT(BrokenShare(Level(maps[1])), 0.04);
    // The top edges of these two share no corner.
    const cv::Mat first = TileOf(maps[1], 0).row(0);
    const cv::Mat other = TileOf(maps[1], 13).row(0);
    EXPECT_GT(cv::countNonZero(first != other), cv::countNonZero(first) / 2);
  }
}

TEST_F(TileSetTest, TheJointsOfFlagstonesDifferAlongEdgesUnlessTheJobWarns) {
  Request request{.samples = {Paved(Flagstones(288))}, .tileset = Tileset::kWang};
  for (const int side : {256, 112}) {
    request.width = request.height = side;
    ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
    const cv::Mat1w stones = Decode(result.outputs[1].bytes, 1024)->pixels;
    ExpectTilesJoin(stones);
    EXPECT_LT(BrokenShare(Level(stones)), 0.04);
    if (side == 112) {
      EXPECT_THAT(result.warnings, testing::Contains(testing::HasSubstr("joints repeat")));
      continue;
    }
    EXPECT_THAT(result.warnings, testing::IsEmpty());
    const cv::Mat1b first = TileOf(stones, 0).rowRange(0, 8) == 0;
    const cv::Mat1b other = TileOf(stones, 13).rowRange(0, 8) == 0;
    EXPECT_LT(cv::countNonZero(first & other), cv::countNonZero(first) / 2);
  }
}

TEST_F(TileSetTest, TheInsideOfATerrainShowsNoRareLandmark) {
  Features snow = ColorNoise({192, 192}, 1, 16) + cv::Scalar(200, 200, 200);
  for (const cv::Point spot : {cv::Point(70, 60), {125, 130}})
    cv::circle(snow, spot, 3, {0, 0, 0, 255}, cv::FILLED);
  Request request = Grow(snow, 96, 96);
  request.samples.push_back(Keep(ColorNoise({64, 64}, 2)).samples[0]);
  request.tileset = Tileset::kTerrain;
  for (request.seed = 0; request.seed < 4; ++request.seed) {
    double darkest = 0;
    cv::minMaxIdx(TileOf(Picture(request), 0).clone().reshape(1), &darkest);
    EXPECT_GT(darkest, 150) << request.seed;
  }
}

TEST_F(TileSetTest, UnevenLinesRunThroughALevel) {
  Features planks = ColorNoise({200, 200}, 1, 40);
  for (const int y : {14, 51, 120, 149}) planks.rowRange(y, y + 4) += cv::Scalar(0, 0, 180);
  Request request = Wang(planks, 160);
  for (request.seed = 0; request.seed < 4; ++request.seed) {
    const Features level = Level(Picture(request));
    cv::Mat1b joints;
    cv::extractChannel(level, joints, 2);
    cv::Mat1b widened;
    cv::dilate(joints > 110, widened, cv::Mat1b(7, 1, 1));
    int lines = 0;
    // The outermost rows lack the neighbours that a line may step into.
    for (int y = 3; y < level.rows - 3; ++y) {
      if (cv::countNonZero(joints.row(y) > 110) < level.cols / 10) continue;
      ++lines;
      EXPECT_GT(cv::countNonZero(widened.row(y)), 0.9 * level.cols) << y;
    }
    EXPECT_GE(lines, 20);
  }
}

TEST_F(TileSetTest, TerrainShowsEachSampleAtItsCornersInWholeStones) {
  const Pavement lawn{ColorNoise({128, 128}, 1, 40) + cv::Scalar(0, 0, 200),
                      cv::Mat1w::zeros(128, 128)};
  for (const Pavement& drawn : {Bricks(288), Flagstones(288)}) {
    const std::vector<cv::Mat> maps = Pictures({.samples = {Paved(drawn), Paved(lawn)},
                                                .width = 256,
                                                .height = 256,
                                                .tileset = Tileset::kTerrain});
    for (const cv::Mat& map : maps) ExpectTilesJoin(map);
    EXPECT_LT(BrokenShare(Level(maps[1])), 0.04);
    for (int i = 0; i < 4 * kSheetTiles; ++i) {
      const cv::Rect corner(i % 2 * 236, i / 2 % 2 * 236, 20, 20);
      EXPECT_EQ(cv::mean(TileOf(maps[0], i / 4)(corner))[2] > 170,
                CornerColors(TileAt(i / 4))[i % 4] == 1);
    }
  }
}

TEST_F(TileSetTest, PixelArtGainsNoColoursAndTheScheduleChangesNothing) {
  const Features sprite = ColorNoise({32, 32}, 1, 2) * 200;
  const auto colors = [](const Features& image) {
    return std::set<int>(image.ptr<int>(), image.ptr<int>() + image.total());
  };
  Request request = Keep(sprite);
  for (const Tileset kind : {Tileset::kWang, Tileset::kTerrain}) {
    request.tileset = kind;
    request.samples.resize(kind == Tileset::kWang ? 1 : 2, request.samples[0]);
    const Features sheet = Picture(request);
    EXPECT_EQ(sheet.size(), cv::Size(128, 128));
    EXPECT_EQ(colors(sheet), colors(sprite));
    ExpectTilesJoin(sheet);
    ShuffledRunner shuffled(1);
    Observer nobody;
    EXPECT_TRUE(Synthesize(request, {}, shuffled, nobody).value().outputs[0].bytes ==
                Synthesize(request).value().outputs[0].bytes);
  }
}

TEST_F(TileSetTest, AnySizesGiveTilesThatJoinWithRisingProgress) {
  for (int seed = 0; seed < 24; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const auto size = [&](int least) {
      return cv::Size(random.Between(least, seed % 3 == 0 ? 12 : 110), random.Between(least, 110));
    };
    const cv::Size tile = size(8);
    Request request = Grow(seed % 4 < 2 ? BrickWall(size(1), {30, 13}) : ColorNoise(size(1), seed),
                           tile.width, tile.height);
    request.tileset = seed % 2 == 0 ? Tileset::kWang : Tileset::kTerrain;
    if (seed % 2 == 1) request.samples.push_back(Keep(ColorNoise(size(1), 1)).samples[0]);
    if (seed % 5 == 0) request.rotate = 90;
    request.tiled_preview = true;
    RecordingObserver progress;
    ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request, {}, *MakeThreadPool(), progress));
    ExpectTilesJoin(Decode(result.outputs[0].bytes, 1024)->pixels);
    const std::vector<double>& fractions = progress.fractions();
    for (size_t i = 1; i < fractions.size(); ++i) ASSERT_GE(fractions[i], fractions[i - 1] - 1e-9);
  }
}

TEST_F(TileSetTest, NamesWhatDoesNotGoWithATileSet) {
  const Features sample = ColorNoise({40, 40}, 1);
  const auto refused = [&](const std::string& text, const auto& change) {
    Request request = Wang(sample, 32);
    change(request);
    EXPECT_TRUE(RefusedWith(Validate(request, {}), text)) << text;
  };
  refused("terrain takes two samples", [](Request& r) { r.tileset = Tileset::kTerrain; });
  refused("wang takes one sample", [](Request& r) { r.samples.push_back(r.samples[0]); });
  refused("leave out method", [](Request& r) { r.method = "quilt"; });
  refused("leave out variants", [](Request& r) { r.variants = 2; });
  refused("leave out tiling", [](Request& r) { r.tiling = Tiling::kNone; });
  refused("leave out target", [&](Request& r) { r.target = File(sample); });
  refused("use sides from 8 to 4096", [](Request& r) { r.width = 4097; });
  refused("does not divide into 4x4 tiles", [&](Request& r) {
    r.width = 33;
    r.samples[0].maps.push_back({File(ColorNoise({20, 20}, 1), "ao.png")});
  });
}

}  // namespace
}  // namespace texsynth
