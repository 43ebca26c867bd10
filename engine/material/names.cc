#include "engine/material/names.h"

#include <algorithm>
#include <map>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "engine/material/file_name.h"

namespace texsynth {
namespace {

constexpr absl::string_view kPreviewWords = "preview previews thumb thumbnail screenshot";
// These mark a render only beside a material, since ice_cube may well be a texture.
constexpr absl::string_view kRenderEndings =
    "render sphere cube ball cylinder plane flat prev beauty ed editor";
// The names of Unity's shader properties, among which BumpMap is the normal map.
constexpr absl::string_view kUnityWords =
    "maintex basemap basecolormap metallicglossmap specglossmap parallaxmap occlusionmap "
    "emissionmap maskmap metallicsmoothness albedotransparency";

struct File {
  FileName name;
  // Has no word if the name says nothing about the map.
  NameReading reading;
  // It bears its material's name alone, as crate does beside crate_specular.
  bool is_bare = false;
  MapName map;

  bool has_word() const { return !reading.word.empty(); }
};

// The files of each material, by its key.
using Materials = std::map<std::string, std::vector<File*>>;

bool IsColor(const File* file) { return file->map.role == Role::kBaseColor; }

bool IsNormalMap(const File* file) { return IsNormal(file->map.role); }

bool AllDigits(const std::string& text) { return std::ranges::all_of(text, absl::ascii_isdigit); }

// In how many of the names each word stands.
std::map<std::string, size_t> CountWords(const std::vector<File>& files) {
  std::map<std::string, size_t> counts;
  for (const File& file : files) {
    std::set<std::string> words;
    for (const NameWord& word : file.name.words()) words.insert(word.text);
    for (const std::string& word : words) ++counts[word];
  }
  return counts;
}

// tile_a, tile_b and tile_c are three textures, not an opacity, a bump and a colour map.
bool IsLetteredSeries(const std::set<std::string>& words) {
  return words.contains("a") && words.contains("b") && !words.contains("n") &&
         std::ranges::all_of(words, [](const std::string& word) { return word.size() <= 1; });
}

// Gives each file the reading that puts it into the material with the most kinds of map. So the
// roughness of rusty_metal is not a packed metal_roughness, if rusty_metal_albedo lies beside it.
void ChooseReadings(std::vector<File>& files) {
  std::map<std::string, size_t> word_counts = CountWords(files);
  std::vector<std::vector<NameReading>> choices(files.size());
  std::map<std::string, std::set<std::string>> words_by_key;
  for (size_t i = 0; i < files.size(); ++i) {
    const FileName& name = files[i].name;
    files[i].map.is_preview = std::ranges::any_of(name.words(), [&](const NameWord& word) {
      return IsListed(word.text, kPreviewWords) && word_counts[word.text] < files.size();
    });
    if (files[i].map.is_preview) continue;
    choices[i] = name.Readings(/*alone=*/files.size() == 1);
    if (std::ranges::all_of(choices[i], [](auto& r) { return r.meaning.weak || r.is_early; })) {
      choices[i].push_back({.key = name.Key()});
    }
    for (const NameReading& choice : choices[i]) words_by_key[choice.key].insert(choice.word);
  }
  std::erase_if(words_by_key, [](const auto& entry) { return IsLetteredSeries(entry.second); });
  for (size_t i = 0; i < files.size(); ++i) {
    std::pair<size_t, size_t> best = {0, 0};
    for (const NameReading& choice : choices[i]) {
      const size_t kinds = words_by_key[choice.key].size();
      // A word that most names have is part of the material's, as in color_tiles_cavity.
      if (choice.is_early && kinds < 2 && 2 * word_counts[choice.word] > files.size()) continue;
      const std::pair<size_t, size_t> score = {kinds, kinds > 1 ? choice.key.size() : 0};
      if (score <= best) continue;
      best = score;
      files[i].reading = choice;
    }
    if (const MapKind* kind = files[i].reading.meaning.kind) {
      files[i].map.role = kind->role;
      files[i].map.named = true;
      files[i].map.suffix = absl::StrCat(kind->name(), files[i].reading.tail);
    }
  }
}

bool HasStrongRole(const std::vector<File*>& members) {
  return std::ranges::any_of(members, [](const File* file) {
    return file->has_word() && !file->reading.meaning.weak && file->map.role != Role::kOther;
  });
}

// The key of a picture that belongs with no other, but for itself in another format.
std::string LooseKey(const File& file) { return "/" + absl::AsciiStrToLower(file.name.stem()); }

// Whether what follows the word for the map tells materials apart. So it is in T_Sand_BC_01 beside
// T_Sand_N_01, and in rusty_metal_01 beside rusty_metal_02, but not in Oak_DISP16.
bool AreNumbered(const std::vector<File*>& members) {
  std::map<std::string, int> per_tail;
  std::set<std::string> words;
  for (const File* file : members) {
    ++per_tail[file->reading.tail];
    words.insert(file->reading.word);
  }
  const auto is_set = [](const auto& tail) { return !tail.first.empty() && tail.second > 1; };
  return per_tail.size() > 1 && (words.size() == 1 || std::ranges::all_of(per_tail, is_set));
}

// Groups the files that have a word for their map.
Materials GroupByKey(std::vector<File>& files) {
  Materials by_key;
  for (File& file : files) {
    if (file.has_word()) by_key[file.reading.key].push_back(&file);
  }
  Materials materials;
  for (const auto& [key, members] : by_key) {
    // metal.png and glow.png are two pictures, but d.png and n.png are one material.
    const bool loose =
        key.empty() && !HasStrongRole(members) && std::ranges::none_of(members, IsNormalMap);
    const bool numbered = AreNumbered(members);
    for (File* file : members) {
      NameReading& reading = file->reading;
      if (numbered) absl::StrAppend(&reading.material, "_", reading.tail);
      materials[loose      ? LooseKey(*file)
                : numbered ? JoinKeys(key, reading.tail)
                           : key]
          .push_back(file);
    }
  }
  return materials;
}

// Whether the names leave no doubt that these are a material's maps.
bool IsCertain(const Materials::value_type& material) {
  return HasStrongRole(material.second) || (material.second.size() > 1 && !material.first.empty());
}

// Adds each file that bears a material's name alone to that material, and returns the others that
// have no word for a map.
std::vector<File*> JoinBareNames(std::vector<File>& files, Materials& materials) {
  std::map<std::string, std::vector<File*>*> by_bare_key;
  for (auto& [key, members] : materials) {
    by_bare_key[key] = &members;
    // As wall_1 is to wall_n_1.
    by_bare_key.emplace(JoinKeys(key, members[0]->reading.tail), &members);
  }
  std::vector<File*> unknown;
  for (File& file : files) {
    if (file.has_word() || file.map.is_preview) continue;
    const auto own = by_bare_key.find(file.name.Key());
    file.is_bare = own != by_bare_key.end();
    (file.is_bare ? *own->second : unknown).push_back(&file);
  }
  return unknown;
}

// The certain material, other than the file's own, whose name is the longest start of the file's.
// `rest` gets the remaining words. Sets of albedo.png and the like have no name, and match any.
std::vector<File*>* FindByPrefix(const File& file, Materials& materials, std::string& rest) {
  const size_t count = file.name.words().size();
  for (size_t end = count; end-- > 0;) {
    const auto found = materials.find(file.name.Key(0, end));
    if (found == materials.end() || !IsCertain(*found) || found->second.front() == &file) continue;
    if (file.has_word() && found->first.size() >= file.reading.key.size()) continue;
    rest = file.name.Key(end, count);
    // brick_2 is another texture than brick.
    return !found->first.empty() && absl::ascii_isdigit(rest[0]) ? nullptr : &found->second;
  }
  return nullptr;
}

// A map that is alone under its key joins a material that it evidently belongs to: wall_detail_n
// joins wall, and so do wall_red_albedo and wall_blue_albedo if wall has no colour map.
void JoinLoneMaps(Materials& materials) {
  std::vector<std::pair<std::string, std::vector<File*>*>> moves;
  std::set<const std::vector<File*>*> joined;
  for (auto& [key, members] : materials) {
    if (members.size() > 1) continue;
    std::string rest;
    std::vector<File*>* host = FindByPrefix(*members[0], materials, rest);
    if (key.empty() && materials.size() == 2) host = &materials.rbegin()->second;
    if (host == nullptr || (IsColor(members[0]) && std::ranges::any_of(*host, IsColor))) continue;
    moves.emplace_back(key, host);
    joined.insert(host);
  }
  for (const auto& [key, host] : moves) {
    std::vector<File*>& members = materials[key];
    // A map that others join stays where it is, unless it has no name for them to share.
    if ((joined.contains(&members) && !key.empty()) || host->empty()) continue;
    host->insert(host->end(), members.begin(), members.end());
    members.clear();
  }
  std::erase_if(materials, [](const auto& material) { return material.second.empty(); });
}

// 3dtextures.me names its renders Material_1523.
bool IsNamedLikeRender(const FileName& name) {
  const std::vector<NameWord>& words = name.words();
  return IsListed(name.LastWord(), kRenderEndings) ||
         (words.size() == 2 && words[0].text == "material" && AllDigits(words[1].text));
}

// Places the files whose names have no word for a map, and returns those that belong nowhere.
std::vector<File*> JoinUnknownMaps(const std::vector<File*>& unknown, Materials& materials) {
  std::vector<File*> loose;
  std::vector<File*> renders;
  std::vector<std::pair<File*, std::vector<File*>*>> guests;
  // Among many pictures, one normal.png does not make them all its maps.
  const bool crowded = materials.contains("") && unknown.size() > materials[""].size();
  for (File* file : unknown) {
    std::vector<File*>* host = FindByPrefix(*file, materials, file->map.suffix);
    if (IsNamedLikeRender(file->name)) {
      file->map.is_preview = host != nullptr;
      if (host == nullptr) renders.push_back(file);
    } else if (host != nullptr && !(crowded && host == &materials[""])) {
      guests.emplace_back(file, host);
    } else {
      loose.push_back(file);
    }
  }
  // Where colour maps have bare names and there are loose ones too, stone_brick is rather another
  // texture than a map of stone.
  std::set<const std::vector<File*>*> closed;
  for (const auto& material : materials) {
    const auto is_bare_color = [](const File* file) { return file->is_bare && IsColor(file); };
    if (!loose.empty() && std::ranges::any_of(material.second, is_bare_color)) {
      closed.insert(&material.second);
    }
  }
  for (const auto& [file, host] : guests) (closed.contains(host) ? loose : *host).push_back(file);
  const bool any_material = std::ranges::any_of(materials, IsCertain);
  for (File* file : renders) {
    const bool by_number = file->name.LastWord() == "material";
    file->map.is_preview = any_material && (by_number || (loose.empty() && materials.size() == 1));
  }
  std::ranges::copy_if(renders, std::back_inserter(loose),
                       [](const File* file) { return !file->map.is_preview; });
  return loose;
}

// Settles the roles that depend on a material's other maps.
void SettleRoles(const std::string& key, const std::vector<File*>& members) {
  const auto any = [&](auto test) { return std::ranges::any_of(members, test); };
  const auto any_word = [&](absl::string_view list) {
    return any([&](const File* file) { return IsListed(file->reading.word, list); });
  };
  const auto is_kind = [](const File* file, absl::string_view kind) {
    return file->has_word() && file->reading.meaning.kind->name() == kind;
  };
  const bool unity = any_word(kUnityWords);
  const bool has_normal = any(IsNormalMap);
  const bool has_gl = any([&](const File* file) { return is_kind(file, "normalgl"); });
  const bool has_bare = any([](const File* file) { return file->is_bare; });
  const bool has_color = any(IsColor);
  // Without another colour map, Fab's B is the base colour, and many a pack's A the albedo.
  const std::string color_letter = has_color || has_bare ? "" : any_word("b") ? "b" : "a";
  const auto unknown = std::ranges::count(members, false, &File::has_word);
  for (File* file : members) {
    MapName& map = file->map;
    if (file->is_bare || (key.empty() && !file->has_word() && unknown == 1 && !has_color)) {
      // Beside a colour map, the bare name is ambientCG's render or id Tech's editor image.
      map.is_preview = has_color && !key.empty();
      if (!has_color) map.role = Role::kBaseColor;
    } else if (file->has_word() && file->reading.word == color_letter && members.size() > 1) {
      map.role = Role::kBaseColor;
    } else if (file->reading.word == "bumpmap" && unity && !has_normal) {
      map.role = Role::kNormalGl;
    } else if (is_kind(file, "normal") && (has_gl || (file->name.IsUnreal() && !unity))) {
      // Unreal expects DirectX normals, and Substance exports them as Normal beside Normal_OpenGL.
      map.role = Role::kNormalDx;
    }
  }
}

void SetChannels(const MapKind& kind, MapName& map) {
  const absl::string_view packing = kind.packing;
  map.is_gloss = kind.name() == "gloss" || absl::StrContains(packing, 'g');
  const std::map<char, Role> roles = {
      {'c', Role::kBaseColor}, {'n', map.role},        {'h', Role::kHeight},
      {'r', Role::kRoughness}, {'m', Role::kMetallic}, {'o', Role::kOcclusion},
      {'a', Role::kOpacity},   {'-', Role::kOther},    {'g', Role::kRoughness}};
  for (size_t i = 0; i < packing.size(); ++i) map.channels[i] = roles.at(packing[i]);
}

// How many words all the names start with.
size_t CommonWords(const std::vector<File>& files) {
  size_t common = files[0].name.words().size();
  for (const File& file : files) {
    const auto& first = files[0].name.words();
    const auto differs =
        std::ranges::mismatch(first, file.name.words(), {}, &NameWord::text, &NameWord::text);
    common = std::min<size_t>(common, differs.in1 - first.begin());
  }
  return common;
}

}  // namespace

std::vector<MapName> ReadMapNames(const std::vector<std::string>& names) {
  if (names.empty()) return {};
  std::vector<File> files;
  files.reserve(names.size());
  for (const std::string& name : names) files.push_back({FileName(name), {}, false, {name}});
  ChooseReadings(files);

  Materials materials = GroupByKey(files);
  const std::vector<File*> unknown = JoinBareNames(files, materials);
  for (const auto& [key, members] : materials) SettleRoles(key, members);
  JoinLoneMaps(materials);
  const size_t common = CommonWords(files);
  for (File* file : JoinUnknownMaps(unknown, materials)) {
    file->map.suffix = file->name.Key(common, file->name.words().size());
    materials[LooseKey(*file)].push_back(file);
  }
  if (materials.contains("")) SettleRoles("", materials[""]);

  std::vector<std::vector<File*>*> in_order;
  for (auto& material : materials) in_order.push_back(&material.second);
  std::ranges::sort(in_order, {}, [](auto* members) { return std::ranges::min(*members); });
  for (size_t m = 0; m < in_order.size(); ++m) {
    const File& first = *in_order[m]->front();
    const bool by_stem = in_order[m]->size() == 1 || first.reading.material.empty();
    for (File* file : *in_order[m]) {
      file->map.material = static_cast<int>(m);
      file->map.material_name = by_stem ? first.name.stem() : first.reading.material;
    }
  }
  std::vector<MapName> maps;
  maps.reserve(files.size());
  for (File& file : files) {
    if (file.has_word()) SetChannels(*file.reading.meaning.kind, file.map);
    maps.push_back(std::move(file.map));
  }
  return maps;
}

}  // namespace texsynth
