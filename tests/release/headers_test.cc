// The engine as a program of release 0.1.0 uses it: through these two headers alone, and with
// structs filled by position. Never change this file to follow the engine.
#include <gmock/gmock.h>

#include <fstream>
#include <iterator>

#include "engine/image/memory.h"
#include "engine/pipeline/synthesize.h"

namespace texsynth {
namespace {

class LastProgress : public Observer {
 public:
  bool ShouldStop() const override { return false; }
  void OnProgress(absl::string_view /*stage*/, double fraction) override { last = fraction; }
  bool WantsPreview() override { return false; }
  void OnPreview(const std::string& /*png*/) override {}

  double last = 0;
};

TEST(ReleasedHeaders, StructsKeepTheOrderOfTheirMembers) {
  TuneProcessMemory();
  std::ifstream file("samples/water.png", std::ios::binary);
  const std::string png(std::istreambuf_iterator<char>(file), {});
  const MapFile map{ImageFile{"sea.png", png}, Role::kHeight, Format::kTga};
  const Request request{{SampleFiles{{map}, std::nullopt, std::nullopt}},
                        96,
                        64,
                        Tiling::kHorizontal,
                        /*seed=*/7,
                        "auto",
                        OptionValues{{"patch_size", int64_t{24}}},
                        /*target=*/std::nullopt,
                        /*fill_mask=*/std::nullopt,
                        /*fill_transparent=*/false,
                        /*make_tileable=*/false,
                        /*variants=*/2,
                        {{Role::kHeight, 2}},
                        Format::kPng,
                        /*tiled_preview=*/true};
  const Limits limits{128, 96, 1, 1, 2, 60};

  const absl::StatusOr<Estimate> estimate = Validate(request, limits);
  ASSERT_TRUE(estimate.ok()) << estimate.status();
  EXPECT_EQ(estimate->width, 96);
  EXPECT_EQ(estimate->height, 64);
  EXPECT_GT(estimate->bytes, 0);
  EXPECT_GT(estimate->seconds, 0);

  LastProgress observer;
  const absl::StatusOr<Result> result = Synthesize(request, limits, *MakeThreadPool(1), observer);
  ASSERT_TRUE(result.ok()) << result.status();
  EXPECT_GT(observer.last, 0.5);
  EXPECT_EQ(result->method, "auto");
  EXPECT_EQ(std::get<int64_t>(result->options.at("patch_size")), 24);
  EXPECT_EQ(result->revision, estimate->revision);
  EXPECT_THAT(result->warnings, testing::IsEmpty());
  EXPECT_TRUE(LooksLikeImage(result->tiled_preview));
  ASSERT_EQ(result->outputs.size(), 2);
  const auto members = [](const Output& output) {
    return std::tie(output.name, output.map, output.variant, output.role, output.format,
                    output.width, output.height, output.bytes);
  };
  const Output& made = result->outputs[1];
  EXPECT_EQ(members(made),
            members({"sea_2.tga", 0, 1, Role::kHeight, Format::kTga, 96, 64, made.bytes}));
}

TEST(ReleasedHeaders, BringInTheNamesOfRolesFormatsAndOptions) {
  EXPECT_EQ(RoleName(Role::kNormalDx), "normal_dx");
  EXPECT_EQ(ParseRole("orm").value(), Role::kOrm);
  EXPECT_TRUE(IsNormal(Role::kNormalGl));
  EXPECT_THAT(RolesFromFileNames({"a_Color.png", "a_Roughness.png"}),
              testing::ElementsAre(Role::kBaseColor, Role::kRoughness));
  EXPECT_THAT(PreviewsFromFileNames({"a_Color.png", "a_Preview.png"}),
              testing::ElementsAre(false, true));
  EXPECT_EQ(FormatName(Format::kExr), "OpenEXR");
  EXPECT_EQ(FormatExtension(Format::kJpeg), "jpg");
  EXPECT_EQ(FormatFromExtension("TIFF"), Format::kTiff);
  const OptionValue position = Position{3, 4};
  const OptionValue placements = std::vector{Placement{1, 2, 0}};
  EXPECT_EQ(std::get<Position>(position).y, 4);
  EXPECT_EQ(std::get<std::vector<Placement>>(placements)[0].y, 2);
}

}  // namespace
}  // namespace texsynth
