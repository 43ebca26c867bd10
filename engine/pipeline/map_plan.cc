#include "engine/pipeline/map_plan.h"

#include <algorithm>

#include "engine/pipeline/mix_plan.h"
#include "engine/render/mapping.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

constexpr int kNoMap = ChannelSource::kNoMap;

absl::StatusOr<std::vector<ImageHeader>> ProbeMaps(const SampleFiles& sample,
                                                   const Limits& limits) {
  if (sample.maps.empty()) return Invalid("a sample has no maps; give it at least one image");
  if (std::ssize(sample.maps) > limits.max_maps) {
    return Invalid("a sample has ", sample.maps.size(), " maps, more than the limit of ",
                   limits.max_maps, "; leave some out, or raise the limit");
  }
  std::vector<ImageHeader> headers;
  for (const MapFile& map : sample.maps) {
    const absl::StatusOr<ImageHeader> header = Probe(map.file.bytes, limits.max_sample_side);
    TEXSYNTH_RETURN_IF_ERROR(About(Describe("sample", map.file), header.status()));
    headers.push_back(*header);
  }
  return headers;
}

// The file that one of a sample's maps is, or is derived from. For kNoMap it is the main one.
int FileOf(const MixedSample& sample, int map) {
  if (map == kNoMap) return MainMapIndex(sample.maps);
  return map < sample.files ? map : sample.surface;
}

// If one sample lacks a map of an unknown name and has another such map that the first sample
// lacks, the two may be the same. Filling both with flat values would hide that.
absl::Status CheckUnknownMaps(const MixPlan& mix) {
  const auto only_in = [&](const MixedSample& a, const MixedSample& b) -> const MapName* {
    for (size_t m = 0; m < mix.maps.size(); ++m) {
      const bool is_unknown = mix.maps[m].role == Role::kOther && !mix.maps[m].named;
      if (is_unknown && a.sources[m].map != kNoMap && b.sources[m].map == kNoMap) {
        return &a.maps[a.sources[m].map];
      }
    }
    return nullptr;
  };
  for (const MixedSample& sample : mix.samples) {
    const MapName* const first = only_in(mix.samples[0], sample);
    const MapName* const later = only_in(sample, mix.samples[0]);
    if (first == nullptr || later == nullptr) continue;
    return Invalid("the maps '", PrintableName(first->file), "' and '", PrintableName(later->file),
                   "' have no known role and no partner; end both names alike if they go "
                   "together, or leave one out");
  }
  return absl::OkStatus();
}

// Adds to `map` its size and type in one more sample, whose files have those `headers`.
void AddSample(const MixedSample& sample, const MixSource& source,
               const std::vector<ImageHeader>& headers, MapPlan& map) {
  const ImageHeader& own = headers[FileOf(sample, source.map)];
  cv::Size size = own.size;
  int depth = CV_8U;
  for (const int used : MapsOf(source.map, source.channels)) {
    if (used == kNoMap) continue;
    const ImageHeader& header = headers[FileOf(sample, used)];
    if (Area(header.size) > Area(size)) size = header.size;
    const int derived = sample.maps[used].role == Role::kHeight ? CV_16U : CV_8U;
    depth = std::max(depth, used < sample.files ? header.depth : derived);
  }
  const int channels =
      source.channels.empty() ? own.channels : static_cast<int>(source.channels.size());
  map.index_in_sample.push_back(FileOf(sample, source.map));
  map.sizes.push_back(size);
  map.type = CommonType(map.type, CV_MAKETYPE(depth, channels));
}

}  // namespace

