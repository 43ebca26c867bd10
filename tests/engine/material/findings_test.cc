#include "engine/material/findings.h"

#include <opencv2/imgproc.hpp>

#include "engine/material/contents.h"
#include "engine/material/sample_names.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;
using enum Finding;

std::vector<MapName> Named(const std::vector<std::string>& names) {
  return ReadSampleNames(names, std::vector<std::optional<Role>>(names.size()));
}

// The findings about the last of the files.
std::vector<Finding> Found(const std::vector<std::pair<std::string, cv::Mat>>& files) {
  std::vector<std::string> names(files.size());
  std::ranges::transform(files, names.begin(), [](const auto& file) { return file.first; });
  const std::vector<MapName> read = Named(names);
  Material maps;
  for (size_t m = 0; m < files.size(); ++m) {
    maps.push_back({names[m], read[m].role, {files[m].second}, read[m].channels});
  }
  return ReadValues(read, maps).back();
}

// Smooth hills from 0 to 1.
cv::Mat1f Hills(int seed) {
  cv::Mat1f heights(96, 96);
  cv::RNG(seed).fill(heights, cv::RNG::UNIFORM, 0, 1);
  cv::GaussianBlur(heights, heights, {}, 2);
  cv::normalize(heights, heights, 0, 1, cv::NORM_MINMAX);
  return heights;
}

// Green-up normals from 0 to 1, with `change` applied to each.
template <typename Change>
cv::Mat Normals(const cv::Mat1f& heights, const Change& change) {
  cv::Mat1f across;
  cv::Mat1f down;
  cv::Sobel(heights, across, CV_32F, 1, 0, 1, 2);
  cv::Sobel(heights, down, CV_32F, 0, 1, 1, 2);
  cv::Mat_<decltype(change(cv::Vec3f()))> normals(heights.size());
  for (int i = 0; i < static_cast<int>(heights.total()); ++i) {
    const cv::Vec3f unit = cv::normalize(cv::Vec3f(-across(i), down(i), 1));
    normals(i) = change((unit + cv::Vec3f::all(1)) / 2);
  }
  return normals;
}

cv::Vec3f AsItIs(const cv::Vec3f& n) { return n; }

TEST(Findings, CurlTellsGreenAtEveryDepthAndInEveryStorage) {
  for (int seed = 1; seed <= 6; ++seed) {
    const int depth = std::array{CV_8U, CV_16U, CV_32F}[seed % 3];
    const auto found = [&](const auto& change) {
      const cv::Mat normals = Normals(Hills(seed), change);
      return Found({{"a_normal.png", Convert(normals, depth, normals.channels())}});
    };
    const auto curved = [](float exponent) {
      return [=](const cv::Vec3f& n) {
        return cv::Vec3f(std::pow(n[0], exponent), std::pow(n[1], exponent),
                         std::pow(n[2], exponent));
      };
    };
    EXPECT_THAT(found(AsItIs), ElementsAre(kGreenUp));
    EXPECT_THAT(found([](const cv::Vec3f& n) { return cv::Vec3f(n[0], 1 - n[1], n[2]); }),
                ElementsAre(kGreenDown));
    EXPECT_THAT(found([](const cv::Vec3f& n) { return cv::Vec3f(n[0], n[1], 0); }),
                ElementsAre(kEmptyBlue, kGreenUp));
    EXPECT_THAT(found([](const cv::Vec3f& n) { return cv::Vec4f(1, 1 - n[1], 1 - n[1], n[0]); }),
                ElementsAre(kXInAlpha, kGreenDown));
    EXPECT_THAT(found(curved(1 / 2.2F)), ElementsAre(kGammaEncoded, kGreenUp));
    // Floats that were made linear cannot be told from signed ones.
    if (depth == CV_32F) continue;
    EXPECT_THAT(found(curved(2.2F)), ElementsAre(kGammaDecoded, kGreenUp));
  }
}

