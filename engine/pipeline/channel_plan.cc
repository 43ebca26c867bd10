#include "engine/pipeline/channel_plan.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "engine/material/contents.h"
#include "engine/material/file_name.h"
#include "engine/material/sample_names.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

constexpr int kNoMap = ChannelSource::kNoMap;
constexpr int kAlpha = ChannelSource::kAlpha;

struct Choice {
  ChannelSource source;
  // What the channel then holds.
  Role role = Role::kOther;
};

std::string ListOf(const std::vector<MapName>& maps) {
  return absl::StrJoin(maps, ", ", [](std::string* text, const MapName& map) {
    const std::string suffix = PrintableName(map.suffix);
    absl::StrAppend(text, map.role == Role::kOther ? suffix : RoleName(map.role));
  });
}

absl::StatusOr<Choice> ChooseRole(Role role, std::optional<int> channel,
                                  const std::vector<MapName>& maps) {
  constexpr Role kOrm[] = {Role::kOcclusion, Role::kRoughness, Role::kMetallic};
  if (!channel && (HasThreeChannels(role) || role == Role::kOrm)) {
    return Invalid("has several channels; name one, as in ", RoleName(role), ".r");
  }
  if (role == Role::kOrm && channel != kAlpha) return ChooseRole(kOrm[*channel], {}, maps);
  if (std::optional<ChannelSource> source = FindSource(maps, role, channel.value_or(0))) {
    const MapName& map = maps[source->map];
    const bool is_own = map.role == role || (IsNormal(map.role) && IsNormal(role));
    if (channel > 0 && !is_own) {
      return Invalid("is one channel of ", PrintableName(map.file), "; drop the letter");
    }
    if (channel > 0) source->channel = *channel;
    if (channel != kAlpha) return Choice{*source, role};
    const Role usual = role == Role::kBaseColor ? Role::kOpacity : Role::kOther;
    return Choice{{source->map, kAlpha, false, 1}, map.channels[kAlpha].value_or(usual)};
  }
  return Invalid("is not in the material, which has ", ListOf(maps),
                 "; add it with derive or constant, or give a number");
}

// Chooses by `word`, which is a role or the end of a map's name.
absl::StatusOr<Choice> ChooseMap(absl::string_view word, std::optional<int> channel,
                                 const std::vector<MapName>& maps) {
  std::string key;
  for (const NameWord& part : SplitWords(word)) key += part.text;
  const MapKind* const kind = FindMapWord(key).kind;
  if (kind != nullptr && kind->name() == "gloss") {
    TEXSYNTH_ASSIGN_OR_RETURN(Choice choice, ChooseRole(Role::kRoughness, channel, maps));
    choice.source.Invert();
    return choice;
  }
  const Role role = ParseRole(word).value_or(Role::kOther);
  if (role != Role::kOther) return ChooseRole(role, channel, maps);
  for (int m = 0; m < std::ssize(maps) && !key.empty(); ++m) {
    if (maps[m].suffix == key || (kind != nullptr && maps[m].suffix == kind->name()) ||
        FileName(maps[m].file).LastWord() == key) {
      return Choice{{m, channel.value_or(0), false, 1}};
    }
  }
  return Invalid("is neither a role nor the end of a map's name; the material has ", ListOf(maps));
}

absl::StatusOr<Choice> Choose(absl::string_view text, const std::vector<MapName>& maps) {
  text = absl::StripAsciiWhitespace(text);
  const bool inverted = absl::ConsumePrefix(&text, "1-");
  Choice choice;
  if (absl::SimpleAtod(text, &choice.source.fill)) {
    if (!(choice.source.fill >= 0 && choice.source.fill <= 1)) {
      return Invalid("is out of range; use a number from 0 to 1");
    }
  } else {
    const size_t dot = text.find('.');
    std::optional<int> channel;
    if (dot != text.npos) {
      const size_t letter = absl::string_view("rgbaxyz").find(absl::ascii_tolower(text.back()));
      if (dot + 2 != text.size() || letter == text.npos) {
        return Invalid("names no channel; end it in .r, .g, .b or .a");
      }
      channel = letter % 4;
    }
    TEXSYNTH_ASSIGN_OR_RETURN(choice, ChooseMap(text.substr(0, dot), channel, maps));
  }
  if (inverted) choice.source.Invert();
  return choice;
}

// A texture is colour or normals if its first three channels are those of one such map, in order.
// Only then may it be encoded and filtered as such.
void SetRoles(const std::vector<Choice>& choices, MapName& name) {
  const Role first = choices[0].role;
  bool is_whole = HasThreeChannels(first);
  for (int c = 0; c < 3; ++c) {
    const ChannelSource& source = choices[c].source;
    is_whole &= choices[c].role == first && source.channel == c &&
                (!source.inverted || (IsNormal(first) && c == 1));
  }
  name.role = is_whole ? first : Role::kOther;
  for (size_t c = 0; c < choices.size(); ++c) {
    const bool is_stray = HasThreeChannels(choices[c].role) && !(is_whole && c < 3);
    name.channels[c] = is_stray ? Role::kOther : choices[c].role;
  }
}

}  // namespace

absl::StatusOr<PackedTexture> PlanChannels(const ChannelPacking& packing,
                                           absl::string_view material,
                                           const std::vector<MapName>& maps) {
  constexpr size_t kMostSuffixBytes = 32;
  const std::string& suffix = packing.suffix;
  const auto is_plain = [](char c) { return absl::ascii_isalnum(c) || c == '_' || c == '-'; };
  if (suffix.empty() || suffix.size() > kMostSuffixBytes ||
      !std::ranges::all_of(suffix, is_plain)) {
    return Invalid("channels: the suffix is \"", PrintableName(suffix), "\"; use 1 to ",
                   kMostSuffixBytes, " letters, digits, hyphens and underscores");
  }
  if (packing.channels.size() != 3 && packing.channels.size() != 4) {
    return Invalid("channels: ", suffix, " has ", packing.channels.size(),
                   "; give 3, or 4 with alpha");
  }
  PackedTexture texture{{.file = absl::StrCat(material, "_", suffix, ".png"), .named = true}};
  std::vector<Choice> choices;
  for (const std::string& text : packing.channels) {
    const absl::StatusOr<Choice> choice = Choose(text, maps);
    if (!choice.ok()) {
      return Invalid("channels: in ", suffix, ", \"", PrintableName(text), "\" ",
                     choice.status().message());
    }
    choices.push_back(*choice);
    texture.sources.push_back(choice->source);
  }
  const auto first =
      std::ranges::find_if(texture.sources, [](auto& source) { return source.map != kNoMap; });
  texture.map = first == texture.sources.end() ? MainMapIndex(maps) : first->map;
  texture.output_name = texture.name.file;
  texture.is_custom = true;
  SetRoles(choices, texture.name);
  return texture;
}

}  // namespace texsynth
