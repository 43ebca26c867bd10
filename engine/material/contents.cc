#include "engine/material/contents.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "engine/material/file_name.h"
#include "engine/material/sample_names.h"

namespace texsynth {
namespace {

std::string Joined(absl::string_view first, absl::string_view second) {
  return absl::StrCat(first, first.empty() || second.empty() ? "" : "_", second);
}

// The reading of the map's name that has a word for the map, if there is one.
std::optional<NameReading> ReadingOf(const MapName& map, bool alone) {
  const std::vector<NameReading> readings = FileName(map.file).Readings(alone);
  if (readings.empty() || !AsNamedAlone(map).named) return std::nullopt;
  const auto own = std::ranges::find(readings, map.material_name, &NameReading::material);
  return own == readings.end() ? readings[0] : *own;
}

}  // namespace

std::array<std::optional<Role>, 4> ContentsOf(const MapName& map) {
  if (map.channels[0]) return map.channels;
  if (map.role == Role::kOrm) return {Role::kOcclusion, Role::kRoughness, Role::kMetallic};
  return {map.is_gloss ? Role::kRoughness : map.role};
}

std::optional<MapChannel> FindChannel(const std::vector<MapName>& maps, Role role) {
  std::optional<MapChannel> best;
  int best_rank = 0;
  for (int m = 0; m < std::ssize(maps); ++m) {
    const MapName& map = maps[m];
    const auto contents = ContentsOf(map);
    const int channel = static_cast<int>(std::ranges::find(contents, role) - contents.begin());
    const bool is_stand_in = map.is_gloss || absl::StartsWith(map.suffix, "bump") ||
                             absl::StartsWith(map.suffix, "detail");
    const int rank = contents[1] && map.role != role ? 1 : is_stand_in && !map.declared ? 2 : 3;
    if (channel == std::ssize(contents) || rank <= best_rank) continue;
    best = {m, channel, role == Role::kRoughness && map.is_gloss};
    best_rank = rank;
  }
  return best;
}

std::optional<int> FindNormals(const std::vector<MapName>& maps) {
  for (const Role role : {Role::kNormalGl, Role::kNormalDx}) {
    if (const std::optional<MapChannel> found = FindChannel(maps, role)) return found->map;
  }
  return std::nullopt;
}

double DefaultValue(Role role, int channel) {
  if (IsNormal(role)) return channel == 2 ? 1 : 0.5;
  if (role == Role::kHeight || role == Role::kBaseColor) return 0.5;
  return role == Role::kRoughness || role == Role::kOcclusion || role == Role::kOpacity ? 1 : 0;
}

std::string MaterialName(const std::vector<MapName>& maps) {
  const std::string& name = maps[MainMapIndex(maps)].material_name;
  // A lone map, or one such as albedo.png, gives the material its whole stem. Drop the map's word.
  for (const MapName& map : maps) {
    if (FileName(map.file).stem() != name) continue;
    if (const std::optional<NameReading> reading = ReadingOf(map, maps.size() == 1)) {
      return Joined(reading->material, reading->tail);
    }
  }
  return name;
}

std::string RenamedStem(const MapName& map, const std::vector<MapName>& maps,
                        absl::string_view name) {
  std::string rest = FileName(map.file).stem();
  const std::optional<NameReading> reading = ReadingOf(map, maps.size() == 1);
  const std::string old = reading ? reading->material : MaterialName(maps);
  const size_t found = absl::AsciiStrToLower(rest).find(absl::AsciiStrToLower(old));
  if (found != std::string::npos) rest.erase(found, old.size());
  constexpr char kSeparators[] = "_- .";
  rest.erase(0, rest.find_first_not_of(kSeparators));
  rest.erase(rest.find_last_not_of(kSeparators) + 1);
  return Joined(name, rest);
}

MapName NameForRole(Role role, const std::vector<MapName>& maps) {
  const std::string material = MaterialName(maps);
  const std::string word(RoleName(role));
  return {.file = Joined(material, word) + ".png",
          .role = role,
          .named = true,
          .suffix = word,
          .material = maps[MainMapIndex(maps)].material,
          .material_name = material};
}

}  // namespace texsynth
