#include "engine/pipeline/packing_plan.h"

#include <algorithm>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "engine/material/contents.h"
#include "engine/material/sample_names.h"

namespace texsynth {
namespace {

constexpr int kNoMap = ChannelSource::kNoMap;
constexpr int kAlpha = ChannelSource::kAlpha;

struct Convention {
  absl::string_view prefix;
  // These end the textures' names.
  absl::string_view color, normal, data, emission, height;
  Role normals = Role::kNormalGl;
};

// In the order of Packing.
constexpr Convention kConventions[] = {
    {"", "baseColor", "normal", "occlusionRoughnessMetallic", "emissive", "height"},
    {"T_", "BC", "N", "ORM", "E", "H", Role::kNormalDx},
    {"", "BaseMap", "Normal", "MaskMap", "Emission", "Height"},
    {"", "albedo", "normal", "orm", "emission", "height"},
};

class Planner {
 public:
  Planner(Packing packing, std::vector<MapName> maps, const std::string& name)
      : packing_(packing),
        convention_(kConventions[static_cast<int>(packing)]),
        given_name_(name),
        name_(PackedName(packing, maps, name)),
        maps_(std::move(maps)) {
    if (maps_.size() == 1) maps_[0] = AsNamedAlone(maps_[0]);
  }

  std::vector<PackedTexture> Plan() && {
    AddColor();
    AddNormals();
    AddData();
    AddSingle(Role::kEmissive, convention_.emission);
    AddSingle(Role::kHeight, convention_.height);
    for (int m = 0; m < std::ssize(maps_); ++m) {
      if (!IsAccountedFor(m)) textures_.push_back(Unpacked(maps_, m, given_name_));
    }
    return std::move(textures_);
  }

 private:
  ChannelSource Find(Role role, double fill = 0) const {
    const std::optional<MapChannel> found = FindChannel(maps_, role);
    return found ? ChannelSource{found->map, found->channel, found->inverted, fill}
                 : ChannelSource{.fill = fill};
  }

  void Add(absl::string_view ending, Role role, std::vector<ChannelSource> sources) {
    const auto first =
        std::ranges::find_if(sources, [](auto& source) { return source.map != kNoMap; });
    if (first == sources.end()) return;
    for (const ChannelSource& source : sources) used_.insert(source.map);
    const MapName name{.file = absl::StrCat(convention_.prefix, name_, "_", ending, ".png"),
                       .role = role,
                       .named = true};
    textures_.push_back({name, first->map, std::move(sources), name.file});
  }

  void AddAsItIs(absl::string_view ending, Role role, int map) {
    if (map == kNoMap) return;
    Add(ending, role, {{map}});
    textures_.back().sources.clear();
  }

  // Without a colour map, opacity goes with white.
  void AddColor() {
    const int color = Find(Role::kBaseColor).map;
    const ChannelSource opacity = Find(Role::kOpacity, 1);
    if (opacity.map == color || (opacity.map == kNoMap && !maps_[color].channels[kAlpha])) {
      return AddAsItIs(convention_.color, Role::kBaseColor, color);
    }
    std::vector<ChannelSource> sources = {
        {color, 0, false, 1}, {color, 1, false, 1}, {color, 2, false, 1}};
    if (opacity.map != kNoMap) sources.push_back(opacity);
    Add(convention_.color, Role::kBaseColor, std::move(sources));
  }

  void AddNormals() {
    const Role other = convention_.normals == Role::kNormalGl ? Role::kNormalDx : Role::kNormalGl;
    const int own = Find(convention_.normals).map;
    const int foreign = Find(other).map;
    const bool flips =
        own == kNoMap || (foreign != kNoMap && absl::StartsWith(maps_[own].suffix, "detail"));
    const int map = flips ? foreign : own;
    Add(convention_.normal, convention_.normals, {{map, 0}, {map, 1, flips}, {map, 2}});
    // Stores ship the same normals in both conventions.
    if (!flips && foreign != kNoMap && !absl::StartsWith(maps_[foreign].suffix, "detail"))
      used_.insert(foreign);
  }

  void AddData() {
    const ChannelSource occlusion = Find(Role::kOcclusion, 1);
    const ChannelSource roughness = Find(Role::kRoughness, 1);
    const ChannelSource metallic = Find(Role::kMetallic, 0);
    if (packing_ != Packing::kUnity) {
      return Add(convention_.data, Role::kOrm, {occlusion, roughness, metallic});
    }
    const ChannelSource smoothness = {roughness.map, roughness.channel, !roughness.inverted, 0};
    // Blue masks the detail map, which is kept only if the material came with such a mask.
    const bool has_mask =
        metallic.map != kNoMap && absl::StartsWith(maps_[metallic.map].suffix, "maskmap");
    const ChannelSource detail = {has_mask ? metallic.map : kNoMap, 2};
    const size_t before = textures_.size();
    Add(convention_.data, Role::kOther, {metallic, occlusion, detail, smoothness});
    if (textures_.size() == before) return;
    textures_.back().name.channels = {Role::kMetallic, Role::kOcclusion, Role::kOther,
                                      Role::kRoughness};
  }

  void AddSingle(Role role, absl::string_view ending) {
    const ChannelSource source = Find(role);
    if (source.map != kNoMap && maps_[source.map].role != role) return Add(ending, role, {source});
    AddAsItIs(ending, role, source.map);
  }

  // Whether the textures hold all that the map does.
  bool IsAccountedFor(int m) const {
    const MapName& map = maps_[m];
    // Specular colour has no place in a pack, even if the gloss in its alpha does.
    if (map.channels[0] == Role::kOther && map.channels[1] == Role::kOther) return false;
    // Gloss and packed data only repeat the maps that were preferred to them.
    const bool is_data =
        map.role == Role::kOrm || (map.role == Role::kOther && (map.is_gloss || map.channels[0]));
    return used_.contains(m) || is_data;
  }

  Packing packing_;
  const Convention& convention_;
  std::string given_name_;
  std::string name_;
  std::vector<MapName> maps_;
  std::set<int> used_;
  std::vector<PackedTexture> textures_;
};

}  // namespace

PackedTexture Unpacked(const std::vector<MapName>& maps, int map, const std::string& name) {
  return {maps[map],
          map,
          {},
          name.empty() ? maps[map].file : RenamedStem(maps[map], maps, name) + ".png"};
}

std::vector<PackedTexture> PlanPacking(Packing packing, const std::vector<MapName>& maps,
                                       const std::string& name) {
  return Planner(packing, maps, name).Plan();
}

std::string PackedName(Packing packing, const std::vector<MapName>& maps, const std::string& name) {
  // Unreal takes no space or punctuation in a name, and none then needs escaping in glTF.
  std::string plain;
  for (const char c : name.empty() ? MaterialName(maps) : name) {
    const bool continues_character = (c & 0xC0) == 0x80;
    if (plain.size() >= kMostNameBytes && !continues_character) break;
    if (absl::ascii_isalnum(c) || !absl::ascii_isascii(c) || (c == '-' && !plain.empty())) {
      plain += c;
    } else if (!plain.empty() && plain.back() != '_') {
      plain += '_';
    }
  }
  if (plain.ends_with('_')) plain.pop_back();
  if (absl::StartsWithIgnoreCase(plain, "T_")) plain.erase(0, 2);
  if (packing == Packing::kGodot) absl::AsciiStrToLower(&plain);
  return plain.empty() ? kUnnamedMaterial : plain;
}

}  // namespace texsynth
