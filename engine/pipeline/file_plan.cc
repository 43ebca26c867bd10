#include "engine/pipeline/file_plan.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "engine/image/geometry.h"
#include "engine/material/contents.h"
#include "engine/material/file_name.h"
#include "engine/pipeline/channel_plan.h"
#include "engine/pipeline/engine_imports.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

absl::Status CheckName(const std::string& name) {
  if (name.size() > kMostNameBytes) {
    return Invalid("name has ", name.size(), " bytes; use at most ", kMostNameBytes);
  }
  if (name.find_first_of("/\\:") != std::string::npos || name.starts_with('.') ||
      name.starts_with(' ') || std::ranges::any_of(name, absl::ascii_iscntrl)) {
    return Invalid(
        "name is \"", PrintableName(name),
        "\", but it starts the names of files; use no slash, colon or control character, "
        "and no dot or space at its start");
  }
  return absl::OkStatus();
}

// Unity's mask map has another order and no role of its own, but it takes the place of ORM.
bool IsMaskMap(const PackedTexture& texture) {
  return texture.name.role == Role::kOther && !texture.sources.empty() && !texture.is_custom;
}

// Whether a compression that is given for `role` is meant for the file.
bool Answers(const FilePlan& file, Role role) {
  const MapName& name = file.name;
  return name.role == role || (IsNormal(name.role) && IsNormal(role)) ||
         (role == Role::kOrm && IsMaskMap(file)) ||
         (role == Role::kRoughness && name.is_gloss && !name.channels[0]);
}

std::optional<Compression> CompressionOf(const Request& request, const FilePlan& file) {
  const auto& by_role = request.role_compressions;
  auto found = by_role.find(file.name.role);
  if (found == by_role.end()) {
    found = std::ranges::find_if(by_role,
                                 [&](const auto& entry) { return Answers(file, entry.first); });
  }
  return found == by_role.end() ? request.compression : found->second;
}

absl::StatusOr<FilePlan> PlanFile(const Request& request, const PackedTexture& texture,
                                  const std::vector<MapPlan>& maps) {
  const MapPlan& first = maps[texture.map];
  FilePlan file{texture, first.type, first.scale, first.size, first.stem, first.format};
  int depth = CV_MAT_DEPTH(first.type);
  for (const int m : file.Maps()) {
    // The depth of colour tells whether it is linear, so its opacity must not raise it.
    if (texture.name.role != Role::kBaseColor || texture.is_custom) {
      depth = std::max(depth, CV_MAT_DEPTH(maps[m].type));
    }
    if (Area(maps[m].size) <= Area(file.size)) continue;
    file.size = maps[m].size;
    file.scale = maps[m].scale;
  }
  if (!file.sources.empty()) file.type = CV_MAKETYPE(depth, static_cast<int>(file.sources.size()));
  if (!request.format && !request.samples[0].maps[first.index_in_sample[0]].format) {
    file.format = UsualFormat(request, texture, depth == CV_32F).value_or(file.format);
  }
  TEXSYNTH_RETURN_IF_ERROR(About("format", CheckWritable(file.format, file.size)));
  file.compression = CompressionOf(request, file);
  // An engine expects colour in the encoding that is usual for its format. Colour that is gathered
  // with floats was made linear, and goes back.
  file.converts_color =
      request.convert_color || request.pack || (texture.is_custom && depth == CV_32F);
  if (request.pack) FitToEngine(*request.pack, file);
  return file;
}

absl::Status CheckCompressions(const Request& request, const std::vector<FilePlan>& files) {
  const bool compresses = request.compression || !request.role_compressions.empty();
  if ((compresses || request.no_mipmaps) &&
      std::ranges::none_of(files, IsTexture, &FilePlan::format)) {
    return Invalid(compresses ? "compression" : "no-mipmaps",
                   " is for GPU textures; ask for the format dds or ktx2, or leave it out");
  }
  return absl::OkStatus();
}

absl::Status CheckGltf(const std::vector<FilePlan>& files) {
  for (const FilePlan& file : files) {
    const Role role = file.name.role;
    const bool is_in_gltf = !file.is_custom && (HasThreeChannels(role) || role == Role::kOrm) &&
                            role != Role::kNormalDx;
    if (is_in_gltf && file.format != Format::kPng && file.format != Format::kJpeg) {
      return Invalid("format: glTF takes PNG and JPEG, not ", FormatName(file.format),
                     "; use one of those, or pack for another engine");
    }
  }
  return absl::OkStatus();
}

}  // namespace

