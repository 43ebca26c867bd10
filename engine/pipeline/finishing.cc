#include "engine/pipeline/finishing.h"

#include <algorithm>
#include <numeric>
#include <opencv2/core.hpp>

#include "engine/codec/color_profile.h"
#include "engine/codec/srgb.h"
#include "engine/image/probes.h"
#include "engine/material/contents.h"
#include "engine/render/color_match.h"
#include "engine/runtime/status.h"
#include "engine/surface/derive.h"
#include "engine/surface/resample.h"

namespace texsynth {
namespace {

bool HasLifts(const Atlas& atlas) {
  return std::ranges::any_of(atlas.samples, [](const Original& one) { return one.lift != 0; });
}

// The depth is in pixels of the layout. It all comes from the samples, so variants share it.
HeightScale ScaleOf(const Plan& plan, const Inputs& inputs, const Atlas& atlas) {
  // This share of the heights at each end may be clipped.
  constexpr double kOutlierShare = 0.005;
  const std::vector<MapName> names = NamesOf(plan.AllMaps());
  const std::optional<MapChannel> height = FindChannel(names, Role::kHeight);
  const std::optional<int> normals = FindNormals(names);
  HeightScale scale{.levelling = std::vector<double>(atlas.samples.size())};
  if (!height) {
    scale.depth = UsualDepth(cv::Mat1b(atlas.samples[0].size, 0), 0);
    return scale;
  }
  double first_mean = 0;
  double measured = 0;
  double usual = INFINITY;
  double low = INFINITY;
  double high = -low;
  for (size_t s = 0; s < atlas.samples.size(); ++s) {
    const Material maps = inputs.AllMaps(s);
    const cv::Mat& pixels = maps[height->map].image.pixels;
    const int channel = std::min(height->channel, pixels.channels() - 1);
    const double zoom = 1.0 * atlas.samples[s].size.width / pixels.cols;
    usual = std::min(usual, zoom * UsualDepth(pixels, channel));
    if (normals)
      measured =
          std::max(measured, zoom * DepthByNormals(pixels, channel, maps[*normals]).value_or(0));
    std::vector<double> levels;
    for (const cv::Point at : Probes(pixels.size()))
      levels.push_back(ValueAt(pixels, at, channel) / FullScale(pixels.depth()));
    const double mean =
        std::accumulate(levels.begin(), levels.end(), 0.0) / static_cast<double>(levels.size());
    if (s == 0) first_mean = mean;
    scale.levelling[s] = first_mean - mean;
    const double rise = scale.levelling[s] + atlas.samples[s].lift;
    std::ranges::sort(levels);
    const auto outliers = static_cast<int>(kOutlierShare * static_cast<double>(levels.size()));
    low = std::min(low, levels.begin()[outliers] + rise);
    high = std::max(high, levels.rbegin()[outliers] + rise);
  }
  // By the normals of a shallow material, such as tiles, a step would be too low to see.
  scale.depth = std::max(measured, usual);
  if (CV_MAT_DEPTH(plan.AllMaps()[height->map].type) == CV_32F) return scale;
  scale.gain = std::min(1.0, 1 / (high - low));
  scale.offset = std::max(std::min(0.0, 1 - scale.gain * high), -scale.gain * low);
  return scale;
}

// The colours of `reference` in the encoding of `image`.
absl::StatusOr<Colors> ColorsFor(const Image& image, Image reference, const Context& context) {
  const bool is_linear = image.pixels.depth() == CV_32F;
  if (ColorSpaceOf(reference) == ColorSpace::kOther) {
    TEXSYNTH_ASSIGN_OR_RETURN(reference, ConvertColorSpace(reference, context));
  }
  Colors colors = ColorsOf(reference);
  if (is_linear != (reference.pixels.depth() == CV_32F)) {
    for (cv::Vec3d& color : colors) {
      for (double& value : color.val) value = is_linear ? SrgbToLinear(value) : LinearToSrgb(value);
    }
  }
  if (ColorSpaceOf(image) != ColorSpace::kOther || colors.empty()) return colors;
  Image row;
  cv::Mat(colors).convertTo(row.pixels, is_linear ? CV_32F : CV_16U, is_linear ? 1 : 65535);
  TEXSYNTH_ASSIGN_OR_RETURN(row, ConvertColorSpace(row, context, image.tags));
  return ColorsOf(row);
}

}  // namespace

absl::StatusOr<Finishing> Finishing::Create(const Plan& plan, const Inputs& inputs,
                                            const Mapping& mapping, const cv::Mat1b& usable,
                                            const Context& context) {
  Finishing finishing;
  if (!inputs.reference && !HasLifts(mapping.atlas)) return finishing;
  TEXSYNTH_ASSIGN_OR_RETURN(finishing.samples_, SamplesShown(mapping, context));
  if (inputs.reference) {
    finishing.reference_ = &*inputs.reference;
    finishing.color_map_ = FindChannel(NamesOf(plan.maps), Role::kBaseColor)->map;
    finishing.views_ = mapping.atlas.views;
    finishing.usable_ = usable;
  }
  if (HasLifts(mapping.atlas)) {
    HeightScale scale = ScaleOf(plan, inputs, mapping.atlas);
    scale.depth *= 1.0 * mapping.canvas.size.width / plan.job.canvas.size.width;
    TEXSYNTH_ASSIGN_OR_RETURN(finishing.steps_,
                              LayerSteps::Create(mapping, finishing.samples_, scale, context));
  }
  return finishing;
}

absl::Status Finishing::Finish(int index, const AtlasMap& atlas, const Context& context,
                               Map& map) const {
  if (index == color_map_)
    TEXSYNTH_RETURN_IF_ERROR(MatchColor(atlas.map().image, context, map.image));
  return steps_ ? steps_->AddTo(map, context) : absl::OkStatus();
}

absl::Status Finishing::MatchColor(const Image& atlas, const Context& context, Image& image) const {
  if (const int channels = image.pixels.channels(); channels < 3) {
    image.pixels = Convert(image.pixels, image.pixels.depth(), channels + 2);
    // A profile for grey does not suit colour.
    image.tags.icc_profile.clear();
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const Colors wanted, ColorsFor(image, *reference_, context));
  std::vector<ColorChange> changes;
  for (const View& view : views_) {
    if (view.sample < std::ssize(changes)) continue;
    Image own = atlas;
    own.pixels = atlas.pixels(view.region);
    changes.resize(view.sample + 1, MatchColors(ColorsOf(own, usable_(view.region)), wanted,
                                                image.pixels.depth() != CV_32F));
  }
  return ChangeColors(changes, samples_, context, image);
}

std::vector<std::string> LiftWarnings(const Plan& plan, const Inputs& inputs, const Atlas& atlas) {
  constexpr double kNoticeableGain = 0.97;
  if (!HasLifts(atlas)) return {};
  if (!HasRelief(NamesOf(plan.AllMaps()))) {
    return {
        "the samples have no height or normals, so --layer-height only sets which lies on top; "
        "--derive all gives them a surface"};
  }
  const double gain = ScaleOf(plan, inputs, atlas).gain;
  if (gain > kNoticeableGain) return {};
  return {
      absl::StrCat("with --layer-height the heights span more than black to white, so they are "
                   "scaled by ",
                   cvRound(100 * gain) / 100.0, "; displace by that much more")};
}

absl::StatusOr<std::string> EncodeLayers(const Mapping& mapping, cv::Size size,
                                         const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(cv::Mat1b greys, SamplesShown(mapping, context));
  const int last = std::max(1, static_cast<int>(mapping.atlas.samples.size()) - 1);
  cv::Mat1b table(1, 256);
  for (int s = 0; s < table.cols; ++s) table(s) = std::min(255, (255 * s + last / 2) / last);
  cv::LUT(greys, table, greys);
  TEXSYNTH_ASSIGN_OR_RETURN(Encoded png,
                            Encode({ResampleNearest(greys, size)}, Format::kPng, context));
  return std::move(png.bytes);
}

}  // namespace texsynth
