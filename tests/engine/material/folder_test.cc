#include "engine/material/folder.h"

#include <algorithm>
#include <random>

#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "engine/material/sample_names.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using Content = FolderEntry::Content;
using Names = std::vector<std::string>;

Names Split(absl::string_view names) { return absl::StrSplit(names, ' ', absl::SkipEmpty()); }

std::vector<FolderEntry> Entries(const Names& names) {
  std::vector<FolderEntry> entries;
  for (const std::string& name : names) {
    const bool foreign = name.ends_with(".psd") || name.ends_with(".xcf");
    entries.push_back({name, name.ends_with(".txt")                ? Content::kOther
                             : name.find('.') == std::string::npos ? Content::kFolder
                             : foreign                             ? Content::kForeignImage
                                                                   : Content::kImage});
  }
  return entries;
}

// Each material as its files with spaces between them.
Names Materials(const std::vector<FolderEntry>& entries, const FolderOptions& options) {
  Names materials;
  for (const FolderContents::Material& material : ReadFolder(entries, options).materials) {
    materials.push_back(absl::StrJoin(
        material.maps, " ", [&](std::string* out, int map) { out->append(entries[map].name); }));
  }
  return materials;
}

void ExpectMaterials(const Names& materials) {
  const std::vector<FolderEntry> entries = Entries(Split(absl::StrJoin(materials, " ")));
  EXPECT_EQ(Materials(entries, {.each = true}), materials);
  EXPECT_THAT(Materials(entries, {}), ElementsAre(absl::StrJoin(materials, " ")));
  EXPECT_EQ(ReadFolder(entries, {}).warning.empty(), materials.size() == 1) << materials[0];
}

TEST(Folder, OneMaterialGetsNoWarning) {
  for (const char* maps : {
           "wall.png",
           "O_COL_4K_METALNESS.jpg O_DISP16_4K_METALNESS.tif O_NRM16_4K_METALNESS.tif",
           "O_COL_HIRES_METALNESS.jpg O_AO_HIRES_METALNESS.jpg",
           "Crate_Albedo.png Crate_DetailAlbedo.png Crate_DetailNormal.png Crate_Normal.png",
           "d.png n.png r.png",
           "albedo.png normal.png scan.png",
           "wall.png wall_n.png wall_s.png wall_unheard_of.png",
           "Rock_1K_Color.jpg Rock_2K_Color.jpg Rock_512x512_AO.png Rock_Normal_LOD0.jpg",
           "Oak_COL_VAR1_3K.jpg Oak_COL_VAR2_3K.jpg Oak_DISP16_3K.tif Oak_DISP_3K.jpg",
           "wall_albedo.png wall_detail_normal.png wall_normal.png",
           "brick_blue_albedo.png brick_normal.png brick_red_albedo.png",
           "normal.png wall_albedo.png wall_ao.png",
           "BRICKALBEDO.png BrickNormal.png brick_roughness.png",
           "albedo_brick.png normal_brick.png",
           "wall_albedo_final.png wall_normal.png",
       }) {
    ExpectMaterials({maps});
  }
}

TEST(Folder, SeveralMaterialsAndTexturesAreToldApart) {
  ExpectMaterials({"brick_albedo.png brick_height.png", "grass_albedo.png grass_height.png"});
  ExpectMaterials({"brick.png", "grass.png", "rusty_metal.png", "rusty_pipe.png", "ice_cube.png"});
  ExpectMaterials({"brick.png brick_n.png", "brick2.png brick2_n.png", "brick_3.png", "sand.png"});
  ExpectMaterials({"rock_d.png rock_n.png", "rock_mossy_d.png rock_mossy_n.png"});
  ExpectMaterials({"rock_albedo.png", "rock_mossy_albedo.png"});
  ExpectMaterials({"T_Sand_BC_01.png T_Sand_N_01.png", "T_Sand_BC_02.png T_Sand_N_02.png"});
  ExpectMaterials({"wall_albedo_a.png wall_normal_a.png", "wall_albedo_b.png wall_normal_b.png"});
  ExpectMaterials({"tile_a.png", "tile_b.png", "tile_c.png", "tile_d.png"});
  ExpectMaterials({"metal.png", "brick.png", "glow.png", "b.png", "d.png"});
  ExpectMaterials({"rusty_metal.png", "rusty_metal_02.png", "Metal01.png", "Metal02.png"});
  ExpectMaterials({"sand.png", "stone.png stone_normal.png", "stone_brick.png"});
  ExpectMaterials({"wall_1.png wall_n_1.png", "wall_2.png wall_n_2.png"});
  ExpectMaterials({"rock_diffuse_1.png", "rock_diffuse_2.png"});
  ExpectMaterials({"stone_rough_01.png", "stone_rough_02.png", "stone_smooth_01.png"});
  ExpectMaterials({"Wood01_1K_Color.jpg Wood01_1K_AO.jpg", "Wood02_1K_Color.jpg"});
}

