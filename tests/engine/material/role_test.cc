#include "engine/material/role.h"

#include "absl/strings/ascii.h"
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
                   {"Crate_MetallicSmoothness.png", "metallic"},
                   {"Crate_MaskMap.png", "other"}});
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