TEST(Findings, NothingIsReadIntoNoiseGroovesFlatOrLeaningNormals) {
  for (int side = 1; side < 70; side += 3) {
    cv::Mat3b noise(side, side);
    cv::RNG(side).fill(noise, cv::RNG::UNIFORM, cv::Scalar(90, 90, 240), cv::Scalar(166, 166, 255));
    EXPECT_THAT(Found({{"a_normal.png", noise}}), IsEmpty()) << side;
  }
  const auto exchanged = [](const cv::Vec3f& n) { return cv::Vec3f(n[1], n[0], n[2]); };
  EXPECT_THAT(Found({{"a_normal.png", Normals(Hills(1), exchanged)}}), IsEmpty());
  const cv::Mat1f grooves = cv::repeat(Hills(1).row(0), 96, 1);
  EXPECT_THAT(Found({{"a_normal.png", Normals(grooves, AsItIs)}}), IsEmpty());
  EXPECT_THAT(Found({{"a_normal.png", cv::Mat3b(8, 8, {128, 128, 255})}}), IsEmpty());
  EXPECT_THAT(Found({{"a_normal.png", cv::Mat3b(8, 8, {188, 188, 222})}}), IsEmpty());
}

TEST(Findings, NormalsTellDepthFromHeightAtAnyResolution) {
  const cv::Mat1f heights = Hills(1);
  cv::Mat small;
  cv::resize(1 - heights, small, {48, 48}, 0, 0, cv::INTER_AREA);
  const auto green_down = [](const cv::Vec3f& n) { return cv::Vec3f(n[0], 1 - n[1], n[2]); };
  for (const cv::Mat& normals : {Normals(heights, AsItIs), Normals(heights, green_down)}) {
    EXPECT_THAT(Found({{"a_normal.png", normals}, {"a_depth.png", heights}}), IsEmpty());
    EXPECT_THAT(Found({{"a_normal.png", normals}, {"a_depth.png", Hills(2)}}), IsEmpty());
    EXPECT_THAT(Found({{"a_normal.png", normals}, {"a_depth.png", small}}), ElementsAre(kDepth));
  }
}

TEST(Findings, ChannelsThatNoNameExplainsAreFound) {
  cv::Mat packed;
  cv::merge(std::vector<cv::Mat>{Hills(1), Hills(2), Hills(3)}, packed);
  const auto found = [&](const char* name, const cv::Mat& pixels) {
    return Found({{"a_color.png", packed}, {name, pixels}});
  };
  for (const char* name :
       {"a_packed.png", "a_mask.png", "a_roughness.png", "a_MetallicRoughness.png"}) {
    EXPECT_THAT(found(name, packed), ElementsAre(kUnknownChannels)) << name;
    EXPECT_THAT(found(name, Convert(Hills(1), CV_8U, 3)), IsEmpty()) << name;
  }
  for (const char* name :
       {"a_orm.png", "a_rma.png", "a_specular.png", "a_SpecularGlossiness.png"}) {
    EXPECT_THAT(found(name, packed), IsEmpty()) << name;
  }
}

TEST(Findings, ValuesDecideGreenOnlyWhereTheNameLeavesItOpen) {
  EXPECT_EQ(RoleByValues(Named({"a_normal.png"})[0], {kGreenDown}), Role::kNormalDx);
  EXPECT_EQ(RoleByValues(Named({"T_a_N.png"})[0], {kGreenUp}), Role::kNormalGl);
  EXPECT_EQ(RoleByValues(Named({"a_NormalGL.png"})[0], {kGreenDown}), Role::kNormalGl);
  EXPECT_EQ(RoleByValues(ReadSampleNames({"a_normal.png"}, {Role::kNormalGl})[0], {kGreenDown}),
            Role::kNormalGl);
}

TEST(Contents, ANewNameReplacesOnlyTheMaterials) {
  const auto renamed = [](const std::vector<std::string>& names) {
    const std::vector<MapName> maps = Named(names);
    std::vector<std::string> stems;
    stems.reserve(maps.size());
    for (const MapName& map : maps) stems.push_back(RenamedStem(map, maps, "yard"));
    return stems;
  };
  EXPECT_THAT(renamed({"wall.png"}), ElementsAre("yard"));
  EXPECT_THAT(renamed({"wall_height.png"}), ElementsAre("yard_height"));
  EXPECT_THAT(renamed({"color.jpg", "normal_gl.jpg"}), ElementsAre("yard_color", "yard_normal_gl"));
  EXPECT_THAT(renamed({"rusty_metal.png", "rusty_metal_roughness.png", "Rusty_Metal_wet.png"}),
              ElementsAre("yard", "yard_roughness", "yard_wet"));
  EXPECT_THAT(renamed({"Rock7_1K_Color.jpg", "Rock7_1K_AO.jpg"}),
              ElementsAre("yard_1K_Color", "yard_1K_AO"));
}

}  // namespace
}  // namespace texsynth
