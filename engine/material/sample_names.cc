#include "engine/material/sample_names.h"

#include <algorithm>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"

namespace texsynth {
namespace {

std::string SafeStem(absl::string_view name) {
  name = name.substr(name.find_last_of("/\\") + 1);
  const size_t dot = name.rfind('.');
  // "wall.1001" and "v1.2" have no extension to lose.
  if (dot != absl::string_view::npos && dot + 1 < name.size() &&
      absl::ascii_isalpha(name[dot + 1])) {
    name = name.substr(0, dot);
  }
  std::string stem = PrintableName(name);
  std::ranges::replace(stem, ':', '_');  // A drive or a stream, on Windows.
  return stem.find_first_not_of(". ") == std::string::npos ? "texture" : stem;
}

}  // namespace

std::vector<MapName> ReadSampleNames(const std::vector<std::string>& names,
                                     const std::vector<std::optional<Role>>& declared) {
  std::vector<MapName> maps = ReadMapNames(names);
  for (size_t m = 0; m < maps.size(); ++m) {
    MapName& map = maps[m];
    // A lone "metal.png" is a picture of metal.
    const bool picture = maps.size() == 1 && !IsNormal(map.role) && map.role != Role::kHeight;
    const Role role = declared[m].value_or(picture ? Role::kBaseColor : map.role);
    if (IsNormal(role) && IsNormal(map.role)) {
      std::ranges::replace(map.channels, std::optional(map.role), role);
    } else if (role != map.role) {
      map.channels = {};
      map.is_gloss = false;
    }
    map.named = declared[m] || (map.named && role == map.role);
    map.declared = declared[m].has_value();
    map.role = role;
  }
  // Since these are known to be one material, crate is its colour map whatever crate_xyz may be.
  const auto is_bare = [](const MapName& map) {
    return map.suffix.empty() && !map.named && !map.is_preview && map.role == Role::kOther;
  };
  if (std::ranges::count(maps, Role::kBaseColor, &MapName::role) == 0 &&
      std::ranges::count_if(maps, is_bare) == 1) {
    std::ranges::find_if(maps, is_bare)->role = Role::kBaseColor;
  }
  return maps;
}

MapName AsNamedAlone(const MapName& map) {
  if (map.named) return map;
  const MapName alone = ReadMapNames({map.file})[0];
  return alone.named ? alone : map;
}

int MainMapIndex(const std::vector<MapName>& maps) {
  const auto color = std::ranges::find(maps, Role::kBaseColor, &MapName::role);
  return color == maps.end() ? 0 : static_cast<int>(color - maps.begin());
}

std::vector<std::optional<int>> PairMaps(const std::vector<MapName>& first,
                                         const std::vector<MapName>& other) {
  if (first.size() == 1 && other.size() == 1) return {0};
  std::vector<std::optional<int>> partners(first.size());
  std::vector<bool> taken(other.size());
  const auto pair_where = [&](auto fit) {
    for (size_t m = 0; m < first.size(); ++m) {
      for (size_t o = 0; o < other.size() && !partners[m]; ++o) {
        if (taken[o] || other[o].role != first[m].role || !fit(first[m], other[o])) continue;
        taken[o] = true;
        partners[m] = static_cast<int>(o);
      }
    }
  };
  pair_where([](const MapName& a, const MapName& b) { return a.file == b.file; });
  pair_where([](const MapName& a, const MapName& b) { return a.suffix == b.suffix; });
  const bool one_left = std::ranges::count(partners, std::optional<int>()) == 1;
  pair_where([&](const MapName& a, const MapName& b) {
    return a.role != Role::kOther || (one_left && a.declared && b.declared);
  });
  return partners;
}

std::vector<std::string> OutputStems(const std::vector<std::string>& names,
                                     const std::vector<std::string>& extensions) {
  std::vector<std::string> stems(names.size());
  std::set<std::string> outputs;
  const auto claim = [&](size_t m) {
    return outputs.insert(absl::AsciiStrToLower(stems[m] + "." + extensions[m])).second;
  };
  // All names that are free go first, so that a numbered one displaces none of them.
  std::vector<size_t> collided;
  for (size_t m = 0; m < names.size(); ++m) {
    stems[m] = SafeStem(names[m]);
    if (!claim(m)) collided.push_back(m);
  }
  for (const size_t m : collided) {
    while (!claim(m)) absl::StrAppend(&stems[m], "-", m + 1);
  }
  return stems;
}

std::string PrintableName(absl::string_view name) {
  size_t length = std::min<size_t>(name.size(), 200);
  while (length > 0 && length < name.size() && (name[length] & 0xC0) == 0x80) --length;
  std::string text(name.substr(0, length));
  std::ranges::replace_if(text, absl::ascii_iscntrl, '_');
  return text;
}

}  // namespace texsynth
