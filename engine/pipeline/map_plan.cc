#include "engine/pipeline/map_plan.h"

#include <algorithm>

#include "engine/render/mapping.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

std::vector<MapName> NamesOf(const SampleFiles& sample) {
  std::vector<std::string> names;
  std::vector<std::optional<Role>> declared;
  for (const MapFile& map : sample.maps) {
    names.push_back(map.file.name);
    declared.push_back(map.role);
  }
  return ReadSampleNames(names, declared);
}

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

// Adds a later sample's maps to those of the first, which has the names `first`.
absl::Status Pair(const std::vector<MapName>& first, const SampleFiles& sample,
                  const Limits& limits, std::vector<MapPlan>& maps) {
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<ImageHeader> headers, ProbeMaps(sample, limits));
  const std::string subject = Describe("sample", sample.maps[0].file);
  if (sample.maps.size() != maps.size()) {
    return Invalid(subject, " has ", sample.maps.size(), " maps but the first sample has ",
                   maps.size(), "; samples that are mixed need the same maps");
  }
  const absl::StatusOr<std::vector<int>> partners = PairMaps(first, NamesOf(sample));
  if (!partners.ok()) return Invalid(subject, " ", partners.status().message());
  for (size_t m = 0; m < maps.size(); ++m) {
    const ImageHeader& header = headers[(*partners)[m]];
    maps[m].index_in_sample.push_back((*partners)[m]);
    maps[m].sizes.push_back(header.size);
    maps[m].type = CommonType(maps[m].type, CV_MAKETYPE(header.depth, header.channels));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::vector<MapPlan>> PlanMaps(const Request& request, const Limits& limits) {
  if (request.samples.empty()) return Invalid("samples: none given; give at least one image");
  if (std::ssize(request.samples) > limits.max_samples) {
    return Invalid("samples: ", request.samples.size(), " given, more than the limit of ",
                   limits.max_samples, "; leave some out, or raise the limit");
  }
  const SampleFiles& first = request.samples[0];
  TEXSYNTH_ASSIGN_OR_RETURN(std::vector<ImageHeader> headers, ProbeMaps(first, limits));
  const std::vector<MapName> names = NamesOf(first);
  std::vector<MapPlan> maps;
  maps.reserve(names.size());
  for (int m = 0; m < std::ssize(names); ++m) {
    maps.push_back(
        {names[m], {m}, {headers[m].size}, CV_MAKETYPE(headers[m].depth, headers[m].channels)});
  }
  for (size_t s = 1; s < request.samples.size(); ++s) {
    TEXSYNTH_RETURN_IF_ERROR(Pair(names, request.samples[s], limits, maps));
  }
  for (size_t m = 0; m < maps.size(); ++m) {
    headers[m].depth = CV_MAT_DEPTH(maps[m].type);
    headers[m].channels = CV_MAT_CN(maps[m].type);
    maps[m].format =
        first.maps[m].format.value_or(request.format.value_or(LosslessFormatFor(headers[m])));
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