Conversion FilePlan::ConversionOf(Map pixels) const {
  pixels.role = name.role;
  Conversion conversion = ConversionFor(pixels, name, converts_color);
  conversion.compression = compression;
  conversion.avoids_bc7 = avoids_bc7;
  conversion.in_place_of_16_bits = in_place_of_16_bits;
  return conversion;
}

std::string GivenName(const Request& request, const std::vector<MapName>& maps) {
  if (!request.name.empty() || !request.convert || !MaterialName(maps).empty()) return request.name;
  const std::string& path = request.samples[0].maps[0].file.name;
  const size_t slash = path.rfind('/');
  // The stem of a file with this name is the folder's name, made safe.
  return slash == std::string::npos ? "" : OutputStems({path.substr(0, slash) + ".png"}, {""})[0];
}

absl::StatusOr<std::vector<PackedTexture>> PlanTextures(const Request& request,
                                                        const std::vector<MapName>& maps) {
  constexpr size_t kMostCustomTextures = 16;
  TEXSYNTH_RETURN_IF_ERROR(CheckName(request.name));
  if (request.channels.size() > kMostCustomTextures) {
    return Invalid("channels: ", request.channels.size(),
                   " textures are asked for; ask for at most ", kMostCustomTextures);
  }
  std::string name = GivenName(request, maps);
  std::vector<PackedTexture> textures;
  if (request.pack) textures = PlanPacking(*request.pack, maps, name);
  for (int m = 0; m < std::ssize(maps) && !request.pack; ++m)
    textures.push_back(Unpacked(maps, m, name));
  if (name.empty()) name = PrintableName(MaterialName(maps));
  for (const ChannelPacking& packing : request.channels) {
    TEXSYNTH_ASSIGN_OR_RETURN(PackedTexture texture,
                              PlanChannels(packing, name.empty() ? kUnnamedMaterial : name, maps));
    if (std::ranges::any_of(textures, [&](const PackedTexture& other) {
          return absl::EqualsIgnoreCase(FileName(other.output_name).stem(),
                                        FileName(texture.output_name).stem());
        })) {
      return Invalid("channels: another output ends in _", packing.suffix,
                     " too; choose another suffix");
    }
    textures.push_back(std::move(texture));
  }
  return textures;
}

std::optional<Format> UsualFormat(const Request& request, const PackedTexture& texture,
                                  bool has_floats) {
  if (!request.pack && !texture.is_custom) return std::nullopt;
  // Values beyond black and white need floats. All the engines import both formats.
  const Role role = texture.name.role;
  const bool is_unbounded = role == Role::kHeight ||
                            (role == Role::kOther && !IsMaskMap(texture)) ||
                            (role == Role::kEmissive && request.pack != Packing::kGltf);
  return has_floats && is_unbounded ? Format::kExr : Format::kPng;
}

absl::StatusOr<std::vector<FilePlan>> PlanFiles(const Request& request,
                                                const std::vector<MapPlan>& maps) {
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<PackedTexture> textures,
                            PlanTextures(request, NamesOf(maps)));
  std::vector<FilePlan> files;
  std::vector<std::string> names;
  std::vector<std::string> extensions;
  for (const PackedTexture& texture : textures) {
    TEXSYNTH_ASSIGN_OR_RETURN(files.emplace_back(), PlanFile(request, texture, maps));
    names.push_back(texture.output_name);
    extensions.emplace_back(FormatExtension(files.back().format));
  }
  const std::vector<std::string> stems = OutputStems(names, extensions);
  for (size_t f = 0; f < files.size(); ++f) files[f].stem = stems[f];
  TEXSYNTH_RETURN_IF_ERROR(CheckCompressions(request, files));
  if (request.pack == Packing::kGltf) TEXSYNTH_RETURN_IF_ERROR(CheckGltf(files));
  return files;
}

std::vector<std::string> FileWarnings(const Request& request, const std::vector<MapName>& maps,
                                      const std::vector<FilePlan>& files) {
  std::vector<std::string> warnings = ImportWarnings(request, files);
  if ((request.pack || !request.channels.empty()) && GivenName(request, maps).empty() &&
      MaterialName(maps).empty()) {
    warnings.push_back(absl::StrCat("the maps do not name their material, so it is called \"",
                                    kUnnamedMaterial, "\"; give it a name with --name"));
  }
  // This is no error, since one batch may hold materials with different maps.
  for (const auto& entry : request.role_compressions) {
    const auto is_meant = [&](const FilePlan& file) {
      return IsTexture(file.format) && Answers(file, entry.first);
    };
    if (std::ranges::any_of(files, is_meant)) continue;
    warnings.push_back(absl::StrCat("compression: no GPU texture has the role ",
                                    RoleName(entry.first),
                                    request.pack ? "; packed data has the role orm" : ""));
  }
  return warnings;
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