TEST(Folder, TheWarningNamesWhatItHoldsAndTheFlag) {
  std::vector<FolderEntry> entries =
      Entries(Split("Brick_01_2K_Color.png Brick_01_2K_AO.png g.png"));
  EXPECT_THAT(ReadFolder(entries, {.path = "flat"}).warning,
              AllOf(HasSubstr("flat holds 2"), HasSubstr("(Brick_01, g)"), HasSubstr("--each")));
  entries[2].chosen = true;
  EXPECT_THAT(ReadFolder(entries, {}).warning, IsEmpty());
}

TEST(Folder, WhatIsNoMapIsSkippedWithItsReason) {
  for (const auto& [name, reason] : std::vector<std::pair<std::string, std::string>>{
           {"notes.txt", "not an image"},
           {"source", "a folder"},
           {"Material_1523.jpg", "a preview"},
           {"wood_sphere_1k.png", "a preview"},
           {"screenshot.png", "a preview"},
           {"wall_albedo.psd", "a twin of wall_albedo.png"},
           {"WALL_NORMAL.xcf", "a twin of wall_normal.png"},
           {"wall_albedo.dds", "a twin of wall_albedo.png"},
           {"wall_n.KTX2", "a twin of wall_normal.png"},
           {"wall.psd", "in a format that is not read"},
           {"wall_albedo_v2.psd", "in a format that is not read"},
           {"wall_albedo.png~", "a backup"},
           {"wall_albedo.png.bak", "a backup"},
           {"wall_albedo.png.001", "a backup"},
           {"wall_albedo - Copy (2).png", "a copy of wall_albedo.png"},
           {"wall_albedo (1).png", "a copy of wall_albedo.png"},
           {"wall_albedo_old.png", "a copy of wall_albedo.png"},
           {"wall_albedo.tx", "a renderer's cache"},
           {"wall_albedo_sRGB_ACEScg.png.tx", "a renderer's cache"},
       }) {
    const FolderContents contents =
        ReadFolder(Entries({name, "wall_albedo.png", "wall_normal.png", ".hidden.png"}), {});
    ASSERT_EQ(contents.skipped.size(), 1) << name;
    EXPECT_EQ(contents.skipped[0].reason, reason) << name;
    EXPECT_THAT(contents.materials.at(0).maps, ElementsAre(1, 2)) << name;
    EXPECT_THAT(contents.warning, IsEmpty()) << name;
  }
}

TEST(Folder, TheOnlyFileOfAMapIsNeverSkippedForItsFormat) {
  ExpectMaterials({"wall_albedo.png wall_normal.psd"});
  ExpectMaterials({"wall_albedo.png wall_normal.dds wall_specular.dds", "rock.ktx2"});
  ExpectMaterials({"wall_albedo.tx wall_normal.tx"});
}

TEST(Folder, NamesLikeCopiesMayBeTexturesOfTheirOwn) {
  EXPECT_THAT(Materials(Entries({"brick.png", "brick (2).png", "brick_old.png"}), {.each = true}),
              testing::SizeIs(3));
}

