// tests/e2e/test_packing.py checks the pixels.
#include "engine/pipeline/packing_plan.h"

#include "absl/strings/str_split.h"
#include "engine/material/sample_names.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

using ::testing::ElementsAre;

// Each texture as its name, then for each channel the map's number and its channel, after a minus
// if it is inverted; or the value that fills it, after an equals sign.
std::vector<std::string> Packed(Packing packing, absl::string_view files) {
  const std::vector<std::string> names = absl::StrSplit(files, ' ');
  std::vector<std::string> lines;
  for (const PackedTexture& texture : PlanPacking(
           packing, ReadSampleNames(names, std::vector<std::optional<Role>>(names.size())))) {
    std::string& line = lines.emplace_back(texture.name.file);
    if (texture.sources.empty()) absl::StrAppend(&line, " ", texture.map);
    for (const ChannelSource& source : texture.sources) {
      absl::StrAppend(&line, " ",
                      source.map == ChannelSource::kNoMap
                          ? absl::StrCat("=", source.fill)
                          : absl::StrCat(source.inverted ? "-" : "", source.map,
                                         std::string(1, "rgba"[source.channel])));
    }
  }
  return lines;
}

TEST(PackingPlan, TakesTheNormalsOfTheEnginesOwnConvention) {
  constexpr absl::string_view kFiles =
      "Rock7_1K_Color.jpg Rock7_1K_NormalDX.jpg Rock7_1K_NormalGL.jpg";
  EXPECT_THAT(Packed(Packing::kUnreal, kFiles),
              ElementsAre("T_Rock7_BC.png 0", "T_Rock7_N.png 1r 1g 1b"));
  EXPECT_THAT(Packed(Packing::kGodot, kFiles),
              ElementsAre("rock7_albedo.png 0", "rock7_normal.png 2r 2g 2b"));
  EXPECT_THAT(Packed(Packing::kUnity, "T_Sand_BC.tga T_Sand_N.tga"),
              ElementsAre("Sand_BaseMap.png 0", "Sand_Normal.png 1r -1g 1b"));
}

TEST(PackingPlan, PrefersAMapOfItsOwnToAPackedChannel) {
  EXPECT_THAT(Packed(Packing::kGodot, "a_arm.png a_gloss.png a_rough.png a_bump.png a_disp.png"),
              ElementsAre("a_orm.png 0r 2r 0b", "a_height.png 4", "a_bump.png 3"));
}

TEST(PackingPlan, TellsGlossFromRoughness) {
  EXPECT_THAT(Packed(Packing::kGodot, "a_gloss.png a_ao.png"), ElementsAre("a_orm.png 1r -0r =0"));
  EXPECT_THAT(Packed(Packing::kUnity, "a_gloss.png a_ao.png"),
              ElementsAre("a_MaskMap.png =0 1r =0 0r"));
  EXPECT_THAT(Packed(Packing::kUnreal, "a_MaskMap.png"), ElementsAre("T_a_ORM.png 0g -0a 0r"));
  EXPECT_THAT(Packed(Packing::kUnreal, "a_AlbedoSmoothness.png a_metallic.png"),
              ElementsAre("T_a_BC.png 0r 0g 0b", "T_a_ORM.png =1 -0a 1r"));
}

TEST(PackingPlan, UnpacksAlphaAndCarriesWhatHasNoPlace) {
  EXPECT_THAT(Packed(Packing::kGodot, "a_alb_ht.png a_nrm_rgh.png a_opacity.png a_specular.png"),
              ElementsAre("a_albedo.png 0r 0g 0b 2r", "a_normal.png 1r 1g 1b", "a_orm.png =1 1a =0",
                          "a_height.png 0a", "a_specular.png 3"));
}

TEST(PackingPlan, NamesTheMaterialWithoutTheWordForAMap) {
  EXPECT_THAT(Packed(Packing::kUnreal, "wall.png"), ElementsAre("T_wall_BC.png 0"));
  EXPECT_THAT(Packed(Packing::kUnreal, "old.wall(2)_albedo.png"),
              ElementsAre("T_old_wall_2_BC.png 0"));
  EXPECT_THAT(Packed(Packing::kUnreal, "albedo.png height.png"),
              ElementsAre("T_material_BC.png 0", "T_material_H.png 1"));
}

}  // namespace
}  // namespace texsynth
