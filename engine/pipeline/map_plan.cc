#include "engine/pipeline/map_plan.h"

#include <algorithm>
#include <set>

#include "absl/strings/ascii.h"
#include "engine/render/atlas.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// At most 200 bytes of `name`, which leaves room for a suffix in any file system's 255.
std::string Printable(absl::string_view name) {
  size_t length = std::min<size_t>(name.size(), 200);
  while (length > 0 && length < name.size() && (name[length] & 0xC0) == 0x80) --length;
  std::string text(name.substr(0, length));
  std::ranges::replace_if(text, absl::ascii_iscntrl, '_');
  return text;
}

std::string SafeStem(absl::string_view name) {
  name = name.substr(name.find_last_of("/\\") + 1);
  const size_t dot = name.rfind('.');
  // "wall.1001" and "v1.2" have no extension to lose.
  if (dot != absl::string_view::npos && dot + 1 < name.size() &&
      absl::ascii_isalpha(name[dot + 1])) {
    name = name.substr(0, dot);
  }
  std::string stem = Printable(name);
  std::ranges::replace(stem, ':', '_');  // A drive or a stream, on Windows.
  return stem.find_first_not_of(". ") == std::string::npos ? "texture" : stem;
}

std::vector<Role> RolesOf(const SampleFiles& sample) {
  std::vector<std::string> names;
  names.reserve(sample.maps.size());
  for (const MapFile& map : sample.maps) names.push_back(Printable(map.file.name));
  std::vector<Role> roles = RolesFromFileNames(names);
  if (roles.size() == 1 && !IsNormal(roles[0]) && roles[0] != Role::kHeight) {
    roles[0] = Role::kBaseColor;  // A lone "metal.png" is a picture of metal.
  }
  for (size_t m = 0; m < roles.size(); ++m) roles[m] = sample.maps[m].role.value_or(roles[m]);
  return roles;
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
    if (header->size != headers[0].size) {
      return Invalid(Describe("map", map.file), " is ", Describe(header->size), " but ",
                     Describe("map", sample.maps[0].file), " is ", Describe(headers[0].size),
                     "; export all maps of a material at one size");
    }
  }
  return headers;
}

// Adds a later sample's maps to those of the first, pairing them by role in order.
absl::Status Pair(const SampleFiles& sample, const std::vector<ImageHeader>& headers,
                  std::vector<MapPlan>& maps) {
  const std::string subject = Describe("sample", sample.maps[0].file);
  if (sample.maps.size() != maps.size()) {
    return Invalid(subject, " has ", sample.maps.size(), " maps but the first sample has ",
                   maps.size(), "; samples that are mixed need the same maps");
  }
  const std::vector<Role> roles = RolesOf(sample);
  std::vector<bool> taken(roles.size());
  for (MapPlan& map : maps) {
    size_t m = 0;
    while (maps.size() > 1 && m < roles.size() && (taken[m] || roles[m] != map.role)) ++m;
    if (m == roles.size()) {
      return Invalid(subject, " lacks a ", RoleName(map.role),
                     " map that the first sample has; samples that are mixed need the same maps");
    }
    taken[m] = true;
    map.index_in_sample.push_back(static_cast<int>(m));
    map.type = CommonType(map.type, CV_MAKETYPE(headers[m].depth, headers[m].channels));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<SampleHeaders> PlanMaps(const Request& request, const Limits& limits) {
  if (request.samples.empty()) return Invalid("samples: none given; give at least one image");
  if (std::ssize(request.samples) > limits.max_samples) {
    return Invalid("samples: ", request.samples.size(), " given, more than the limit of ",
                   limits.max_samples, "; leave some out, or raise the limit");
  }
  const SampleFiles& first = request.samples[0];
  TEXSYNTH_ASSIGN_OR_RETURN(std::vector<ImageHeader> headers, ProbeMaps(first, limits));
  SampleHeaders result{.sizes = {headers[0].size}};
  std::set<std::string> stems;
  for (const Role role : RolesOf(first)) {
    const int m = static_cast<int>(result.maps.size());
    std::string stem = SafeStem(first.maps[m].file.name);
    while (!stems.insert(absl::AsciiStrToLower(stem)).second) absl::StrAppend(&stem, "-", m + 1);
    result.maps.push_back({stem, role, {m}, CV_MAKETYPE(headers[m].depth, headers[m].channels)});
  }
  for (size_t s = 1; s < request.samples.size(); ++s) {
    TEXSYNTH_ASSIGN_OR_RETURN(const auto others, ProbeMaps(request.samples[s], limits));
    TEXSYNTH_RETURN_IF_ERROR(Pair(request.samples[s], others, result.maps));
    result.sizes.push_back(others[0].size);
  }
  for (size_t m = 0; m < headers.size(); ++m) {
    MapPlan& map = result.maps[m];
    headers[m].depth = CV_MAT_DEPTH(map.type);
    headers[m].channels = CV_MAT_CN(map.type);
    map.format =
        first.maps[m].format.value_or(request.format.value_or(LosslessFormatFor(headers[m])));
  }
  return result;
}

std::string Describe(absl::string_view part, const ImageFile& file) {
  return file.name.empty() ? absl::StrCat(part)
                           : absl::StrCat(part, " '", Printable(file.name), "'");
}

std::string Describe(cv::Size size) { return absl::StrCat(size.width, "x", size.height); }

}  // namespace texsynth
