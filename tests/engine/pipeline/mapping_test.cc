// Turned patches, maps of several resolutions, and saved mappings, from files to files.
#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>
#include <set>

#include "engine/render/mapping_file.h"
#include "tests/engine/pipeline/requests.h"
#include "tests/support/walls.h"

namespace texsynth {
namespace {

Features Clouds(cv::Size size) {
  Features clouds;
  cv::GaussianBlur(ColorNoise(size, 3), clouds, {9, 9}, 0);
  clouds.convertTo(clouds, -1, 4, -384);
  return clouds;
}

cv::Mat Resized(const cv::Mat& image, double factor, int filter) {
  cv::Mat result;
  cv::resize(image, result, {}, factor, factor, filter);
  return result;
}

double MeanDifference(const cv::Mat& a, const cv::Mat& b) {
  return cv::norm(a, b, cv::NORM_L1) / (3.0 * a.size().area());
}

class MappingTest : public RequestTest {
 protected:
  Request Applying(Request request, const cv::Mat& sample) {
    request.save_mapping = true;
    saved_ = Synthesize(request).value().attachments.at(0).bytes;
    Request apply = Keep(sample);
    apply.mapping = ImageFile{"wall.mapping", saved_};
    return apply;
  }

  std::string saved_;
};

TEST_F(MappingTest, PatchesLieInTheWaysAskedForAndNoOthers) {
  cv::Mat3w positions(96, 96);
  for (int i = 0; i < 96 * 96; ++i) positions(i) = cv::Vec3w(i % 96, i / 96, 0);
  const auto ways = [&](const char* method, std::optional<Mirror> mirror, int rotate) {
    Request request = Grow(Clouds({96, 96}), 420, 420);
    request.samples[0].maps[0].role = Role::kBaseColor;
    request.samples[0].maps.push_back({File(positions, "p.png"), Role::kOther});
    request.method = method;
    request.mirror = mirror;
    request.rotate = rotate;
    const cv::Mat3i from = Pictures(request)[1];
    // The steps in the sample for one to the right and one down, where they hold for five pixels.
    std::set<std::array<int, 4>> found;
    for (int i = 0; i < 410 * 410; ++i) {
      const cv::Point at(i % 410, i / 410);
      const cv::Vec3i right = from(at + cv::Point(1, 0)) - from(at);
      const cv::Vec3i down = from(at + cv::Point(0, 1)) - from(at);
      if (from(at + cv::Point(5, 5)) == from(at) + 5 * (right + down) &&
          from(at + cv::Point(5, 0)) == from(at) + 5 * right && right.dot(right) == 1 &&
          down.dot(down) == 1) {
        found.insert({right[0], right[1], down[0], down[1]});
      }
    }
    return found;
  };
  using Ways = std::set<std::array<int, 4>>;
  for (const char* method : {"auto", "quilt"}) {
    EXPECT_EQ(ways(method, std::nullopt, 0), Ways({{1, 0, 0, 1}}));
    EXPECT_EQ(ways(method, Mirror::kX, 0), Ways({{1, 0, 0, 1}, {-1, 0, 0, 1}}));
    EXPECT_EQ(ways(method, Mirror::kY, 0), Ways({{1, 0, 0, 1}, {1, 0, 0, -1}}));
    EXPECT_EQ(ways(method, std::nullopt, 180), Ways({{1, 0, 0, 1}, {-1, 0, 0, -1}}));
    EXPECT_EQ(ways(method, std::nullopt, 90).size(), 4);
    EXPECT_EQ(ways(method, Mirror::kBoth, 90).size(), 8);
  }
}

TEST_F(MappingTest, EachMapKeepsItsScaleAndStaysAligned) {
  const Features colour = Clouds({160, 120});
  Request request = Grow(colour, 300, 200);
  request.samples[0].maps = {
      {File(Resized(colour, 0.5, cv::INTER_AREA), "half.png"), Role::kEmissive},
      {File(colour, "full.png"), Role::kBaseColor},
      {File(cv::Mat1b(1, 1, 77), "dot.png"), Role::kRoughness},
      {File(cv::Mat1b(400, 400, 9), "square.png"), Role::kMetallic}};
  request.rotate = 90;
  const std::vector<cv::Mat> maps = Pictures(request);
  ASSERT_EQ(maps[0].size(), cv::Size(150, 100));
  ASSERT_EQ(maps[1].size(), cv::Size(300, 200));
  EXPECT_LT(MeanDifference(maps[0], Resized(maps[1], 0.5, cv::INTER_AREA)), 4);
  EXPECT_EQ(cv::norm(maps[2], cv::Mat1b(2, 2, 77)), 0);
  EXPECT_EQ(cv::norm(maps[3], cv::Mat1b(667, 750, 9)), 0);
}

TEST_F(MappingTest, ASavedMappingGivesTheSamePixelsAgain) {
  const Features wall = BrickWall({150, 140}, {40, 17});
  cv::Mat1b hole(wall.size(), 0);
  cv::circle(hole, {70, 70}, 20, 255, cv::FILLED);
  std::vector<Request> requests(4, Grow(wall, 230, 210));
  requests[1].options["equalize"] = true;
  requests[1].mirror = Mirror::kBoth;
  requests[2].method = "cooccurrence";
  requests[2].options["magnify"] = true;
  requests[3] = Keep(wall);
  requests[3].fill_mask = File(hole);
  for (const Request& request : requests) {
    EXPECT_EQ(cv::norm(Picture(Applying(request, wall)), Picture(request)), 0);
  }
}

TEST_F(MappingTest, AWholeMultipleOfTheResolutionIsCopiedExactly) {
  const Features small = Clouds({100, 80});
  Request request = Grow(small, 180, 150);
  request.options = {{"blend", false}, {"fit_period", false}};
  request.rotate = 90;
  const Features large = Picture(Applying(request, Resized(small, 3, cv::INTER_NEAREST)));
  EXPECT_EQ(cv::norm(large, Resized(Picture(request), 3, cv::INTER_NEAREST)), 0);
}

TEST_F(MappingTest, AMappingThatDoesNotFitIsRefusedByName) {
  const Features sample = Clouds({80, 60});
  const Request apply = Applying(Keep(sample), sample);
  const auto refused = [&](const std::string& text, const auto& change) {
    Request request = apply;
    std::string bytes = saved_;
    change(request, bytes);
    request.mapping->bytes = bytes;
    const absl::StatusOr<Result> result = Synthesize(request);
    EXPECT_TRUE(RefusedWith(result, "'wall.mapping'") && RefusedWith(result, text)) << text;
  };
  refused("not a mapping file", [](Request&, std::string& b) { b = "text"; });
  refused("has version 3", [](Request&, std::string& b) { b[8] = 3; });
  refused("damaged", [](Request&, std::string& b) { b.pop_back(); });
  refused("damaged", [](Request&, std::string& b) { b[b.size() / 2] ^= 1; });
  refused("leave out size", [](Request& r, std::string&) { r.width = r.height = 64; });
  refused("but 2 are given", [](Request& r, std::string&) { r.samples.push_back(r.samples[0]); });
  refused("was made for 80x60", [&](Request& r, std::string&) {
    r.samples = Keep(Clouds({80, 80})).samples;
  });
}

TEST_F(MappingTest, ASourceOutsideEveryViewIsRefused) {
  Applying(Keep(Clouds({80, 60})), Clouds({80, 60}));
  ASSERT_OK_AND_ASSIGN(Mapping mapping, DecodeMapping(saved_, 1000, 1000, TestContext()));
  mapping.sources(5, 5) = SourceAt({900, 0});
  EXPECT_TRUE(
      RefusedWith(DecodeMapping(*EncodeMapping(mapping, TestContext()), 1000, 1000, TestContext()),
                  "outside every view"));
}

TEST_F(MappingTest, TheEstimateCountsTheAtlasThatIsAllocated) {
  const auto estimate = [&](cv::Size second) {
    Request request = Grow(cv::Mat3b(256, 8192, cv::Vec3b()), 256, 256);
    request.samples.push_back({.maps = {{File(cv::Mat3b(second, cv::Vec3b()))}}});
    return Validate(request, {}).value().bytes;
  };
  // The atlas has 69 megapixels, with three bytes of colour and four of features each.
  EXPECT_GT(estimate({256, 8192}), int64_t{69'000'000} * 7);
  EXPECT_GT(estimate({256, 8192}), 4 * estimate({8192, 256}));
}

}  // namespace
}  // namespace texsynth
