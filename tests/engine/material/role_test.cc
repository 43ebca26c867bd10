#include "engine/material/role.h"

#include "absl/strings/ascii.h"
#include "engine/material/names.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

// File names, each with the name of its role, or "preview".
using Folder = std::vector<std::pair<std::string, std::string>>;

Folder Recognised(Folder folder) {
  std::vector<std::string> names;
  names.reserve(folder.size());
  for (const auto& file : folder) names.push_back(file.first);
  const std::vector<Role> roles = RolesFromFileNames(names);
  const std::vector<bool> previews = PreviewsFromFileNames(names);
  for (size_t i = 0; i < folder.size(); ++i) {
    folder[i].second = previews[i] ? "preview" : absl::StrCat(RoleName(roles[i]));
  }
  return folder;
}

void ExpectInAnyCase(Folder folder) {
  EXPECT_EQ(Recognised(folder), folder);
  for (auto& file : folder) absl::AsciiStrToUpper(&file.first);
  EXPECT_EQ(Recognised(folder), folder);
  for (auto& file : folder) absl::AsciiStrToLower(&file.first);
  EXPECT_EQ(Recognised(folder), folder);
}

TEST(Roles, FromAmbientCg) {
  ExpectInAnyCase({{"Metal032.png", "preview"},
                   {"Metal032_PREVIEW.jpg", "preview"},
                   {"Metal032_1K-JPG_Color.jpg", "base_color"},
                   {"Metal032_1K-JPG_NormalGL.jpg", "normal_gl"},
                   {"Metal032_1K-JPG_NormalDX.jpg", "normal_dx"},
                   {"Metal032_1K-JPG_Roughness.jpg", "roughness"},
                   {"Metal032_1K-JPG_Metalness.jpg", "metallic"},
                   {"Metal032_1K-JPG_Displacement.jpg", "height"},
                   {"Metal032_1K-JPG_AmbientOcclusion.jpg", "occlusion"},
                   {"Metal032_1K-JPG_Opacity.jpg", "opacity"},
                   {"Metal032_1K-JPG_Emission.jpg", "emissive"}});
}

TEST(Roles, FromPolyHaven) {
  ExpectInAnyCase({{"rough_metal_02_diff_4k.jpg", "base_color"},
                   {"rough_metal_02_nor_gl_4k.exr", "normal_gl"},
                   {"rough_metal_02_nor_dx_4k.exr", "normal_dx"},
                   {"rough_metal_02_rough_4k.exr", "roughness"},
                   {"rough_metal_02_metal_4k.exr", "metallic"},
                   {"rough_metal_02_disp_4k.png", "height"},
                   {"rough_metal_02_ao_4k.jpg", "occlusion"},
                   {"rough_metal_02_arm_4k.jpg", "orm"},
                   {"rough_metal_02_rough_ao_4k.jpg", "other"},
                   {"rough_metal_02_spec_4k.jpg", "other"}});
}

TEST(Roles, FromSubstance) {
  ExpectInAnyCase({{"Wall_Base_Color.png", "base_color"},
                   {"Wall_Normal.png", "normal_dx"},
                   {"Wall_Normal_OpenGL.png", "normal_gl"},
                   {"Wall_Mixed_AO.png", "occlusion"},
                   {"Wall_Height.1001.png", "height"},
                   {"Wall_OcclusionRoughnessMetallic.png", "orm"},
                   {"Wall_Emissive_sRGB.png", "emissive"},
                   {"Wall_Specular_Color.png", "other"}});
}

TEST(Roles, FromUnreal) {
  ExpectInAnyCase({{"T_Rock_D.tga", "base_color"},
                   {"T_Rock_BC.tga", "base_color"},
                   {"T_Rock_N.tga", "normal_dx"},
                   {"T_Rock_R.tga", "roughness"},
                   {"T_Rock_M.tga", "metallic"},
                   {"T_Rock_H.tga", "height"},
                   {"T_Rock_AO.tga", "occlusion"},
                   {"T_Rock_E_01.tga", "emissive"},
                   {"T_Rock_ORM.tga", "orm"}});
}

TEST(Roles, FromUnity) {
  ExpectInAnyCase({{"Crate_AlbedoTransparency.png", "base_color"},
                   {"Crate_BaseMap.png", "base_color"},
                   {"Crate_NormalMap.png", "normal_gl"},
                   {"Crate_DetailNormalMap.png", "normal_gl"},
                   {"Crate_DetailAlbedoMap.png", "other"},
                   {"Crate_MetallicSmoothness.png", "metallic"},
                   {"Crate_MaskMap.png", "other"}});
}

