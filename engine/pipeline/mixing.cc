#include "engine/pipeline/mixing.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "engine/codec/codec.h"
#include "engine/codec/color_profile.h"
#include "engine/image/depth.h"
#include "engine/image/probes.h"
#include "engine/material/channels.h"
#include "engine/material/contents.h"
#include "engine/material/file_name.h"
#include "engine/material/sample_names.h"
#include "engine/pipeline/plan.h"
#include "engine/runtime/status.h"
#include "engine/surface/derive.h"
#include "engine/surface/resample.h"

namespace texsynth {
namespace {

// The channel of `pixels` that a ChannelSource or a MapChannel means.
int StoredChannel(const cv::Mat& pixels, int channel) {
  return std::min(channel, pixels.channels() - 1);
}

// Appends a flat map for each that the sample's plan derives, and that it does not have yet.
void AddStandIns(const MixedSample& plan, Material& maps) {
  for (size_t m = maps.size(); m < plan.maps.size(); ++m) {
    const Role role = plan.maps[m].role;
    const int depth = role == Role::kHeight ? CV_16U : CV_8U;
    cv::Scalar fill;
    for (int c = 0; c < 3; ++c) fill[c] = FullScale(depth) * DefaultValue(role, c);
    const cv::Mat pixels(maps[plan.surface].image.pixels.size(),
                         CV_MAKETYPE(depth, IsNormal(role) ? 3 : 1), fill);
    maps.push_back({.role = role, .image = {pixels}});
  }
}

// The mean of a channel, with 1 as white.
double MeanOf(const cv::Mat& pixels, int channel) {
  const std::vector<cv::Point> probes = Probes(pixels.size());
  double sum = 0;
  for (const cv::Point at : probes) sum += ValueAt(pixels, at, channel);
  return sum / static_cast<double>(probes.size()) / FullScale(pixels.depth());
}

// Multiplies a channel's distance from its mean by `factor`, and moves the mean as near to `level`
// as it can go without clipping.
void ScaleHeight(int channel, double factor, double level, Map& map) {
  cv::Mat& pixels = map.image.pixels;
  // Scaling 8 bits would leave terraces.
  if (map.role == Role::kHeight) pixels = Convert(pixels, std::max(pixels.depth(), CV_16U), 1);
  const double white = FullScale(pixels.depth());
  const double mean = white * MeanOf(pixels, channel);
  cv::Mat heights;
  cv::extractChannel(pixels, heights, channel);
  double lowest = 0;
  double highest = 0;
  cv::minMaxIdx(heights, &lowest, &highest);
  const double least = factor * (mean - lowest);
  const double most = white - factor * (highest - mean);
  level *= white;
  if (pixels.depth() != CV_32F && least <= most) level = std::clamp(level, least, most);
  WithDepthOf(heights, [&]<typename T>(T) {
    for (T& height : cv::Mat_<T>(heights))
      height = cv::saturate_cast<T>(level + factor * (height - mean));
  });
  cv::insertChannel(heights, pixels, channel);
}

// A height map does not say how high white is, but the normals beside it do. This gives all
// samples the depth of the deepest, so that none is clipped, or of the first if its pixels are
// kept.
void MatchHeights(const Request& request, const MixPlan& plan, std::vector<Material>& samples,
                  std::vector<std::vector<std::string>>& changes) {
  // Normals tell the depth only roughly, so a smaller difference is left alone.
  constexpr double kLeastRatio = 1.25;
  // In pixels of the output, or 0 where it is unknown.
  std::vector<double> depths(samples.size());
  for (size_t s = 0; s < samples.size(); ++s) {
    const std::optional<MapChannel> height = FindChannel(plan.samples[s].maps, Role::kHeight);
    const std::optional<int> normals = FindNormals(plan.samples[s].maps);
    if (!height || !normals) continue;
    const cv::Mat& pixels = samples[s][height->map].image.pixels;
    const double depth =
        DepthByNormals(pixels, StoredChannel(pixels, height->channel), samples[s][*normals])
            .value_or(0);
    int width = 0;
    for (const Map& map : samples[s]) width = std::max(width, map.image.pixels.cols);
    const double scale = request.scale.empty() ? 1 : request.scale[s % request.scale.size()];
    depths[s] = std::max(0.0, depth) * scale * width / pixels.cols;
  }
  const size_t model = KeepsSample(request) ? 0 : std::ranges::max_element(depths) - depths.begin();
  const auto height_of = [&](size_t s) {
    const MapChannel height = *FindChannel(plan.samples[s].maps, Role::kHeight);
    Map& map = samples[s][height.map];
    return std::pair<Map&, int>(map, StoredChannel(map.image.pixels, height.channel));
  };
  for (size_t s = 0; s < samples.size() && depths[model] > 0; ++s) {
    const double factor = depths[s] / depths[model];
    if (factor == 0 || std::max(factor, 1 / factor) < kLeastRatio) continue;
    const auto [model_map, model_channel] = height_of(model);
    const auto [map, channel] = height_of(s);
    ScaleHeight(channel, factor, MeanOf(model_map.image.pixels, model_channel), map);
    changes[s].push_back(
        absl::StrFormat("its height is scaled by %.2g, as the normals call for", factor));
  }
}

// The map `name` of a sample that has at least one of its channels.
absl::StatusOr<Map> Gather(const MapName& name, const MixSource& source, const Material& maps,
                           const Context& context) {
  Map map{.role = name.role, .channels = name.channels};
  if (source.channels.empty()) {
    map.image = maps[source.map].image;
    return map;
  }
  const std::vector<int> used = MapsOf(source.map, source.channels);
  cv::Size size;
  int depth = CV_8U;
  for (const int m : used) {
    const cv::Mat& pixels = maps[m].image.pixels;
    if (Area(pixels.size()) > Area(size)) size = pixels.size();
    depth = std::max(depth, pixels.depth());
  }
  Packer packer(std::move(map), source.channels, depth);
  for (const int m : used) {
    Map part = maps[m];
    if (part.image.pixels.size() != size) {
      TEXSYNTH_ASSIGN_OR_RETURN(part.image.pixels, Resample(part, false, {}, {size}, context));
    }
    TEXSYNTH_RETURN_IF_ERROR(packer.Add(m, part, context));
  }
  return std::move(packer).Finish();
}

// The map `name` of a sample that has none of its channels. Where a role has no neutral value, it
// gets the mean of `other`, which is that map of another sample.
Map FlatMap(const MapName& name, const MixSource& source, const Map& other, cv::Size size) {
  Map map{.role = name.role, .channels = name.channels};
  const Role role = *ContentsOf(name)[0];
  if (source.channels.size() == 1 && role == Role::kOther) {
    map.image = other.image;
    const cv::Mat& pixels = other.image.pixels;
    cv::Scalar mean;
    for (int c = 0; c < pixels.channels(); ++c)
      mean[c] = MeanOf(pixels, c) * FullScale(pixels.depth());
    map.image.pixels = cv::Mat(size, pixels.type(), mean);
    return map;
  }
  cv::Scalar fill;
  for (int c = 0; c < std::ssize(source.channels); ++c) fill[c] = 255 * source.channels[c].fill;
  map.image.pixels = cv::Mat(size, CV_8UC(static_cast<int>(source.channels.size())), fill);
  return map;
}

// Replaces each sample's maps with the common ones.
absl::Status Assemble(const MixPlan& plan, const Context& context, std::vector<Material>& samples) {
  std::vector<Material> common(samples.size(), Material(plan.maps.size()));
  for (size_t m = 0; m < plan.maps.size(); ++m) {
    const Map* other = nullptr;
    for (size_t s = samples.size(); s-- > 0;) {
      const MixSource& source = plan.samples[s].sources[m];
      if (source.map == ChannelSource::kNoMap) continue;
      TEXSYNTH_ASSIGN_OR_RETURN(common[s][m], Gather(plan.maps[m], source, samples[s], context));
      other = &common[s][m];
    }
    for (size_t s = 0; s < samples.size(); ++s) {
      const MixedSample& sample = plan.samples[s];
      if (sample.sources[m].map != ChannelSource::kNoMap) continue;
      const cv::Size size = samples[s][MainMapIndex(sample.maps)].image.pixels.size();
      common[s][m] = FlatMap(plan.maps[m], sample.sources[m], other ? *other : Map(), size);
    }
  }
  samples = std::move(common);
  return absl::OkStatus();
}

// One map of every sample.
using Partners = std::vector<Map*>;

// Whether some of the maps have a property, and others do not.
template <typename Property>
bool Differ(const Partners& maps, const Property& property) {
  const auto count = std::ranges::count_if(maps, [&](const Map* map) { return property(*map); });
  return count > 0 && count < std::ssize(maps);
}

bool HasExtraChannel(const Map& map) {
  return map.image.tags.unspecified_alpha && !map.channels[3];
}

bool HasFloats(const Map& map) { return map.image.pixels.depth() == CV_32F; }

bool HasSignedNormals(const Map& map) {
  const std::optional<NormalEncoding> normals = LayoutOf(map).normals;
  return normals && normals->zero == 0;
}

void MakeUnsigned(Map& normals) {
  const ChannelLayout layout = LayoutOf(normals);
  cv::Mat& pixels = normals.image.pixels;
  for (int y = 0; y < pixels.rows; ++y) {
    for (int x = 0; x < pixels.cols; ++x) {
      auto* pixel = pixels.ptr<float>(y, x);
      for (int c = 0; c < 3; ++c) {
        if (layout.meanings[c] == Channel::kNormal) pixel[c] = (pixel[c] + 1) / 2;
      }
    }
  }
}

bool IsGrey(const Map& map) { return ColorChannels(map.image.pixels) == 1; }

// The output gets the tags of the first map. Converts the others to its colour space, or all to
// sRGB if its profile does not suit the pixels that they will have in common. Returns whether any
// colour changed.
absl::StatusOr<bool> MatchColorSpaces(const Partners& maps, const Context& context) {
  const ColorTags first = maps[0]->image.tags;
  const bool same_pixels = !Differ(maps, HasFloats) && !Differ(maps, IsGrey);
  const auto is_other = [&](const Map* map) { return !SameColorTags(map->image.tags, first); };
  if (same_pixels && std::ranges::none_of(maps, is_other)) return false;
  const ColorSpace space = ColorSpaceOf(maps[0]->image);
  const bool keeps_first = same_pixels && space == ColorSpace::kOther;
  bool changed = false;
  for (Map* map : maps) {
    Image& image = map->image;
    if (keeps_first && !is_other(map)) continue;
    const bool is_srgb = ColorSpaceOf(image) != ColorSpace::kOther;
    if (is_srgb && (map != maps[0] || !same_pixels)) ClearColorSpace(image.tags);
    if (is_srgb && !keeps_first) continue;
    TEXSYNTH_ASSIGN_OR_RETURN(image,
                              ConvertColorSpace(image, context, keeps_first ? first : ColorTags()));
    changed = true;
  }
  return changed;
}

absl::Status MatchEncodings(bool convert_color, const Partners& maps, const Context& context,
                            std::vector<std::string>& warnings) {
  const auto warn = [&](const char* text) { warnings.push_back(maps[0]->name + ": " + text); };
  if (Differ(maps, HasExtraChannel)) {
    for (Map* map : maps) DropExtraChannel(map->image);
    warn("only some samples have an extra channel that is not alpha, so it is dropped");
  }
  if (Differ(maps, HasSignedNormals)) {
    for (Map* map : maps) {
      if (HasSignedNormals(*map)) MakeUnsigned(*map);
    }
  }
  if (LayoutOf(*maps[0]).meanings[0] != Channel::kColor) {
    // A profile says nothing about data, and a grey one would make an RGB file invalid.
    if (Differ(maps, IsGrey)) maps[0]->image.tags.icc_profile.clear();
    return absl::OkStatus();
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const bool converted, MatchColorSpaces(maps, context));
  if (converted) warn("the samples have different colour profiles, so they are converted to one");
  if (!Differ(maps, HasFloats)) return absl::OkStatus();
  if (!convert_color) {
    warn("the samples have both sRGB and linear colour; add --convert-color to match them");
    return absl::OkStatus();
  }
  for (Map* map : maps) {
    TEXSYNTH_ASSIGN_OR_RETURN(map->image, ToLinear(map->image, context));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Reconcile(const Request& request, const MixPlan& plan, const Context& context,
                       std::vector<Material>& samples, std::vector<std::string>& warnings) {
  if (samples.size() == 1) return absl::OkStatus();
  std::vector<std::vector<std::string>> changes;
  for (size_t s = 0; s < samples.size(); ++s) {
    AddStandIns(plan.samples[s], samples[s]);
    changes.push_back(plan.samples[s].changes);
  }
  MatchHeights(request, plan, samples, changes);
  TEXSYNTH_RETURN_IF_ERROR(Assemble(plan, context, samples));
  for (size_t s = 0; s < samples.size(); ++s) {
    if (changes[s].empty()) continue;
    const std::vector<MapName>& maps = plan.samples[s].maps;
    warnings.push_back(absl::StrCat("to mix sample ", s + 1, " (",
                                    PrintableName(maps[MainMapIndex(maps)].file), "), ",
                                    absl::StrJoin(changes[s], "; ")));
  }
  for (size_t m = 0; m < plan.maps.size(); ++m) {
    Partners maps;
    for (Material& sample : samples) maps.push_back(&sample[m]);
    maps[0]->name = FileName(PrintableName(plan.maps[m].file)).stem();
    TEXSYNTH_RETURN_IF_ERROR(
        MatchEncodings(request.convert_color || request.pack, maps, context, warnings));
  }
  return absl::OkStatus();
}

}  // namespace texsynth