TEST(Folder, APictureOfAnotherNameAndSizeIsNoMap) {
  std::vector<FolderEntry> entries = Entries(Split("cover.jpg wall_albedo.png wall_ao.png"));
  entries[0].size = entries[1].size = {64, 64};
  entries[2].size = {32, 32};
  EXPECT_THAT(Materials(entries, {}), ElementsAre("cover.jpg wall_albedo.png wall_ao.png"));
  entries[0].size = {100, 100};
  EXPECT_THAT(Materials(entries, {}), ElementsAre("wall_albedo.png wall_ao.png"));
  EXPECT_THAT(Materials(entries, {.each = true}), testing::SizeIs(2));
}

TEST(Folder, PatternsLeaveFilesOutAndAChoiceKeepsThem) {
  std::vector<FolderEntry> entries = Entries(Split("a_color.png a_preview.png a_DX.png a_ao.png"));
  entries[1].chosen = true;
  EXPECT_THAT(Materials(entries, {"in/rock/", {"*_dx.*", "rock/*ao*", "other/*"}}),
              ElementsAre("a_color.png a_preview.png"));
}

TEST(Folder, EachLooksIntoSubfoldersButThoseOfPreviews) {
  EXPECT_THAT(ReadFolder(Entries({"brick", "Thumbs", "old"}), {"", {"old"}, true}).subfolders,
              ElementsAre(0));
}

TEST(Folder, EveryEntryOfAnyListingIsAccountedForOnce) {
  const Names words =
      Split("wall t a b n 1 2 k x png map normal gl color metal sphere copy ( . _ é");
  std::mt19937 random(1);
  for (int round = 0; round < 2000; ++round) {
    Names names(1 + random() % 6);
    for (std::string& name : names) {
      for (int n = 1 + random() % 4; n > 0; --n) name += "_" + words[random() % words.size()];
      name += random() % 8 == 0 ? ".psd" : ".png";
    }
    const FolderContents contents = ReadFolder(Entries(names), {.each = round % 2 == 0});
    std::vector<int> seen(names.size());
    for (const FolderContents::Skipped& skipped : contents.skipped) ++seen.at(skipped.entry);
    for (const FolderContents::Material& material : contents.materials) {
      for (const int map : material.maps) ++seen.at(map);
    }
    ASSERT_THAT(seen, testing::Each(1)) << absl::StrJoin(names, " ");
  }
}

std::vector<std::optional<int>> Partners(absl::string_view first, absl::string_view other) {
  const auto read = [](const Names& names) {
    return ReadSampleNames(names, std::vector<std::optional<Role>>(names.size()));
  };
  return PairMaps(read(Split(first)), read(Split(other)));
}

TEST(SampleNames, MapsPairByNameAndNeverByOrder) {
  EXPECT_THAT(
      Partners("a_color.png a_spec.png a_wet.png a_cavity.png a_bump.png a_disp.png",
               "B_Wet.png B_Cavity.png B_Height.png B_Bump.png B_Specular.png B_Albedo.png"),
      ElementsAre(5, 4, 0, 1, 3, 2));
  EXPECT_THAT(Partners("x_1.png x_2.png", "y_2.png y_1.png"), ElementsAre(1, 0));
  EXPECT_THAT(Partners("a_color.png a_spec.png a_ao.png", "b_color.png b_cavity.png b_h.png"),
              ElementsAre(0, std::nullopt, std::nullopt));
}

TEST(SampleNames, TheBareNameIsTheColourMapEvenBesideUnknownMaps) {
  const Names names = {"crate_xyz.png", "crate.png"};
  EXPECT_EQ(ReadSampleNames(names, {{}, {}})[1].role, Role::kBaseColor);
  EXPECT_EQ(ReadSampleNames(names, {Role::kBaseColor, {}})[1].role, Role::kOther);
}

TEST(SampleNames, StemsChangeOnlyWhereOutputsCollide) {
  EXPECT_THAT(OutputStems({"h.jpg", "h.exr", "H.png", "H-3.png"}, {"png", "exr", "png", "png"}),
              ElementsAre("h", "h", "H-3-3", "H-3"));
}

}  // namespace
}  // namespace texsynth
