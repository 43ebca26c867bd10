// Whatever the mapping parser accepts must be safe to render, at any resolution.
#include <libdeflate.h>

#include "engine/codec/bytes.h"
#include "engine/image/guarded.h"
#include "engine/render/layers.h"
#include "engine/render/mapping_file.h"
#include "engine/render/renderer.h"
#include "engine/runtime/status.h"
#include "tests/fuzz/targets.h"

namespace texsynth {
namespace {

constexpr int kMaxSide = 96;

absl::Status RenderAt(const Mapping& saved, double scale, const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(const Mapping mapping, Rescaled(saved, {scale, scale}, context));
  std::vector<Map> originals;
  originals.reserve(mapping.atlas.samples.size());
  for (const Original& sample : mapping.atlas.samples) {
    const cv::Mat3b flat(ScaledSize(sample.size, {scale, scale}), cv::Vec3b(128, 128, 255));
    originals.push_back({.role = Role::kNormalGl, .image = {flat}});
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const AtlasMap atlas,
                            AtlasMap::Create(mapping.atlas, originals, true, context));
  TEXSYNTH_ASSIGN_OR_RETURN(const cv::Mat1b usable, UsablePixels(mapping.atlas, context));
  TEXSYNTH_ASSIGN_OR_RETURN(const Renderer renderer, Renderer::Create(mapping, usable, context));
  TEXSYNTH_ASSIGN_OR_RETURN(Map map, renderer.Render(atlas, context));
  TEXSYNTH_ASSIGN_OR_RETURN(const cv::Mat1b shown, SamplesShown(mapping, context));
  const HeightScale height{.depth = 8, .levelling = std::vector<double>(originals.size())};
  TEXSYNTH_ASSIGN_OR_RETURN(const LayerSteps steps,
                            LayerSteps::Create(mapping, shown, height, context));
  TEXSYNTH_RETURN_IF_ERROR(steps.AddTo(map, context));
  return Expect(map.image.pixels.size() == mapping.canvas.size, "the output has the canvas's size");
}

}  // namespace

absl::Status FuzzMapping(absl::string_view input) {
  // A fuzzer would never guess the checksum, so the input gets a right one in place of its own.
  std::string bytes(input.substr(0, std::max<size_t>(input.size(), 4) - 4));
  AppendLittle(bytes, libdeflate_crc32(0, bytes.data(), bytes.size()), 4);
  static Runner* const runner = MakeThreadPool(1).release();
  Observer nobody;
  const Context context(*runner, nobody, 0);
  const absl::StatusOr<Mapping> mapping = DecodeMapping(bytes, kMaxSide, kMaxSide, context);
  if (!mapping.ok()) {
    return Expect(absl::IsInvalidArgument(mapping.status()), "a bad file is INVALID_ARGUMENT");
  }
  TEXSYNTH_RETURN_IF_ERROR(Expect(DecodeMappingHeader(bytes, kMaxSide, kMaxSide).ok(),
                                  "a sound file has a sound header"));
  // A job's estimate of memory keeps out large atlases.
  if (Area(mapping->atlas.size()) > 32 * kMaxSide * kMaxSide) return absl::OkStatus();
  for (const double scale : {1.0, 0.4, 2.0}) {
    const absl::Status status = Guarded([&] { return RenderAt(*mapping, scale, context); });
    if (!absl::IsInvalidArgument(status)) TEXSYNTH_RETURN_IF_ERROR(status);
  }
  return absl::OkStatus();
}

}  // namespace texsynth
