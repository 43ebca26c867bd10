#include "engine/pipeline/file_plan.h"

#include <algorithm>

#include "engine/image/geometry.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

FilePlan PlanFile(const Request& request, const PackedTexture& texture,
                  const std::vector<MapPlan>& maps) {
  const MapPlan& first = maps[texture.map];
  FilePlan file{texture, first.type, first.scale, first.size, first.stem, first.format};
  if (!request.pack) return file;
  int depth = CV_MAT_DEPTH(first.type);
  for (const int m : file.Maps()) {
    // The depth of colour tells whether it is linear, so its opacity must not raise it.
    if (texture.name.role != Role::kBaseColor) depth = std::max(depth, CV_MAT_DEPTH(maps[m].type));
    if (Area(maps[m].size) <= Area(file.size)) continue;
    file.size = maps[m].size;
    file.scale = maps[m].scale;
  }
  if (!file.sources.empty()) file.type = CV_MAKETYPE(depth, static_cast<int>(file.sources.size()));
  if (!request.format && !request.samples[0].maps[first.index_in_sample[0]].format) {
    file.format = PackedFormat(*request.pack, texture.name.role, depth == CV_32F);
  }
  return file;
}

absl::Status CheckFormats(const Request& request, const std::vector<FilePlan>& files) {
  if ((request.compression || request.no_mipmaps) &&
      std::ranges::none_of(files, IsTexture, &FilePlan::format)) {
    return Invalid(request.compression ? "compression" : "no-mipmaps",
                   " is for GPU textures; ask for the format dds or ktx2, or leave it out");
  }
  for (const FilePlan& file : files) {
    const Role role = file.name.role;
    const bool is_in_gltf =
        request.pack == Packing::kGltf && (role == Role::kBaseColor || role == Role::kNormalGl ||
                                           role == Role::kOrm || role == Role::kEmissive);
    if (is_in_gltf && file.format != Format::kPng && file.format != Format::kJpeg) {
      return Invalid("format: glTF takes PNG and JPEG, not ", FormatName(file.format),
                     "; use one of those, or pack for another engine");
    }
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<int> FilePlan::Maps() const {
  std::vector<int> maps = {map};
  for (const ChannelSource& source : sources) {
    if (source.map != ChannelSource::kNoMap && std::ranges::count(maps, source.map) == 0) {
      maps.push_back(source.map);
    }
  }
  return maps;
}

absl::StatusOr<std::vector<FilePlan>> PlanFiles(const Request& request,
                                                const std::vector<MapPlan>& maps) {
  std::vector<FilePlan> files;
  if (request.pack) {
    std::vector<std::string> names;
    std::vector<std::string> extensions;
    for (const PackedTexture& texture : PlanPacking(*request.pack, NamesOf(maps))) {
      files.push_back(PlanFile(request, texture, maps));
      names.push_back(texture.name.file);
      extensions.emplace_back(FormatExtension(files.back().format));
    }
    const std::vector<std::string> stems = OutputStems(names, extensions);
    for (size_t f = 0; f < files.size(); ++f) files[f].stem = stems[f];
  } else {
    for (int m = 0; m < std::ssize(maps); ++m)
      files.push_back(PlanFile(request, {maps[m].name, m}, maps));
  }
  TEXSYNTH_RETURN_IF_ERROR(CheckFormats(request, files));
  return files;
}

std::vector<std::vector<int>> GroupByScale(const std::vector<FilePlan>& files) {
  std::vector<std::vector<int>> groups;
  for (int f = 0; f < std::ssize(files); ++f) {
    const auto group = std::ranges::find(
        groups, files[f].scale, [&](const auto& indices) { return files[indices[0]].scale; });
    (group == groups.end() ? groups.emplace_back() : *group).push_back(f);
  }
  return groups;
}

std::vector<MapName> NamesOf(const std::vector<MapPlan>& maps) {
  std::vector<MapName> names(maps.size());
  std::ranges::transform(maps, names.begin(), &MapPlan::name);
  return names;
}

}  // namespace texsynth