TEST(Roles, FromUnitysShaderProperties) {
  ExpectInAnyCase({{"Crate_MainTex.png", "base_color"},
                   {"Crate_BumpMap.png", "normal_gl"},
                   {"Crate_ParallaxMap.png", "height"},
                   {"Crate_MetallicGlossMap.png", "metallic"},
                   {"Crate_SpecGlossMap.png", "other"}});
  ExpectInAnyCase({{"crate_color.png", "base_color"}, {"crate_bumpmap.png", "height"}});
  ExpectInAnyCase({{"T_Crate_BaseMap.png", "base_color"}, {"T_Crate_Normal.png", "normal_gl"}});
  ExpectInAnyCase(
      {{"Crate_A.tga", "base_color"}, {"Crate_N.tga", "normal_gl"}, {"Crate_MS.tga", "metallic"}});
}

TEST(Roles, FromMegascansAndFab) {
  ExpectInAnyCase({{"vl2k3ab_4K_Albedo.jpg", "base_color"},
                   {"vl2k3ab_4K_NormalBump.jpg", "normal_gl"},
                   {"vl2k3ab_4K_Normal_LOD0.jpg", "normal_gl"},
                   {"vl2k3ab_4K_NormalObject.jpg", "other"},
                   {"vl2k3ab_4K_Bump.jpg", "height"},
                   {"vl2k3ab_4K_Cavity.jpg", "other"},
                   {"vl2k3ab_4K_Gloss.jpg", "other"},
                   {"vl2k3ab_Preview.png", "preview"}});
  ExpectInAnyCase({{"Concrete_Rough_2K_BaseColor.jpg", "base_color"},
                   {"Concrete_Rough_2K_Specular.jpg", "other"},
                   {"Concrete_Rough_2K_Metalness.jpg", "metallic"}});
  ExpectInAnyCase({{"T_vlskbcz_2K_B.png", "base_color"},
                   {"T_vlskbcz_2K_N.png", "normal_dx"},
                   {"T_vlskbcz_2K_H.png", "height"},
                   {"T_vlskbcz_2K_ORM.png", "orm"}});
  ExpectInAnyCase({{"T_Floor_4K_D.exr", "base_color"},
                   {"T_Floor_4K_B.exr", "height"},
                   {"T_Floor_4K_ORDp.exr", "other"},
                   {"T_Floor_4K_DpR.exr", "other"}});
}

TEST(Roles, FromPoliigon) {
  ExpectInAnyCase({{"BricksOld01_COL_VAR1_3K.jpg", "base_color"},
                   {"BricksOld01_COL_VAR2_3K.jpg", "base_color"},
                   {"BricksOld01_ALPHAMASKED_3K.png", "base_color"},
                   {"BricksOld01_NRM16_3K.tif", "normal_gl"},
                   {"BricksOld01_DISP16_3K.tif", "height"},
                   {"BricksOld01_REFL_3K.jpg", "other"},
                   {"BricksOld01_Sphere.png", "preview"}});
  ExpectInAnyCase({{"Oak_COL_2K_SPECULAR.png", "base_color"},
                   {"Oak_GLOSS_2K_SPECULAR.png", "other"},
                   {"Oak_NRM_2K_METALNESS.png", "normal_gl"},
                   {"Oak_Preview1.png", "preview"}});
}

TEST(Roles, From3dTexturesMe) {
  ExpectInAnyCase({{"Plaster_Rough_001_COLOR.jpg", "base_color"},
                   {"Plaster_Rough_001_NORM.jpg", "normal_gl"},
                   {"Plaster_Rough_001_OCC.jpg", "occlusion"},
                   {"Plaster_Rough_001_ROUGH.jpg", "roughness"},
                   {"Plaster_Rough_001_SPEC.jpg", "other"},
                   {"Material_1523.jpg", "preview"}});
}

TEST(Roles, FromCrytekAndIdTech) {
  ExpectInAnyCase({{"arch_diff.tif", "base_color"},
                   {"arch_ddna.tif", "normal_dx"},
                   {"arch_displ.tif", "height"},
                   {"arch_spec.tif", "other"}});
  ExpectInAnyCase({{"panel_d.tga", "base_color"},
                   {"panel_local.tga", "normal_dx"},
                   {"panel_h.tga", "height"},
                   {"panel_add.tga", "emissive"},
                   {"panel_s.tga", "other"},
                   {"panel_ed.tga", "preview"}});
}

TEST(Roles, FromGltfSamplesAndTerrain3d) {
  ExpectInAnyCase({{"wicker_basecolor.png", "base_color"},
                   {"wicker_normalbump.png", "normal_gl"},
                   {"wicker_occlusion-rough-metal.png", "orm"},
                   {"wicker_metalRoughness.png", "other"},
                   {"wicker_specularGlossiness.png", "other"}});
  ExpectInAnyCase({{"mud_alb_ht.png", "base_color"}, {"mud_nrm_rgh.png", "normal_gl"}});
  ExpectInAnyCase(
      {{"packed_albedo_height.png", "base_color"}, {"packed_normal_roughness.png", "normal_gl"}});
}

