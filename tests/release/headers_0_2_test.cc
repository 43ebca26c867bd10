// The members that release 0.2.0 added to the engine's structs, filled by position as its programs
// may do. Never change this file to follow the engine.
#include <gmock/gmock.h>

#include <fstream>
#include <iterator>

#include "engine/pipeline/synthesize.h"

namespace texsynth {
namespace {

class Unobserved : public Observer {
 public:
  bool ShouldStop() const override { return false; }
  void OnProgress(absl::string_view /*stage*/, double /*fraction*/) override {}
  bool WantsPreview() override { return false; }
  void OnPreview(const std::string& /*png*/) override {}
};

// Each bit of `flags` sets one switch, so that two which change places are told apart.
Request FilledByPosition(int flags) {
  return {{},
          std::nullopt,
          std::nullopt,
          std::nullopt,
          0,
          "auto",
          {},
          std::nullopt,
          std::nullopt,
          false,
          false,
          1,
          {},
          std::nullopt,
          false,
          Mirror::kY,
          /*rotate=*/90,
          /*save_mapping=*/(flags & 1) != 0,
          ImageFile{"a.mapping", ""},
          /*convert_color=*/(flags & 2) != 0,
          /*photo=*/(flags & 4) != 0,
          {Position{3, 4}},
          /*fill_grow=*/5,
          /*extend=*/(flags & 8) != 0,
          /*transfer=*/0.5,
          Compression::kBc7,
          /*no_mipmaps=*/(flags & 16) != 0,
          Packing::kUnity,
          Tileset::kTerrain};
}

TEST(SecondReleaseHeaders, ARequestKeepsTheOrderOfItsMembers) {
  for (const int flags : {1, 2, 4, 8, 16}) {
    const Request r = FilledByPosition(flags);
    EXPECT_EQ(r.save_mapping + 2 * r.convert_color + 4 * r.photo + 8 * r.extend + 16 * r.no_mipmaps,
              flags);
  }
  const Request r = FilledByPosition(0);
  EXPECT_EQ(
      std::tuple(r.mirror, r.rotate, r.fill_grow, r.transfer, r.compression, r.pack, r.tileset),
      std::tuple(Mirror::kY, 90, 5, 0.5, Compression::kBc7, Packing::kUnity, Tileset::kTerrain));
  EXPECT_EQ(r.mapping->name, "a.mapping");
  EXPECT_EQ(r.corners.at(0).y, 4);
}

TEST(SecondReleaseHeaders, AResultKeepsTheOrderOfItsMembers) {
  const Result result{{},
                      "",
                      "auto",
                      {},
                      {},
                      "1",
                      {Attachment{kMappingKind, "a.mapping", 2, "bytes"}},
                      Report{{SampleReport{"lines", {7}, 8, true, false, {}, 9}}, 1, 2, 3, 4}};
  const Attachment& file = result.attachments.at(0);
  EXPECT_EQ(std::tuple(file.kind, file.name, file.variant, file.bytes),
            std::tuple("mapping", "a.mapping", 2, "bytes"));
  const Report& report = result.report;
  EXPECT_EQ(std::tuple(report.stretch_x, report.stretch_y, report.seam_error, report.broken_share),
            std::tuple(1, 2, 3, 4));
  const SampleReport& sample = report.samples.at(0);
  EXPECT_EQ(std::tuple(sample.structure, sample.periods.at(0), sample.cells, sample.tiles_x,
                       sample.tiles_y, sample.light_ratio),
            std::tuple("lines", 7, 8, true, false, 9));
}

TEST(SecondReleaseHeaders, ASampleIsAnalyzedAndAMappingIsSavedAndApplied) {
  std::ifstream file("samples/water.png", std::ios::binary);
  const std::string png(std::istreambuf_iterator<char>(file), {});
  Request request{.samples = {{.maps = {{{"sea.png", png}}}}}};
  Unobserved observer;
  EXPECT_THAT(Analyze(request, Limits(), *MakeThreadPool(1), observer).value(), testing::SizeIs(1));

  request.save_mapping = true;
  const Result saved = Synthesize(request).value();
  ASSERT_EQ(saved.attachments.at(0).kind, kMappingKind);
  request.save_mapping = false;
  request.mapping = ImageFile{"sea.mapping", saved.attachments[0].bytes};
  EXPECT_EQ(Synthesize(request).value().outputs.at(0).bytes, saved.outputs.at(0).bytes);
}

}  // namespace
}  // namespace texsynth