absl::StatusOr<std::vector<MapPlan>> PlanMaps(const Request& request, const Limits& limits) {
  if (request.samples.empty()) return Invalid("samples: none given; give at least one image");
  if (std::ssize(request.samples) > limits.max_samples) {
    return Invalid("samples: ", request.samples.size(), " given, more than the limit of ",
                   limits.max_samples, "; leave some out, or raise the limit");
  }
  std::vector<std::vector<ImageHeader>> headers;
  for (const SampleFiles& sample : request.samples) {
    TEXSYNTH_ASSIGN_OR_RETURN(headers.emplace_back(), ProbeMaps(sample, limits));
  }
  const MixPlan mix = PlanMix(request);
  TEXSYNTH_RETURN_IF_ERROR(CheckUnknownMaps(mix));
  if (std::ssize(mix.maps) > limits.max_maps) {
    return Invalid("the samples have ", mix.maps.size(), " different maps, more than the limit of ",
                   limits.max_maps, "; leave some out, or raise the limit");
  }
  std::vector<MapPlan> maps(mix.maps.size());
  for (size_t m = 0; m < maps.size(); ++m) {
    MapPlan& map = maps[m];
    map.name = mix.maps[m];
    for (size_t s = 0; s < headers.size(); ++s) {
      AddSample(mix.samples[s], mix.samples[s].sources[m], headers[s], map);
    }
    const bool is_own = m < headers[0].size();
    const Format lossless = LosslessFormatFor(
        {.format = is_own ? headers[0][m].format : Format::kPng, .depth = CV_MAT_DEPTH(map.type)});
    map.format = request.format.value_or(lossless);
    if (is_own) map.format = request.samples[0].maps[m].format.value_or(map.format);
  }
  return maps;
}

std::vector<cv::Size> SampleSizes(const std::vector<MapPlan>& maps, const FlatMaps& flat) {
  std::vector<cv::Size> sizes(maps.front().sizes.size());
  for (size_t s = 0; s < sizes.size(); ++s) {
    cv::Size detailed;
    for (size_t m = 0; m < maps.size() && !flat.empty(); ++m) {
      if (!flat[s][m] && Area(maps[m].sizes[s]) > Area(detailed)) detailed = maps[m].sizes[s];
    }
    for (const MapPlan& map : maps) {
      if (Area(map.sizes[s]) > Area(sizes[s]) && SameShape(map.sizes[s], detailed)) {
        sizes[s] = map.sizes[s];
      }
    }
  }
  return sizes;
}

bool SameShape(cv::Size a, cv::Size b) {
  // Each side of the smaller one may have been rounded either way.
  return std::abs(int64_t{a.width} * b.height - int64_t{a.height} * b.width) <
         std::max({a.width, a.height, b.width, b.height});
}

absl::Status PlanOutputs(const Request& request, const std::vector<cv::Size>& samples,
                         cv::Size canvas, const Limits& limits, std::vector<MapPlan>& maps) {
  std::vector<std::string> names;
  std::vector<std::string> extensions;
  for (size_t m = 0; m < maps.size(); ++m) {
    MapPlan& map = maps[m];
    const MapFile& file = request.samples[0].maps[map.index_in_sample[0]];
    // Where samples differ, the finest decides, so that no detail is lost.
    map.scale = {};
    for (size_t s = 0; s < samples.size(); ++s) {
      const cv::Vec2d scale = ScaleBetween(samples[s], map.sizes[s]);
      if (scale[0] * scale[1] > map.scale[0] * map.scale[1]) map.scale = scale;
    }
    map.size = ScaledSize(canvas, map.scale);
    if (std::max(map.size.width, map.size.height) > limits.max_output_side) {
      return Invalid(Describe("map", file.file), " would come out at ", Describe(map.size),
                     ", over the limit of ", limits.max_output_side, " a side; use a smaller map");
    }
    if (const absl::Status writable = CheckWritable(map.format, map.size); !writable.ok()) {
      if (request.format || file.format) return About("format", writable);
      map.format = Format::kPng;
    }
    names.push_back(map.name.file);
    extensions.emplace_back(FormatExtension(map.format));
  }
  const std::vector<std::string> stems = OutputStems(names, extensions);
  for (size_t m = 0; m < maps.size(); ++m) maps[m].stem = stems[m];
  return absl::OkStatus();
}

std::string Describe(absl::string_view part, const ImageFile& file) {
  return file.name.empty() ? absl::StrCat(part)
                           : absl::StrCat(part, " '", PrintableName(file.name), "'");
}

std::string Describe(cv::Size size) { return absl::StrCat(size.width, "x", size.height); }

}  // namespace texsynth