TEST(Roles, SiblingsTellWhereTheMaterialsNameEnds) {
  ExpectInAnyCase({{"rusty_metal_albedo.png", "base_color"},
                   {"rusty_metal_roughness.png", "roughness"},
                   {"stone_rough_color.png", "base_color"},
                   {"stone_rough_ao.png", "occlusion"},
                   {"wool_coat_color.png", "base_color"},
                   {"wool_coat_roughness.png", "roughness"}});
  ExpectInAnyCase({{"car_color.png", "base_color"},
                   {"car_coat_color.png", "other"},
                   {"car_coat_roughness.png", "other"}});
  ExpectInAnyCase({{"tile_a.png", "other"}, {"tile_b.png", "other"}, {"tile_c.png", "other"}});
}

TEST(Roles, PackedMapsSayWhatEachChannelHolds) {
  const std::vector<MapName> maps =
      ReadMapNames({"m_alb_ht.png", "m_ddna.png", "m_ORDp.png", "m_ao"});
  EXPECT_EQ(maps[0].channels[3], Role::kHeight);
  EXPECT_THAT(maps[1].channels, testing::ElementsAre(Role::kNormalDx, Role::kNormalDx,
                                                     Role::kNormalDx, Role::kRoughness));
  EXPECT_THAT(maps[2].channels, testing::ElementsAre(Role::kOcclusion, Role::kRoughness,
                                                     Role::kHeight, std::nullopt));
  EXPECT_THAT(maps[3].channels, testing::Each(std::nullopt));
}

TEST(Roles, WhereverTheWordStands) {
  ExpectInAnyCase({{"BrickAlbedo.png", "base_color"}, {"BrickNormal.png", "normal_gl"}});
  ExpectInAnyCase({{"albedo_brick.png", "base_color"}, {"normal_brick.png", "normal_gl"}});
  ExpectInAnyCase({{"color.png", "base_color"}, {"normal.png", "normal_gl"}});
  ExpectInAnyCase({{"石畳 color.png", "base_color"}, {"height/石畳 (2).png", "other"}});
  ExpectInAnyCase(
      {{"Oak_COL_2K_METALNESS.png", "base_color"}, {"Oak_METALNESS_2K_METALNESS.png", "metallic"}});
}

TEST(Roles, TheBareNameIsTheColourMapIfNoOtherIs) {
  ExpectInAnyCase({{"metal.png", "base_color"}, {"metal_n.png", "normal_gl"}});
  for (const char* map : {"crate_specular.png", "crate_s.png", "crate_specular_color.png"}) {
    ExpectInAnyCase({{"crate.png", "base_color"}, {map, "other"}});
  }
  ExpectInAnyCase({{"rusty_metal.png", "base_color"}, {"rusty_metal_a.png", "opacity"}});
  ExpectInAnyCase({{"wall_1.png", "base_color"}, {"wall_n_1.png", "normal_gl"}});
  ExpectInAnyCase({{"photo.jpg", "base_color"}, {"normal.png", "normal_gl"}});
  ExpectInAnyCase({{"brick.png", "base_color"},
                   {"brick_n.png", "normal_gl"},
                   {"grass_albedo.png", "base_color"},
                   {"grass.png", "preview"}});
}

TEST(Roles, AMaterialsNameIsNotARole) {
  for (const char* name : {"rusty_metal_02.png", "tile_n.png", "preview.png", "", ".", "_"}) {
    ExpectInAnyCase({{name, "other"}});
  }
  ExpectInAnyCase({{"color_tiles_albedo.png", "base_color"},
                   {"color_tiles_cavity.png", "other"},
                   {"thumbnail.png", "preview"}});
}

TEST(Roles, ParseTakesEveryNameAndSynonymsAndListsTheRolesOtherwise) {
  for (int i = 0; i <= static_cast<int>(Role::kOrm); ++i) {
    EXPECT_EQ(ParseRole(RoleName(static_cast<Role>(i))).value(), static_cast<Role>(i));
  }
  EXPECT_EQ(ParseRole("Albedo").value(), Role::kBaseColor);
  EXPECT_EQ(ParseRole("normal-dx").value(), Role::kNormalDx);
  EXPECT_EQ(ParseRole("AO").value(), Role::kOcclusion);
  EXPECT_TRUE(
      RefusedWith(ParseRole("shine"), "\"shine\"; use one of other, base_color, normal_gl"));
  EXPECT_TRUE(RefusedWith(ParseRole(""), "unknown role"));
}

}  // namespace
}  // namespace texsynth
